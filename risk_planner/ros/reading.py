"""What the inputs amount to at one tick, and the decision that follows from it."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

from risk_planner.decision import Decision, Effort
from risk_planner.ros.delay import delayed, from_the_present
from risk_planner.ros.geometry import SECOND
from risk_planner.ros.jobs import Job
from risk_planner.ros.observations import Fix
from risk_planner.scene import Scene

if TYPE_CHECKING:
    from risk_planner.planner import Planner


@dataclass(frozen=True)
class Reading:
    scene: Scene | None
    fault: str
    """Why there is no scene."""
    stamps: tuple[int, int]
    """Of the newest ego and traffic messages, or 0 [ns]. The later is the scene's time."""
    warning: str = ""
    """What is amiss with a scene that can be planned on all the same."""
    fix: Fix | None = None
    """The odometry that the scene was made of."""
    has_jumped: bool = False
    """Localisation has jumped, so that what was seen earlier is in the wrong place."""
    delay: float = 0.0
    """Until the vehicle answers a plan [s]."""
    slip: float = 0.0
    """By how much the ego's centre moves to the left of its heading, where that is known [rad]."""
    unfinished: Job = Job.NONE
    """The jobs that were still under way."""

    @property
    def time_to_deadline(self) -> float | None:
        """[s]"""
        scene = self.scene
        if scene is None or scene.mission.deadline is None:
            return None
        return scene.mission.deadline - scene.time


def decide(planner: Planner, reading: Reading, repeat: Effort | None = None) -> Decision:
    scene = reading.scene
    if scene is None:
        return planner.fallback(max(reading.stamps) / SECOND, reading.fault)
    if reading.has_jumped:
        planner.reset()
    if not (reading.fix and (reading.delay or reading.slip)):
        return planner.plan(scene, repeat)
    # The planner's ego moves the way it points. Told a car's heading, it would cut every bend.
    ego = dataclasses.replace(scene.ego, heading=scene.ego.heading + reading.slip)
    ahead = delayed(dataclasses.replace(scene, ego=ego), reading.fix.yaw_rate, reading.delay)
    return from_the_present(planner.plan(ahead, repeat), ego, reading.delay)
