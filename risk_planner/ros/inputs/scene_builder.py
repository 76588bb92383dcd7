"""From the newest message of each input to one scene: in the map frame, at one time, routed."""

from __future__ import annotations

import dataclasses
import math
from collections import deque

from risk_planner.maps.lanelet2.surface import Surface
from risk_planner.road import Road
from risk_planner.ros.autoware.emergency_brake import route_line_of, speed_cap
from risk_planner.ros.autoware.route import lanes_of
from risk_planner.ros.inputs.details_pair import DetailsPair
from risk_planner.ros.inputs.extrapolation import advance_vehicles
from risk_planner.ros.inputs.jobs import Job, Jobs
from risk_planner.ros.inputs.levels import on_own_level
from risk_planner.ros.inputs.localisation_jumps import JumpDetector, Shift, is_jump, reanchored
from risk_planner.ros.inputs.map_frame import MapFrame, Pose, moved_pose
from risk_planner.ros.inputs.objects import moved_detections, over_ground, without_ego
from risk_planner.ros.inputs.odometry import Fix, fix_from_message
from risk_planner.ros.inputs.routing import (
    Router,
    centre_at,
    lane_heading,
    reaching,
    with_earlier_route,
)
from risk_planner.ros.inputs.stream import Envelope, InputFault, LastResultCache, Stream, refusing
from risk_planner.ros.inputs.tf_buffer import Transform
from risk_planner.ros.messages.geometry import SECOND
from risk_planner.ros.messages.mission import (
    capped,
    mission_from_message,
    mission_from_settings,
    mission_with_details,
)
from risk_planner.ros.messages.observations import Detection
from risk_planner.ros.settings import OBSERVATIONS, NodeSettings
from risk_planner.scene import MISSION_LIMITS, Mission, Scene, find_fault

DESTINATIONS = ("goal", "route")
"""With a mission's route, the roles that say where to go. The latest holds."""
_PARAMETERS = NodeSettings.parameters()
_TRAIL = 200
"""How many odometry messages are kept, to find where the ego was when the traffic was seen."""


