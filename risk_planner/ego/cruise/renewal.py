"""New reference paths, made from the last tick's pose so that the work can be done between ticks.

Whether it was done then or is left to the next tick changes no decision.
"""

from __future__ import annotations

from dataclasses import replace

from risk_planner.ego.cruise.navigation import Course, set_course, shaping
from risk_planner.scene import Mission, Scene
from risk_planner.world.lane_table import LaneTable

_LEAD = 10.0
"""New paths are due this far before the ego needs them [m]."""


class Renewal:
    def __init__(self, lane_table: LaneTable, scene: Scene, course: Course, point: float) -> None:
        """`point` is the ego's, on the path that it has been told to follow."""
        self._lane_table, self._course, self._point = lane_table, course, point
        self._scene = replace(scene, mission=shaping(scene.mission))
        self._made: tuple[Mission, Course | None] | None = None

    def prepare(self, mission: Mission | None = None) -> Course | None:
        """Return the next tick's course, or None if the last one holds or that tick must set it."""
        mission = shaping(mission or self._scene.mission)
        if not (self._made and self._made[0] == mission):
            self._made = mission, self._make(mission)
        return self._made[1]

    def course_for(self, scene: Scene) -> Course | None:
        before, ego = self._scene, scene.ego
        same = (before.ego.length, before.ego.width) == (ego.length, ego.width)
        return self.prepare(scene.mission) if same and scene.road == before.road else None

    def _make(self, mission: Mission) -> Course | None:
        paths, goes_on = self._course.paths, mission == self._scene.mission
        at = paths.nearest(self._point)
        lane, position = int(paths.lane_ids[at]), int(paths.positions[at])
        if position < 0 or (goes_on and self._point + _LEAD <= paths.renew_at[at]):
            return None
        scene, last = replace(self._scene, mission=mission), self._course if goes_on else None
        course = set_course(self._lane_table, scene, paths.comfort, [lane], last, position)
        # A new route may begin on a lane that the ego had yet to reach.
        return course if goes_on or course.mission == mission else None
