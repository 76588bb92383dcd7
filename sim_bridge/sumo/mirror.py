"""The ego's image in SUMO, which is what the other drivers react to."""

from __future__ import annotations

import contextlib
import math
import random

from libsumo import TraCIException, simulation, vehicle

from risk_planner import Ego
from sim_bridge.sumo.corridor import Place
from sim_bridge.sumo.road_map import RoadMap
from sim_bridge.sumo.session import EGO
from sim_bridge.vehicle import TICK

COURTESY_BRAKING = 1.5
"""The hardest that a driver brakes to let the ego in [m/s^2]."""
COURTESY_RANGE = 60.0
"""A driver who is further behind the ego takes no notice of it [m]."""
REACTION_TIME = 1.0
"""From the ego's indicating, or crossing the line, until a fully aware driver reacts [s]."""
_FURTHEST_OFFSET = 0.49
"""How far from its lane's centre SUMO is ever shown the ego's bumper [lane widths]."""
_BLINKERS = {-1: 0b01, 0: 0, 1: 0b10}
_ON_ITS_ROUTE_ANYWHERE_IN_THE_LANE = 3


class Mirror:
    """Takes the ego out of the hands of SUMO's driver."""

    def __init__(self, roads: RoadMap) -> None:
        self._roads = roads
        self._follower = ""
        """The driver who is dropping back for the ego."""
        self._watching: dict[str, int] = {}
        """For how many frames each driver behind has seen the ego make for its lane."""
        vehicle.setSpeedMode(EGO, 0)
        vehicle.setLaneChangeMode(EGO, 0)

    def show(self, ego: Ego, nose: Place, indicator: int) -> None:
        """Have SUMO's next step put the ego where it is. `nose` is its front bumper's place."""
        # SUMO takes a car whose bumper is outside its lanes off the road, and nobody sees it.
        room = _FURTHEST_OFFSET * nose.lane.width
        offset = min(max(nose.offset, -room), room)
        x, y, heading = nose.lane.pose_at(nose.station)
        lane = self._roads.lanes[nose.lane.id]
        vehicle.moveToXY(
            EGO,
            lane.edge,
            lane.index,
            x - offset * math.sin(heading),
            y + offset * math.cos(heading),
            (90 - math.degrees(ego.heading)) % 360,
            _ON_ITS_ROUTE_ANYWHERE_IN_THE_LANE,
        )
        vehicle.setSpeed(EGO, ego.speed)
        vehicle.setSignals(EGO, _BLINKERS[indicator])
        self._be_noticed(ego, nose, indicator)

    def _be_noticed(self, ego: Ego, nose: Place, indicator: int) -> None:
        """Have a driver in the next lane drop back for the ego, as it would for one of SUMO's own.

        SUMO shows it only to the lane that its bumper's middle is in, and ignores its indicator.
        """
        if self._follower and self._follower in vehicle.getIDList():
            vehicle.setSpeed(self._follower, -1)
        self._follower = ""
        cues = []
        if abs(nose.offset) + ego.width / 2 > nose.lane.width / 2:
            cues += [(*follower, True) for follower in followers(1 if nose.offset > 0 else -1)]
        if indicator and indicator * self._needed_side() > 0:
            cues += [(*follower, False) for follower in followers(indicator)]
        self._watching = {name: self._watching.get(name, 0) + 1 for name, _, _ in cues}
        for name, gap, must in cues:
            has_reacted = self._watching[name] * TICK * _awareness(name) > REACTION_TIME
            if has_reacted and (must or _is_courteous(name)) and _drop_back(name, gap, ego, must):
                self._follower = name
                return

    def _needed_side(self) -> int:
        """Return how many lanes to the left the ego must move to stay on its route."""
        lane_id = vehicle.getLaneID(EGO)
        upwards = next((lane[3] for lane in vehicle.getBestLanes(EGO) if lane[0] == lane_id), 0)
        return -upwards if self._roads.net.left_hand else upwards


def _drop_back(name: str, gap: float, ego: Ego, must: bool) -> bool:
    """Brake a driver for one frame if it is too close, and return whether it was.

    A driver who need not make room does so only if gentle braking is enough.
    """
    speed = vehicle.getSpeed(name)
    braking = vehicle.getDecel(name) if must else COURTESY_BRAKING
    if must and gap > -vehicle.getMinGap(name):  # SUMO's gap is less the one kept at rest.
        gap = max(gap, 0.0)
    elif not max(speed - ego.speed, 0.0) ** 2 / (2 * braking) <= gap <= COURTESY_RANGE:
        return False
    safe = vehicle.getFollowSpeed(name, speed, gap, ego.speed, vehicle.getDecel(EGO), EGO)
    if safe < speed:
        vehicle.setSpeed(name, max(safe, speed - braking * TICK, 0.0))
    return safe < speed


def _is_courteous(name: str) -> bool:
    """Whether a driver heeds the ego's indicator. The answer holds for the whole episode.

    An aggressive driver, which accepts smaller gaps than usual itself, never does. An imperfect
    one does so with a chance equal to its awareness.
    """
    with contextlib.suppress(TraCIException):  # SUMO's oldest lane-change model has no such value.
        if float(vehicle.getParameter(name, "laneChangeModel.lcAssertive")) > 1:
            return False
    return random.Random(f"{simulation.getOption('seed')} {name}").random() < _awareness(name)


def _awareness(name: str) -> float:
    """Return a driver's awareness in SUMO's driver state model, which is 1 for a perfect one."""
    if vehicle.getParameter(name, "has.driverstate.device") != "true":
        return 1.0
    return float(vehicle.getParameter(name, "device.driverstate.awareness"))


def followers(side: int) -> tuple[tuple[str, float], ...]:
    """Return who is behind the ego in the lane to its left (1) or right (-1), with the gap."""
    return vehicle.getLeftFollowers(EGO) if side > 0 else vehicle.getRightFollowers(EGO)
