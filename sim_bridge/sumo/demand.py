"""The traffic of the built-in scenarios, as SUMO flows. Rates are per hour."""

from __future__ import annotations

import itertools
import math

import numpy as np

from sim_bridge.sumo.layouts import ARMS, element
from sim_bridge.sumo.road_map import RoadMap

TURNS = {"right": 1, "straight": 2, "left": 3}
"""How many arms further round a turn leads."""
_TURN_SHARES = {"right": 0.2, "straight": 0.65, "left": 0.15}
"""The share of an arm's traffic that takes each turn."""
_WALKS = 200
"""How many pairs of pavements the town's people walk between."""
_LAST_WALK = 240.0
"""SUMO makes all of a flow's people as it starts, so the flow must end [s]."""
_WALK_LENGTH = 250.0
"""The longest walk, as the crow flies [m]."""

_CAR = {"length": 4.6, "width": 1.8, "speedFactor": "normc(1,0.1,0.7,1.3)"}
_LORRY = {"vClass": "truck", "width": 2.5, "maxSpeed": 25}
TYPES = [
    element("vType", id="car", **_CAR),
    element("vType", id="van", vClass="delivery", length=6, width=2.1),
    element("vType", id="lorry", length=8, **_LORRY),
    element("vType", id="long-lorry", length=16.5, **_LORRY),
    element("vType", id="cyclist", vClass="bicycle"),
    element("vTypeDistribution", id="streets", vTypes="car van lorry", probabilities="85 9 6"),
    element(
        "vTypeDistribution", id="motorway", vTypes="car van long-lorry", probabilities="80 8 12"
    ),
]


def flow(source: str, target: str, rate: float, kind: str = "streets") -> str:
    return element(
        "flow",
        id=f"{kind}:{source}:{target}",
        type=kind,
        from_=source,
        to=target,
        period=f"exp({rate / 3600:.6f})",
        departLane="free" if kind == "motorway" else "best",
        departSpeed="avg",
    )


def arm_after(arm: str, turn: str) -> str:
    names = list(ARMS)
    return names[(names.index(arm) + TURNS[turn]) % len(names)]


def junction(major: float, minor: float) -> list[str]:
    """Each rate is of one arm. The major ones are east and west."""
    return [
        flow(
            f"{arm}-in", f"{arm_after(arm, turn)}-out", share * (minor if bearing % 180 else major)
        )
        for arm, bearing in ARMS.items()
        for turn, share in _TURN_SHARES.items()
    ]


def town(roads: RoadMap, cars: float, cyclists: float, people: float) -> list[str]:
    """Cars and cyclists cross the map from edge to edge, so that none appears out of nowhere."""
    entered = {link.target.edge for links in roads.ego_links.values() for link in links}
    ways = [
        (source, target)
        for source in sorted(edge for edge, links in roads.ego_links.items() if links)
        if source not in entered
        for target in _exits(roads, source)
    ]
    flows = [flow(*way, cars / len(ways)) for way in ways]
    flows += [flow(*way, cyclists / len(ways), "cyclist") for way in ways]
    return flows + _walks(roads, people)


def _exits(roads: RoadMap, source: str) -> list[str]:
    reached = [source]
    for edge in reached:
        onward = {link.target.edge for link in roads.ego_links[edge]}
        reached += sorted(onward.difference(reached))
    return [edge for edge in reached if not roads.ego_links[edge]]


def _walks(roads: RoadMap, rate: float) -> list[str]:
    pavements = [
        lane
        for lane in roads.net.lanes.values()
        if lane.function == "normal" and lane.classes == {"pedestrian"}
    ]
    pairs = [
        (a.edge, b.edge)
        for a, b in itertools.permutations(pavements, 2)
        if math.dist(a.shape[0], b.shape[0]) < _WALK_LENGTH
    ]
    return [
        element(
            "personFlow",
            [element("walk", from_=pairs[i][0], to=pairs[i][1], arrivalPos="random")],
            id=f"walk:{i}",
            period=f"exp({rate / _WALKS / 3600:.6f})",
            departPos="random",
            end=_LAST_WALK,
        )
        for i in np.random.default_rng(0).choice(len(pairs), _WALKS, replace=False)
    ]
