"""Keeping the record of a drive."""

from __future__ import annotations

import itertools
import math
import statistics
from collections.abc import Container, Iterable
from dataclasses import dataclass, field

from risk_planner import Decision, Scene
from sim_bridge.episode import Conduct, Episode
from sim_bridge.geometry import Body
from sim_bridge.referee.contacts import Contact, Contacts
from sim_bridge.referee.lights import RedLights
from sim_bridge.referee.surface import OFF_ROAD, Surface
from sim_bridge.vehicle import RATE, TICK

TAKE_BACK_TIME = 5.0
"""A lane change the other way within this time takes the last one back [s]."""
SPEED_JUMP = 2.0
"""A change of the target speed by more, from one decision to the next, is a jump [m/s]."""
CHATTER_TIME = 2.0
"""A jump the other way within this time is chatter [s]."""
_SLACK = 0.1
"""An ego that starts off the road has left it only once it is this much further off [m]."""


@dataclass
class Drive:
    """All that happened in an episode."""

    scenes: list[Scene]
    """The true scene of each frame, from the start to the end."""
    decisions: list[Decision] = field(default_factory=list)
    contacts: list[Contact] = field(default_factory=list)
    """Every one, whoever caused it."""
    lane_changes: list[float] = field(default_factory=list)
    """The times at which the ego began to make for another lane [s]."""
    lane_change_sides: list[int] = field(default_factory=list)
    """For each of `lane_changes`, 1 for left or -1 for right."""
    overhang: float = 0.0
    """The farthest that a side of the ego was outside the road [m]."""

    @property
    def crashed(self) -> bool:
        """Whether a contact was the ego's doing."""
        return any(contact.at_fault for contact in self.contacts)

    @property
    def distance(self) -> float:
        return distance_along(scene.ego for scene in self.scenes)


def distance_along(states: Iterable[Body]) -> float:
    return sum(math.hypot(b.x - a.x, b.y - a.y) for a, b in itertools.pairwise(states))


class Referee:
    """Judges contacts, red lights, leaving the road and manners, and writes them in an episode."""

    def __init__(self, episode: Episode, start: Scene, surface: Surface) -> None:
        self.conduct = episode.conduct = Conduct()
        self.drive = Drive([start], overhang=surface.overhang(start.ego))
        self._episode, self._surface = episode, surface
        self._allowed_overhang = max(OFF_ROAD, self.drive.overhang + _SLACK)
        self._contacts, self._lights = Contacts(start), RedLights(start)
        self._changes, self._jumps = _Reversals(TAKE_BACK_TIME), _Reversals(CHATTER_TIME)
        self._speeds: list[float] = []
        """Those of the step that is under way [m/s]."""

    def note_decision(self, decision: Decision) -> None:
        drive = self.drive
        jump = decision.target_speed - drive.decisions[-1].target_speed if drive.decisions else 0.0
        if abs(jump) > SPEED_JUMP:
            self.conduct.speed_jumps += self._jumps.undoes_the_last(drive.scenes[-1].time, jump)
        drive.decisions.append(decision)

    def note_lane_change(self, side: int) -> None:
        time = self.drive.scenes[-1].time
        self.drive.lane_changes.append(time)
        self.drive.lane_change_sides.append(side)
        self.conduct.lane_changes += 1
        self.conduct.lane_changes_taken_back += self._changes.undoes_the_last(time, side)

    def note_frame(self, scene: Scene, with_priority: Container[int], is_on_the_map: bool) -> None:
        """Judge the next true scene. `with_priority` is as for `Contacts.update`."""
        episode, conduct, drive = self._episode, self.conduct, self.drive
        speed, before = scene.ego.speed, drive.scenes[-1].ego.speed
        conduct.time = len(drive.scenes) / RATE
        conduct.distance += (speed + before) / 2 * TICK
        # SUMO's drivers brake at exactly a threshold, and rounding keeps them from passing it.
        conduct.hardest_braking = max(conduct.hardest_braking, round((before - speed) / TICK, 2))
        conduct.red_lights_run += self._lights.is_run(scene)
        drive.scenes.append(scene)
        self._speeds.append(speed)
        if is_on_the_map:
            drive.overhang = max(drive.overhang, self._surface.overhang(scene.ego))
            episode.off_road = drive.overhang > self._allowed_overhang
        for contact in self._contacts.update(scene, with_priority):
            drive.contacts.append(contact)
            episode.crashed |= contact.at_fault
            episode.struck_from_behind |= contact.from_behind
            conduct.blameless_contacts += not contact.at_fault

    def end_frame(self, is_over: bool) -> None:
        """Close the episode's step, if its second is up or the episode is."""
        if is_over or len(self._speeds) == RATE:
            self._episode.speeds.append(statistics.fmean(self._speeds))
            self._speeds.clear()


class _Reversals:
    def __init__(self, within: float) -> None:
        self._within = within
        self._time, self._change = -math.inf, 0.0

    def undoes_the_last(self, time: float, change: float) -> bool:
        undoes = change * self._change < 0 and time - self._time <= self._within
        self._time, self._change = time, change
        return undoes
