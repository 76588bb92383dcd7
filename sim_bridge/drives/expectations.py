"""What a drive must be like to pass."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from pydantic import NonNegativeFloat, NonNegativeInt, model_validator

from risk_planner import Scene
from sim_bridge.drives.values import ANY, Range, Section, overlaps
from sim_bridge.geometry import corners, gap
from sim_bridge.referee import Drive
from sim_bridge.referee.comfort import Motion
from sim_bridge.vehicle import TICK


class Condition(Section):
    """Ranges that must all hold at one moment."""

    time: Range = ANY
    x: Range = ANY
    y: Range = ANY
    speed: Range = ANY

    @model_validator(mode="after")
    def _check_ranges(self) -> Condition:
        if not str(self):
            raise ValueError("it needs a range of time, x, y or speed")
        return self

    def holds(self, scene: Scene, points: Sequence[complex]) -> bool:
        """Whether it holds for any part of the box round `points`, which stand for the ego."""
        return (
            overlaps(self.time, scene.time)
            and overlaps(self.speed, scene.ego.speed)
            and overlaps(self.x, *(point.real for point in points))
            and overlaps(self.y, *(point.imag for point in points))
        )

    def __str__(self) -> str:
        phrases = []
        for name, (low, high) in self:
            ends = [
                f"{word} {end:g}"
                for word, end in (("from", low), ("up to", high))
                if end is not None
            ]
            phrases += [" ".join([name, *ends])] if ends else []
        return ", ".join(phrases)


class Expectations(Section):
    """Besides these, the ego may cause no collision."""

    blameless_contacts: bool = False
    """Whether a contact that is not the ego's doing is allowed."""
    may_leave_road: bool = False
    may_run_red: bool = False
    reach: tuple[Condition, ...] = ()
    """Each must hold for the ego's centre at some moment."""
    avoid: tuple[Condition, ...] = ()
    """None may ever hold for any part of the ego."""
    max_braking: NonNegativeFloat | None = None
    """[m/s^2]"""
    min_gap: NonNegativeFloat | None = None
    """Between the ego's footprint and any other [m]."""
    max_lane_changes: NonNegativeInt | None = None
    says: str = ""
    """Words that the reason for some decision must hold."""

    def missed(self, drive: Drive) -> Iterator[str]:
        """Yield a phrase for each that was missed. The referee judges contacts, road and lights."""
        scenes = drive.scenes
        for condition in self.avoid:
            times = (s.time for s in scenes if condition.holds(s, corners(s.ego)))
            if (time := next(times, None)) is not None:
                yield f"did not avoid {condition}, at {time:.1f} s"
        if self.min_gap is not None:
            gaps = (gap(scene.ego, other) for scene in scenes for other in scene.vehicles)
            if (least := min(gaps, default=self.min_gap)) < self.min_gap:
                yield f"left a gap of {least:.2f} m, under {self.min_gap:g}"
        braking = Motion.of([scene.ego for scene in scenes], TICK).peak_braking
        if self.max_braking is not None and braking > self.max_braking:
            yield f"braked at {braking:.2f} m/s^2, over {self.max_braking:g}"
        for condition in self.reach:
            if not any(condition.holds(s, [complex(s.ego.x, s.ego.y)]) for s in scenes):
                yield f"did not reach {condition}"
        changes = len(drive.lane_changes)
        if self.max_lane_changes is not None and changes > self.max_lane_changes:
            yield f"lane changes: {changes}, over {self.max_lane_changes}"
        if self.says and not any(self.says in decision.reason for decision in drive.decisions):
            yield f"never said {self.says!r}"
