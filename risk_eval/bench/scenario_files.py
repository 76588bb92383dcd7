"""How a scenario reaches a worker: by its name, as the bytes of its file, or by its path."""

from __future__ import annotations

import contextlib
import dataclasses
import importlib.util
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from risk_eval.bench.jobs import Setup
from risk_eval.bench.versions import digest
from risk_planner.core.errors import InputError
from sim_bridge import Options, open_simulator
from sim_bridge.drives import DriveSimulator
from sim_bridge.scenarios import HIGHWAY_ENV, SUMO, world_of
from sim_bridge.vehicle_simulator import VehicleSimulator


def prepare_scenario(
    scenario: str | Path,
    options: Options,
    seeds: Sequence[int],
    problems: bool = False,
    drive: bytes = b"",
) -> tuple[Setup, Sequence[int]]:
    """Return a setup that has no algorithm yet, and its seeds. A recording's are its cars."""
    world = world_of(scenario, problems)
    options = options if world.has_vehicle else Options()  # A file may repeat the defaults.
    if world is SUMO and not importlib.util.find_spec("libsumo"):
        raise InputError(f"{scenario} needs the sumo extra: pip install 'risk_planner[sumo]'")
    if not isinstance(scenario, Path):
        return Setup(scenario, "", options=options), seeds
    setup = Setup(scenario.stem, "", file=str(scenario), options=options, problems=problems)
    if drive:
        return dataclasses.replace(setup, content=drive), DriveSimulator.seeds
    if world is SUMO:  # A configuration names other files, so it stays where it is.
        return dataclasses.replace(setup, inputs=_sumo_inputs(scenario)), seeds
    with contextlib.closing(
        open_simulator(scenario, options=options, problems=problems)
    ) as simulator:
        assert isinstance(simulator, VehicleSimulator)
        return dataclasses.replace(setup, content=scenario.read_bytes()), simulator.seeds or seeds


def cases_of(scenario: str | Path) -> Sequence[int] | None:
    """Return the seeds of a named scenario that is a fixed list of cases, as a catalogue is."""
    if isinstance(scenario, Path) or world_of(scenario) in (HIGHWAY_ENV, SUMO):  # Slow to open.
        return None
    with contextlib.closing(open_simulator(scenario)) as simulator:
        assert isinstance(simulator, VehicleSimulator)
        return simulator.seeds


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
