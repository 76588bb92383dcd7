"""The ego's image in SUMO, which is what the other drivers react to."""

from __future__ import annotations

import math

from libsumo import vehicle

from risk_planner import Ego
from sim_bridge.sumo.corridor import Place
from sim_bridge.sumo.road_map import RoadMap
from sim_bridge.sumo.session import EGO, TICK

COURTESY_BRAKING = 1.5
"""The hardest that a driver brakes to let the ego in [m/s^2]."""
COURTESY_RANGE = 60.0
"""[m]"""
_BLINKERS = {-1: 0b01, 0: 0, 1: 0b10}
_ON_ITS_ROUTE_ANYWHERE_IN_THE_LANE = 3


class Mirror:
    """Takes the ego out of the hands of SUMO's driver."""

    def __init__(self, roads: RoadMap) -> None:
        self._roads = roads
        self._helper = ""
        vehicle.setSpeedMode(EGO, 0)
        vehicle.setLaneChangeMode(EGO, 0)

    def show(self, ego: Ego, nose: Place, indicator: int) -> None:
        """Have SUMO's next step put the ego where it is. `nose` is its front bumper's place."""
        # SUMO takes a car whose bumper is outside its lanes off the road, and nobody sees it.
        room = 0.49 * nose.lane.width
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
        self._ask_for_room(ego, indicator)

    def _ask_for_room(self, ego: Ego, indicator: int) -> None:
        """Let the driver behind drop back, if the ego indicates a change that its route needs.

        SUMO's drivers do that for each other, but they read minds for it, and not indicators.
        """
        if self._helper and self._helper in vehicle.getIDList():
            vehicle.setSpeed(self._helper, -1)
        self._helper = ""
        if not indicator or indicator * self._needed_side() <= 0:
            return
        for name, gap in followers(indicator):
            speed = vehicle.getSpeed(name)
            closing = max(speed - ego.speed, 0.0)
            if not closing**2 / (2 * COURTESY_BRAKING) <= gap <= COURTESY_RANGE:
                continue
            behind = vehicle.getFollowSpeed(name, speed, gap, ego.speed, vehicle.getDecel(EGO), EGO)
            if behind < speed:
                vehicle.setSpeed(name, max(behind, speed - COURTESY_BRAKING * TICK, 0.0))
                self._helper = name
                return

    def _needed_side(self) -> int:
        """Return how many lanes to the left the ego must move to stay on its route."""
        here = vehicle.getLaneID(EGO)
        upwards = next((lane[3] for lane in vehicle.getBestLanes(EGO) if lane[0] == here), 0)
        return -upwards if self._roads.net.left_hand else upwards


def followers(side: int) -> tuple[tuple[str, float], ...]:
    """Return who is behind the ego in the lane to its left (1) or right (-1), with the gap."""
    return vehicle.getLeftFollowers(EGO) if side > 0 else vehicle.getRightFollowers(EGO)
