"""What a `--scenario` names: a simulator's scenario, a recording or a map, and who drives in it."""

from __future__ import annotations

import importlib.util
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from risk_eval.bench.jobs import ALL_REFERENCES, Setup, World, world_named
from risk_eval.bench.versions import digest
from risk_eval.errors import InputError
from risk_planner.maps import MapError, load_lanelet2
from sim_bridge.errands import NoErrandError, draw_errand
from sim_bridge.hazards import DRIVERS
from sim_bridge.recorded import load_scenario
from sim_bridge.scenarios import references_for

FILES = {".xml": World.RECORDING, ".pb": World.RECORDING, ".osm": World.MAP, ".sumocfg": World.SUMO}
_TRIAL_ATTEMPTS = 1000
"""Far fewer than a worker makes, so that a map which passes has an errand for every seed."""


class NothingToDriveError(InputError):
    """The file is sound, but has no drive in it. A campaign of several goes on without it."""


def world_of(scenario: str | Path) -> World:
    if isinstance(scenario, Path):
        return FILES.get(scenario.suffix.lower(), World.RECORDING)
    return world_named(scenario)


def check_drivers(scenario: str | Path, algorithms: Sequence[str], stressed: bool) -> None:
    """Refuse the references and stresses that the scenario's world does not have."""
    simulated = world_of(scenario) in (World.HIGHWAY, World.SUMO)
    references = references_for(str(scenario)) if simulated else ("idle",)
    if world_of(scenario) == World.HAZARDS:
        references = (*references, *DRIVERS)
    for name in algorithms:
        if name in ALL_REFERENCES and name not in references:
            whose = "a driver for the hazards" if name in DRIVERS else "a simulator's own driver"
            raise InputError(
                f"{name} is {whose}, and does not apply to {scenario}; "
                f"the references there are {', '.join(references)}"
            )
    if stressed and not simulated:
        raise InputError(f"--stress is for the simulators, and does not apply to {scenario}")


def open_place(scenario: str | Path, seeds: Sequence[int]) -> tuple[Setup, Sequence[int]]:
    """Return a setup that has no algorithm yet, and its seeds. A recording's are its cars."""
    world = world_of(scenario)
    if world == World.SUMO and not importlib.util.find_spec("libsumo"):
        raise InputError(f"{scenario} needs the sumo extra: pip install 'risk_planner[sumo]'")
    if not isinstance(scenario, Path):
        return Setup(scenario, ""), seeds
    name = scenario.stem
    if world == World.SUMO:
        return Setup(name, "", sumo_config=str(scenario), inputs=_sumo_inputs(scenario)), seeds
    if world == World.MAP:
        _check_map(scenario)
        return Setup(name, "", lanelet_map=scenario.read_bytes()), seeds
    if not (egos := load_scenario(scenario).egos()):
        raise NothingToDriveError(
            f"{scenario} has no car that is recorded for long enough to be the ego"
        )
    return Setup(name, "", recording=scenario.read_bytes(), suffix=scenario.suffix), egos


def _check_map(path: Path) -> None:
    try:
        draw_errand(load_lanelet2(path), 0, attempts=_TRIAL_ATTEMPTS)
    except MapError as error:
        raise InputError(str(error)) from error
    except NoErrandError as error:
        raise NothingToDriveError(f"{path}: {error}") from error


def _sumo_inputs(path: Path) -> str:
    """Hash a SUMO configuration together with the net, routes and other input that it names."""
    try:
        content = path.read_bytes()
        options = ElementTree.fromstring(content).iter()
    except OSError as error:
        raise InputError(
            f"the SUMO configuration {path} cannot be read: {error.strerror}"
        ) from error
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not a SUMO configuration: {error}") from error
    names = [
        name.strip()
        for option in options
        if option.tag in ("net-file", "route-files", "additional-files")
        for name in option.get("value", "").split(",")
    ]
    files = [path.parent / name for name in names]
    return digest(b"".join([content, *(file.read_bytes() for file in files if file.is_file())]))
