"""Which drivers have priority over the ego just now, and what it makes them do."""

from __future__ import annotations

import math

from libsumo import vehicle

from risk_planner import Scene, StopKind
from sim_bridge.geometry import relative
from sim_bridge.sumo.corridor import Place
from sim_bridge.sumo.mirror import followers
from sim_bridge.sumo.observation import speed_of
from sim_bridge.sumo.road_map import RoadMap
from sim_bridge.sumo.session import EGO
from sim_bridge.vehicle import TICK

CLAIM_TIME = 4.0
"""A driver keeps priority for this long after the ego has come into its way [s]."""
_LOOK_AHEAD = 100.0
"""How far ahead of a driver its leader is looked for [m]."""
_DRIFT = 0.3
"""An ego that is this far from its lane's centre, and going further, is leaving the lane [m]."""
_NOTABLE = 1.0
"""Gentler braking is not looked into [m/s^2]."""
_JUNCTION_SIZE = 25.0
"""What is within this distance of the ego may be held up by it [m]."""
_STANDING = 0.1
"""A driver who is slower than this stands [m/s]."""
_VIA = 4
"""Where SUMO's description of a link names its first lane within the junction."""


class Priorities:
    """This reads what drivers intend, so it is for the score and never for the planner."""

    def __init__(self, roads: RoadMap, names: dict[int, str]) -> None:
        self._roads, self._names = roads, names
        self._until: dict[int, float] = {}
        self._offset = 0.0
        give_way = {line.lane for line in roads.road.stop_lines if line.kind == StopKind.GIVE_WAY}
        self._before_the_line = {
            lane
            for link in roads.links
            for lane in roads.known(*link.via[:-1])
            if not give_way.isdisjoint(roads.known(link.via[-1]))
        }

    def update(self, scene: Scene, nose: Place) -> None:
        cars = {self._names[car.id]: car.id for car in scene.vehicles if car.kind.is_driven}
        claims = []
        superior = {self._roads.lanes[lane].name for lane in nose.lane.yields_to}
        if superior and nose.lane.id not in self._before_the_line:
            claims += [name for name in cars if not superior.isdisjoint(_lanes_ahead(name))]
        if abs(nose.offset) > max(_DRIFT, abs(self._offset)):
            claims += [name for name, _ in followers(1 if nose.offset > 0 else -1)]
        self._offset = nose.offset
        self._until |= {cars[name]: scene.time + CLAIM_TIME for name in claims if name in cars}

    def holders(self, time: float) -> set[int]:
        """Return the tracks that have priority over the ego."""
        return {track for track, until in self._until.items() if until >= time}

    def forced_braking(self, scene: Scene) -> float:
        """Return the hardest that a driver with priority is braking for the ego [m/s^2]."""
        hardest, holders = 0.0, self.holders(scene.time)
        for car in scene.vehicles:
            if car.id in holders:
                name = self._names[car.id]
                braking = -vehicle.getAcceleration(name)
                if braking > max(hardest, _NOTABLE) and _is_held_by_the_ego(name):
                    hardest = braking
        return hardest

    def is_blocking(self, scene: Scene) -> bool:
        """Whether a driver with priority is standing close by, and for nobody else."""
        holders = self.holders(scene.time)
        for car in scene.vehicles:
            close = math.hypot(*relative(scene.ego, car)) < _JUNCTION_SIZE
            if close and speed_of(car) < _STANDING and car.id in holders:
                leader, gap = _leader(self._names[car.id])
                if leader == EGO or gap > _JUNCTION_SIZE:
                    return True
        return False


def _lanes_ahead(name: str) -> list[str]:
    return [vehicle.getLaneID(name), *(link[_VIA] for link in vehicle.getNextLinks(name)[:2])]


def _leader(name: str) -> tuple[str, float]:
    """Return whom a driver is following, in its lane or across a junction, and the gap."""
    return vehicle.getLeader(name, _LOOK_AHEAD) or ("", math.inf)


def _is_held_by_the_ego(name: str) -> bool:
    """SUMO's drivers brake hard for bends and lights too, so ask what the ego alone calls for."""
    leader, gap = _leader(name)
    speed, braking = vehicle.getSpeed(name), -vehicle.getAcceleration(name)
    before, safe = speed + braking * TICK, math.inf
    if leader:
        ahead = vehicle.getSpeed(leader), vehicle.getDecel(leader), leader
        safe = vehicle.getFollowSpeed(name, before, gap, *ahead) if gap >= 0 else 0.0
    if leader == EGO:
        return safe < before
    # A car that crosses the path is no leader. It shows as an emergency that no leader explains.
    return braking > vehicle.getDecel(name) + 0.01 and safe > before - _NOTABLE * TICK
