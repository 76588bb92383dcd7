"""What the inputs amount to at one tick, and the decision that follows from it."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

from risk_planner.decision import Decision, Effort
from risk_planner.ros.inputs.extrapolation import advance_ego, delayed, from_earlier
from risk_planner.ros.inputs.jobs import Job
from risk_planner.ros.inputs.localisation_jumps import Shift
from risk_planner.ros.inputs.odometry import Fix
from risk_planner.ros.messages.geometry import LAST_STAMP, SECOND
from risk_planner.scene import Ego, Scene

if TYPE_CHECKING:
    from risk_planner.planner import Planner


@dataclass(frozen=True)
class Snapshot:
    scene: Scene | None
    fault: str
    """Why there is no scene."""
    stamps: tuple[int, int]
    """Of the newest ego and traffic messages, or 0 [ns]. The later is the scene's time."""
    warning: str = ""
    """What is amiss with a scene that can be planned on all the same."""
    fix: Fix | None = None
    """The newest odometry, if it is sound and not too old, even when there is no scene."""
    has_jumped: bool = False
    """Localisation has jumped, so that what was seen earlier is in the wrong place."""
    delay: float = 0.0
    """Until the vehicle answers a plan [s]."""
    slip: float = 0.0
    """By how much the ego's centre moves to the left of its heading, where that is known [rad]."""
    unfinished: Job = Job.NONE
    """The jobs that were still under way."""
    lateness: int = 0
    """From the later stamp to the present, for which the planner plans [ns]."""
    shift: Shift | None = None
    """By how much localisation has jumped since the last scene before this tick."""
    is_contested: bool = False
    """Another node publishes the same commands."""
    begins_episode: bool = False
    """A simulator in lockstep has leapt ahead, to a drive that owes nothing to the last."""

    @property
    def present(self) -> int:
        """On the clock of the stamps [ns]."""
        return max(self.stamps) + self.lateness

    @property
    def input_stamp(self) -> int:
        """From which the trajectory's times count: the scene's time, or else the present [ns]."""
        return max(self.stamps) if self.scene else min(self.present, LAST_STAMP)

    @property
    def time_to_deadline(self) -> float | None:
        """[s]"""
        scene = self.scene
        if scene is None or scene.mission.deadline is None:
            return None
        return scene.mission.deadline - scene.time


def decide(planner: Planner, snapshot: Snapshot, repeat: Effort | None = None) -> Decision:
    scene = snapshot.scene
    if snapshot.begins_episode:
        planner.reset()
    if scene is None:
        return _stop(planner, snapshot)
    if not snapshot.has_jumped:
        return _plan(planner, snapshot, scene, repeat)
    # If the jump has put the ego off the map, the planner finds that only once it has been reset.
    stop = _stop(planner, snapshot)
    planner.reset(keep_lights=True)
    decision = _plan(planner, snapshot, scene, repeat)
    if decision.trajectory:
        return decision
    return dataclasses.replace(decision, trajectory=stop.trajectory, stop_within=stop.stop_within)


def _plan(planner: Planner, snapshot: Snapshot, scene: Scene, repeat: Effort | None) -> Decision:
    lateness = snapshot.lateness / SECOND
    if not (snapshot.fix and (lateness or snapshot.delay or snapshot.slip)):
        return planner.plan(scene, repeat)
    ego = _as_it_moves(scene.ego, snapshot)
    ahead = delayed(
        dataclasses.replace(scene, ego=ego), snapshot.fix.yaw_rate, snapshot.delay, lateness
    )
    decision = dataclasses.replace(planner.plan(ahead, repeat), stamp=scene.time)
    return from_earlier(decision, ego, lateness + snapshot.delay)


def _stop(planner: Planner, snapshot: Snapshot) -> Decision:
    """The last plan is in the coordinates from before any jump, so the ego must be too."""
    stamp, fix, shift = snapshot.input_stamp, snapshot.fix, snapshot.shift or Shift()
    wait = (snapshot.present - stamp) / SECOND + snapshot.delay
    ego = ahead = None
    if fix:
        ego = _as_it_moves(fix.at(stamp), snapshot)
        ahead = shift.inverse().body(advance_ego(ego, fix.yaw_rate, wait))
    decision = planner.fallback(snapshot.present / SECOND, snapshot.fault, ahead)
    rows = tuple((row[0], *shift.pose(*row[1:4]), *row[4:]) for row in decision.trajectory)
    decision = dataclasses.replace(decision, stamp=stamp / SECOND, trajectory=rows)
    return from_earlier(decision, ego, wait)


def _as_it_moves(ego: Ego, snapshot: Snapshot) -> Ego:
    """The planner's ego moves the way it points. Told a car's heading, it would cut every bend."""
    return dataclasses.replace(ego, heading=ego.heading + snapshot.slip)
