"""Every world, the scenarios that it has, and how one is opened."""

from __future__ import annotations

import dataclasses
import pkgutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from risk_planner.parameters import choose
from sim_bridge import catalogues, hazards
from sim_bridge.highway_env.scenarios import SCENARIOS
from sim_bridge.simulator import Simulator, SimulatorError
from sim_bridge.stress import SENSOR_STRESSES, STRESSES, TRAFFIC_STRESSES, parse_stress
from sim_bridge.vehicle_simulator import NO_OPTIONS, Options

SUMO_SCENARIOS = tuple(
    f"sumo-{name}{traffic}"
    for name in ("motorway", "merge", "exit", "crossroads", "roundabout", "signals", "town")
    for traffic in ("", "-dense")
)


@dataclass(frozen=True)
class World:
    """A kind of simulator, and what can be asked of it."""

    name: str
    simulator: str
    """Its class, as `module:name`. It is imported only when a scenario is opened."""
    scenarios: Sequence[str] = ()
    suffixes: Sequence[str] = ()
    """Those of the files that it opens."""
    references: Sequence[str] = ("idle",)
    """The algorithms that drive in it with no planner."""
    stresses: Sequence[str] = SENSOR_STRESSES
    options: Sequence[str] = ()
    """The fields of `Options` that apply to it."""
    follows_trajectory: bool = False
    """Whether its vehicle tracks the trajectory, unless a description says otherwise."""
    libraries: Sequence[str] = ()
    """The distributions on which its results depend."""
    extra: str = ""
    """The extra of this package that installs them, if they are not always there."""
    uses: Sequence[str] = ()
    """Other worlds' modules and packages on which its results depend."""

    @property
    def package(self) -> str:
        return self.simulator.rpartition(".")[0]

    @property
    def has_vehicle(self) -> bool:
        """Whether it is a `VehicleSimulator`, and has no ego of its own."""
        return "vehicle" in self.options

    def check(self, scenario: str, stress: Sequence[str], options: Options) -> None:
        """Refuse a stress or an option that cannot apply."""
        for name in stress:
            if name not in self.stresses:
                cause = "no traffic that reacts" if name in TRAFFIC_STRESSES else "no objects"
                raise SimulatorError(
                    f"the stress {name} does not apply to {scenario}, which has {cause}; "
                    f"the stresses there are {', '.join(self.stresses)}"
                )
        if not self.has_vehicle and (changes := options.vehicle.changes()):
            raise SimulatorError(
                f"{scenario} has {self.name}'s own ego, so it cannot drive the vehicle that "
                f"{', '.join(changes)} would describe; choose another scenario, such as sumo-town"
            )
        for name, cause in _WHY_NOT.items():
            if getattr(options, name) and name not in self.options:
                raise SimulatorError(f"{name} does not apply to {scenario}: {cause}")

    def check_algorithm(self, scenario: str, algorithm: str) -> None:
        """Refuse a reference of another world's."""
        owners = [world.name for world in WORLDS if algorithm in world.references]
        if owners and algorithm not in self.references:
            raise SimulatorError(
                f"{algorithm} is a driver for {' and '.join(owners)}, and does not apply to "
                f"{scenario}; the references there are {', '.join(self.references)}"
            )


_WHY_NOT = {
    "trip_length": "only the errands and SUMO draw their trips at random",
    "time_limit": "its episodes have a fixed length",
    "imperfect_drivers": "only SUMO has such drivers",
}

