"""A scenario's files and map, and how each of its episodes begins."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import libsumo
import numpy as np

from risk_planner import Mission
from risk_planner.maps.lanelet2.faults import Faults, log
from sim_bridge.simulator import SimulatorError
from sim_bridge.sumo import demand
from sim_bridge.sumo.layouts import build_net, element
from sim_bridge.sumo.net_file import EGO_CLASS, read_net
from sim_bridge.sumo.road_map import RoadMap, is_for_the_ego
from sim_bridge.sumo.scenarios import DENSE, SCENARIOS
from sim_bridge.sumo.session import EGO, Session
from sim_bridge.sumo.trips import Trip, random_trip, trip_along
from sim_bridge.vehicle import VehicleDescription
from sim_bridge.vehicle_simulator import Options

IDM_EGO = f"{EGO}_idm"
"""The ego's type under the reference `idm`."""
USERS_ROUTE = "ego"
"""A route of this name in a user's files is the one that the ego drives."""
_USERS_WARM_UP = 30.0
"""How long the traffic of a user's configuration runs before the ego sets off, at least [s]."""
_USUAL_BRAKING = 4.5
"""What SUMO's drivers plan to brake at, by default [m/s^2]."""
_LANE_CHANGE_TIME = 3.0
"""How long SUMO's drivers take to change lane [s]."""


@dataclass(frozen=True)
class Network:
    roads: RoadMap
    options: tuple[str, ...]
    """SUMO's, apart from the seed and the scale."""
    scale: float
    """The factor on all traffic."""
    fixed_trip: Callable[[int], Trip] | None
    warm_up: float

    def trip(self, seed: int, options: Options) -> Trip:
        if self.fixed_trip is None:
            return random_trip(self.roads, np.random.default_rng(seed), options)
        if options.trip_length:
            raise SimulatorError(
                "trip_length does not apply to a scenario with a fixed route; it applies to "
                f"sumo-town, and to a .sumocfg that has no route named {USERS_ROUTE}"
            )
        return self.fixed_trip(seed)


def load_network(
    scenario: str, session: Session, scratch: Path, vehicle: VehicleDescription
) -> Network:
    """Read a built-in scenario or a `.sumocfg`. Files that SUMO needs go into `scratch`."""
    types = scratch / "ego.add.xml"
    types.write_text(element("additional", _ego_types(vehicle)))
    if scenario.lower().endswith(".sumocfg"):
        return _users(Path(scenario).expanduser().absolute(), session, types)
    built_in = SCENARIOS[scenario.removesuffix("-dense")]
    net, routes = str(build_net(built_in.layout, scratch)), scratch / "traffic.rou.xml"
    session.start(["-n", net])
    roads = _read_roads()
    routes.write_text(element("routes", demand.TYPES + built_in.traffic(roads)))
    options = (
        *("-n", net, "-r", str(routes), "-a", str(types), "--ignore-route-errors"),
        *("--lanechange.duration", str(_LANE_CHANGE_TIME)),
    )
    scale = DENSE if scenario.endswith("-dense") else 1.0
    return Network(roads, options, scale, built_in.trip, built_in.warm_up)


def _users(path: Path, session: Session, types: Path) -> Network:
    if not path.is_file():
        raise SimulatorError(f"there is no SUMO configuration at {path}")
    name, path = str(path), _plainly_named(path, types.parent)
    session.start(["-c", str(path), "--route-steps", "0"])  # The ego's route may be the last.
    option = libsumo.simulation.getOption
    additional = ",".join(filter(None, [option("additional-files"), str(types)]))
    options = ["-c", str(path), "-a", additional]
    if float(option("lateral-resolution")) <= 0 and float(option("lanechange.duration")) <= 0:
        options += ["--lanechange.duration", str(_LANE_CHANGE_TIME)]  # Or cars would jump.
    roads, trip = _read_roads(), None
    for message in _unheeded(roads).messages():
        _warn_once(f"{name}: {message}")
    if USERS_ROUTE in libsumo.route.getIDList():
        own = trip_along(roads, libsumo.route.getEdges(USERS_ROUTE))
        trip = lambda seed: own  # noqa: E731
    return Network(roads, tuple(options), float(option("scale")), trip, _USERS_WARM_UP)


def _plainly_named(path: Path, scratch: Path) -> Path:
    """SUMO splits a folder's name at a comma and decodes %20 in it, so it is given a link."""
    if not {",", "%"} & set(str(path.parent)):
        return path
    (link := scratch / "scenario").symlink_to(path.parent)
    return link / path.name


def _unheeded(roads: RoadMap) -> Faults:
    """Name the rules that SUMO's drivers obey, and that the planner is not told of."""
    rules = {
        ("edge", "stopOffset is not obeyed; the ego waits at the junction"): roads.net.set_back,
        ("variable speed sign", "not obeyed; the network's limits hold"): (
            libsumo.variablespeedsign.getIDList()
        ),
        ("rerouter", "closings and detours are not obeyed"): libsumo.rerouter.getIDList(),
    }
    faults = Faults()
    for (noun, fault), names in rules.items():
        for name in names:
            faults.note(fault, name, noun)
    return faults


@functools.cache
def _warn_once(message: str) -> None:
    """A campaign opens its scenario anew for every episode."""
    log.warning("%s", message)


def _programs() -> dict[str, list[str]]:
    lights = libsumo.trafficlight
    return {
        name: [phase.state for logic in lights.getAllProgramLogics(name) for phase in logic.phases]
        for name in lights.getIDList()
    }


def _read_roads() -> RoadMap:
    """Convert the network that SUMO has loaded, under the light programs that it has loaded."""
    path, programs = Path(libsumo.simulation.getOption("net-file")), _programs()
    net = read_net(path)
    if not any(map(is_for_the_ego, net.lanes.values())):
        raise SimulatorError(f"{path} has no lane that allows the vehicle class {EGO_CLASS}")
    try:
        return RoadMap(net, {name: states for name, states in programs.items() if states})
    except ValueError as error:
        raise SimulatorError(
            f"{path} cannot be driven: {error}. netconvert's --keep-edges options cut a part out."
        ) from None


def _ego_types(vehicle: VehicleDescription) -> list[str]:
    """The references drive the same vehicle, without dawdling, and keep to the limit."""
    ego, mission = vehicle.ego(), vehicle.mission(Mission())
    car = {
        "length": ego.length,
        "width": ego.width,
        "accel": mission.max_acceleration,
        "decel": min(mission.max_deceleration, _USUAL_BRAKING),
        "emergencyDecel": mission.max_deceleration,
        "sigma": 0,
        "speedDev": 0,
    }
    if mission.max_speed:  # At a cap of 0, SUMO must still be able to drive it to its start.
        car["maxSpeed"] = mission.max_speed
    devices = ("rerouting", "driverstate")  # It keeps its route, and misjudges nothing.
    unequipped = [element("param", key=f"has.{name}.device", value="false") for name in devices]
    return [
        element("vType", unequipped, id=EGO, **car),
        element("vType", unequipped, id=IDM_EGO, carFollowModel="IDM", **car),
    ]