class SceneBuilder:
    """`settings` may be replaced between ticks."""

    def __init__(
        self,
        settings: NodeSettings,
        streams: dict[str, Stream],
        mission_pair: DetailsPair,
        map_frame: MapFrame,
        jobs: Jobs,
    ) -> None:
        self.settings = settings
        self._streams = streams
        self._mission_pair = mission_pair
        self._map_frame = map_frame
        self._jobs = jobs
        self._router = Router(jobs)
        self.jumps = JumpDetector()
        self._trail: deque[Envelope] = deque(maxlen=_TRAIL)
        self._lanes_of = LastResultCache(lanes_of, "route")
        self._lane_heading = LastResultCache(lane_heading, "goal")
        self._route_line_of = LastResultCache(route_line_of)

    def note_odometry(self, envelope: Envelope) -> None:
        self._trail.append(envelope)

    @property
    def stamps(self) -> tuple[int, int]:
        ego, traffic = (self._streams[role].newest for role in OBSERVATIONS)
        return ego.stamp if ego else 0, traffic.stamp if traffic else 0

    def fix(self) -> Fix | None:
        """Return the newest odometry if it is sound."""
        try:
            fix = self._fix(self._streams["ego"], *self._size())
        except InputFault:
            return None
        return fix if fix.is_sound else None

    def build(
        self, road: Road, surface: Surface | None, before: Scene | None
    ) -> tuple[Scene, Fix, bool]:
        """Return the scene, its odometry, and whether that has jumped; or raise InputFault.

        `before` is the last tick's scene, if it had one.
        """
        mission = self._mission()
        fix, traffic = self._fix(self._streams["ego"], *self._size()), self._streams["traffic"]
        transform = self.transform(traffic)
        detections = (
            moved_detections(traffic.content(), transform) if transform else traffic.content()
        )
        vehicles = tuple(detection.vehicle for detection in detections)
        scene = Scene(max(self.stamps) / SECOND, road, fix.ego, vehicles, mission)
        # A new route may name lanes of the new road, so it waits for that.
        earlier = before if Job.ROAD in self._jobs.unfinished else None
        scene = with_earlier_route(scene, earlier) if earlier else scene
        if fault := find_fault(scene):
            raise InputFault(fault)
        scene, has_jumped = self._aligned(scene, fix, detections, surface)
        scene = scene if earlier else self._routed(scene, before)
        return self._clear_of_autowares_brake(scene), fix, has_jumped

    def transform(self, stream: Stream, pin: bool = False) -> Transform | None:
        if stream.newest is None:
            raise InputFault(f"no {stream.role} message has been received")
        return self._map_frame.transform(stream.role, stream.newest, self.settings, pin=pin)

    def _fix(self, stream: Stream, length: float, width: float) -> Fix:
        transform, body = self.transform(stream), (length, width, self.settings.ego_offset)
        fix = fix_from_message(stream.content(), body, transform)
        assert stream.newest  # Its content is that of an earlier message, if only the stamp is new.
        return dataclasses.replace(fix, stamp=stream.newest.stamp)

    def _size(self) -> tuple[float, float]:
        """Return the ego's length and width."""
        length, width = self.settings.ego_length, self.settings.ego_width
        if not self._mission_pair.main.newest:
            return length, width
        message = self._mission_pair.main.content()
        return message.length or length, message.width or width

    def _mission(self) -> Mission:
        pair, limit = self._mission_pair, self._streams["velocity_limit"]
        mission = mission_from_settings(self.settings)
        if limit.newest:
            mission = capped(mission, limit.content())
        if pair.main.newest:
            mission = mission_from_message(pair.main.content(), mission)
        if pair.details.newest:
            mission = mission_with_details(mission, pair.details.content())
        with refusing("mission"):  # A message may claim no more for the vehicle than a parameter.
            for name in (*MISSION_LIMITS, "sensor_range"):
                _PARAMETERS[name].check(name, getattr(mission, name))
            self.settings.check_rear_axle(mission.rear_axle)
        if any(self._streams[role].newest for role in DESTINATIONS):
            deadline = None if mission.route else mission.deadline  # It was that route's.
            mission = dataclasses.replace(mission, route=(), goal=None, deadline=deadline)
        elif mission.goal:
            goal = moved_pose((*mission.goal, 0.0), self.transform(pair.details, pin=True))
            mission = dataclasses.replace(mission, goal=goal[:2])
        return mission

    def _aligned(
        self, scene: Scene, fix: Fix, detections: tuple[Detection, ...], surface: Surface | None
    ) -> tuple[Scene, bool]:
        """Carry the older observation forward to the time of the newer. Say if the ego jumped."""
        settings, traffic_stamp = self.settings, self.stamps[1]
        ego = fix.at(max(self.stamps))
        has_jumped, traffic_is_older = self.jumps.settle(traffic_stamp)
        observer_fix = self._fix_near(traffic_stamp, fix) if traffic_is_older else fix
        if settings.traffic_velocity == "ego":
            observer = observer_fix.at(traffic_stamp)
            detections = over_ground(detections, observer, fix.yaw_rate, settings.ego_offset)
        vehicles = on_own_level(detections, observer_fix, surface, settings.level_gap)
        vehicles = advance_vehicles(vehicles, (max(self.stamps) - traffic_stamp) / SECOND)
        if observer_fix is not fix:
            vehicles = reanchored(vehicles, Shift.between(observer_fix.at(fix.stamp), fix.ego))
        if settings.traffic_type == "carla":
            vehicles = without_ego(vehicles, ego)
        age = (max(self.stamps) - min(self.stamps)) / SECOND
        return dataclasses.replace(scene, ego=ego, vehicles=vehicles, age=age), has_jumped

    def _fix_near(self, stamp: int, present: Fix) -> Fix:
        """Return the odometry of about that stamp if a jump lies between, or else the present."""
        stream = self._streams["ego"].twin()
        stream.keep(min(self._trail, key=lambda envelope: abs(envelope.stamp - stamp)), 0)
        try:
            fix = self._fix(stream, present.ego.length, present.ego.width)
        except InputFault:
            return present
        return (
            fix if fix.is_sound and fix.stamp < present.stamp and is_jump(fix, present) else present
        )

    def _routed(self, scene: Scene, before: Scene | None) -> Scene:
        goal, route = (self._streams[role] for role in DESTINATIONS)
        if goal.newest:
            return self._router.route(scene, self._goal(scene.road, goal, goal.content()), before)
        if route.newest or (self.settings.stack == "autoware" and not scene.mission.route):
            lanes = self._lanes_of(route.content(), scene.road)
            pose = self._goal(scene.road, route, route.content().goal)
            lanes = reaching(scene.road, lanes, pose)
            mission = dataclasses.replace(scene.mission, route=lanes, goal=pose[:2])
            return dataclasses.replace(scene, mission=mission)
        return scene

    def _clear_of_autowares_brake(self, scene: Scene) -> Scene:
        if self.settings.stack != "autoware":
            return scene
        cap = speed_cap(scene, self._route_line_of(scene.road, scene.mission.route))
        if cap is None:
            return scene
        return dataclasses.replace(scene, mission=capped(scene.mission, cap))

    def _goal(self, road: Road, stream: Stream, pose: Pose) -> Pose:
        """Return where the ego's centre stops. A goal with no orientation has that of its lane."""
        x, y, heading = moved_pose(pose, self.transform(stream, pin=True))
        if math.isnan(heading):
            heading = self._lane_heading(road, x, y)
        return centre_at((x, y, heading), self.settings.ego_offset)