HIGHWAY_ENV = World(
    "highway-env",
    "sim_bridge.highway_env.simulator:HighwaySimulator",
    SCENARIOS,
    references=("idm", "idle"),
    stresses=STRESSES,
    libraries=("highway-env",),
)
SUMO = World(
    "SUMO",
    "sim_bridge.sumo.simulator:SumoSimulator",
    SUMO_SCENARIOS,
    suffixes=(".sumocfg",),
    references=("idm", "idle", "sumo"),
    stresses=STRESSES,
    options=("vehicle", "trip_length", "time_limit", "imperfect_drivers"),
    follows_trajectory=True,
    libraries=("libsumo",),
    extra="sumo",
)
HAZARDS = World(
    "the hazards",
    "sim_bridge.hazards.simulator:HazardSimulator",
    tuple(hazards.SCENARIOS),
    references=("idle", *hazards.DRIVERS),
    uses=("sim_bridge.drives",),
    options=("vehicle",),
    follows_trajectory=True,
)
R157 = World(
    "UN R157",
    "sim_bridge.catalogues.simulator:CatalogueSimulator",
    catalogues.R157_SCENARIOS,
    references=("idle", *catalogues.R157_DRIVERS),
    options=("vehicle",),
    follows_trajectory=True,
    uses=(HAZARDS.package,),
)
NCAP = dataclasses.replace(
    R157,
    name="Euro NCAP",
    scenarios=catalogues.NCAP_SCENARIOS,
    references=("idle", *catalogues.NCAP_DRIVERS),
)
ERRANDS = World(
    "errands",
    "sim_bridge.errands.simulator:ErrandSimulator",
    suffixes=(".osm",),
    stresses=("delay",),
    options=("vehicle", "trip_length", "time_limit"),
)
RECORDINGS = World(
    "recordings",
    "sim_bridge.recorded.simulator:RecordingSimulator",
    suffixes=(".xml", ".pb"),
    options=("vehicle", "time_limit"),
    libraries=("commonroad-io",),
    extra="commonroad",
)
PROBLEMS = World(
    "planning problems",
    "sim_bridge.problems.simulator:ProblemSimulator",
    options=("vehicle",),
    follows_trajectory=True,
    libraries=RECORDINGS.libraries,
    extra=RECORDINGS.extra,
    uses=(RECORDINGS.package, "risk_planner.world.lane_table"),
)
"""Its files are those of the recordings, so it has to be asked for."""
DRIVES = World(
    "drives",
    "sim_bridge.drives.simulator:DriveSimulator",
    suffixes=(".json",),
    options=("vehicle", "time_limit"),
    follows_trajectory=True,
)
WORLDS = (HIGHWAY_ENV, SUMO, HAZARDS, R157, NCAP, ERRANDS, RECORDINGS, PROBLEMS, DRIVES)
NAMES = tuple(name for world in WORLDS for name in world.scenarios)
"""Every scenario that is not a file."""
SUFFIXES = tuple(suffix for world in WORLDS for suffix in world.suffixes)
"""Those of the files that are scenarios."""


def choose_scenario(scenario: str) -> str:
    """Return a scenario's proper name, or the path of a file as it is."""
    return scenario if scenario.lower().endswith(SUFFIXES) else choose("scenario", scenario, NAMES)


def world_of(scenario: str | Path, problems: bool = False) -> World:
    """With `problems`, a CommonRoad file stands for its planning problems."""
    name = choose_scenario(str(scenario))
    world = next(w for w in WORLDS if name in w.scenarios or name.lower().endswith((*w.suffixes,)))
    return PROBLEMS if problems and world is RECORDINGS else world


def open_simulator(
    scenario: str | Path,
    stress: str = "none",
    options: Options = NO_OPTIONS,
    problems: bool = False,
) -> Simulator:
    """Open a scenario, and close it after use.

    `scenario` is a name, or a file: a SUMO `.sumocfg`, a Lanelet2 `.osm` map to drive errands on,
    a drive's `.json`, or a CommonRoad `.xml` or `.pb` recording. With `problems`, the last one's
    planning problems are driven instead. Raises SimulatorError for what cannot apply.
    """
    scenario, world = choose_scenario(str(scenario)), world_of(scenario, problems)
    world.check(scenario, parse_stress(stress), options)
    try:
        opener = pkgutil.resolve_name(world.simulator)
    except ImportError as error:
        if not world.extra:
            raise
        raise SimulatorError(
            f"{scenario} needs the {world.extra} extra ({error}). In a clone, scripts/drive "
            f'installs it; elsewhere, run: pip install ".[{world.extra}]"'
        ) from None
    simulator: Simulator = opener(scenario, stress, *([options] if world.has_vehicle else []))
    return simulator
