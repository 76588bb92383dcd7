"""The built-in scenarios: a network, its traffic, and the ego's trip for each seed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from sim_bridge.sumo import demand, layouts
from sim_bridge.sumo.demand import arm_after, flow
from sim_bridge.sumo.road_map import RoadMap
from sim_bridge.sumo.trips import Trip

DENSE = 1.7
"""The factor on every flow of a dense scenario."""


@dataclass(frozen=True)
class Scenario:
    layout: layouts.Layout
    traffic: Callable[[RoadMap], list[str]]
    """The flows of light traffic, in vehicles an hour."""
    trip: Callable[[int], Trip] | None
    """The trip for each seed. With None, it is drawn at random."""
    warm_up: float = 40.0
    """How long traffic runs before the ego sets off, at least [s]."""


def _joining(_: RoadMap) -> list[str]:
    return [flow("before", "after", 2700, "motorway"), flow("ramp", "after", 350, "motorway")]


def _leaving(_: RoadMap) -> list[str]:
    return [flow("before", "after", 2500, "motorway"), flow("before", "ramp", 350, "motorway")]


def _motorway(seed: int) -> Trip:
    return Trip(("before", "beside", "after"), seed % 3, 250.0, 300.0)


def _merge(seed: int) -> Trip:
    return Trip(("ramp", "beside", "after"), 0, 130.0, 500.0)


def _exit(seed: int) -> Trip:
    return Trip(("before", "beside", "ramp"), 2, 200.0, 200.0)


def _turn(arm: str, turn: str, lane: int = 0) -> Trip:
    return Trip((f"{arm}-in", f"{arm_after(arm, turn)}-out"), lane, 120.0, 170.0)


def _crossroads(seed: int) -> Trip:
    """Even seeds turn left from the minor road, and odd ones from the major."""
    return _turn("west" if seed % 2 else "south", "left")


def _signals(seed: int) -> Trip:
    turn = list(demand.TURNS)[seed % 3]
    return _turn("south", turn, lane=int(turn == "left"))


def _roundabout(seed: int) -> Trip:
    arms = ["south", *(arm_after("south", turn) for turn in demand.TURNS)][: 2 + seed % 3]
    ring = (f"{arm}-ring" for arm in arms[:-1])
    return Trip(("south-in", *ring, f"{arms[-1]}-out"), 0, 110.0, 160.0)


SCENARIOS = {
    "sumo-motorway": Scenario(layouts.on_ramp, _joining, _motorway),
    "sumo-merge": Scenario(layouts.on_ramp, _joining, _merge),
    "sumo-exit": Scenario(layouts.off_ramp, _leaving, _exit),
    "sumo-crossroads": Scenario(
        layouts.crossroads, lambda _: demand.junction(220, 50), _crossroads
    ),
    "sumo-roundabout": Scenario(
        layouts.roundabout, lambda _: demand.junction(230, 230), _roundabout
    ),
    "sumo-signals": Scenario(layouts.signals, lambda _: demand.junction(330, 330), _signals),
    "sumo-town": Scenario(
        layouts.town, lambda roads: demand.town(roads, 1500, 250, 5000), None, warm_up=70.0
    ),
}
