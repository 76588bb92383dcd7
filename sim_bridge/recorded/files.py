"""Opening CommonRoad files. Objects of commonroad-io, an optional package, are typed Any."""

from __future__ import annotations

import contextlib
import logging
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sim_bridge.simulator import SimulatorError


def open_scenario(path: Path) -> tuple[Any, dict[int, Any]]:
    """Return the scenario in an XML file or a set of protobuf files, or raise SimulatorError.

    An XML file's planning problems come with it, by their ids.
    """
    try:
        from commonroad.common.file_reader import CommonRoadFileReader
    except ImportError as error:
        raise SimulatorError(
            "CommonRoad scenarios need commonroad-io: pip install 'risk_planner[commonroad]'"
        ) from error
    if not path.is_file():
        raise SimulatorError(f"there is no scenario file {path}")
    try:
        with _without_notices():
            if path.suffix.lower() == ".pb":
                return _open_protobuf(CommonRoadFileReader, path), {}
            scenario, problems = CommonRoadFileReader(path.read_bytes()).open()
            return scenario, problems.planning_problem_dict
    except SimulatorError:
        raise
    except Exception as error:  # The reader meets a bad file with whatever exception comes first.
        # One of its messages quotes the whole of what it was given.
        cause = re.sub(r"b['\"].{200,}['\"] ", "", str(error), flags=re.DOTALL) or repr(error)
        raise SimulatorError(f"{path} cannot be read as a CommonRoad scenario: {cause}") from error


def _open_protobuf(reader: Any, path: Path) -> Any:
    """NAME_T-1.pb holds the traffic, NAME_T-1-SC.pb its planning problems, and MAP.pb the lanes."""
    dynamic = path.with_stem(path.stem.removesuffix("-SC"))
    if not dynamic.is_file():
        raise SimulatorError(
            f"{path} holds only planning problems; {dynamic.name} must be beside it"
        )
    try:
        meta = reader(filename_dynamic=str(dynamic)).open_dynamic().dynamic_meta_information
    except Exception as error:
        raise SimulatorError(
            f"{dynamic} is not the dynamic file of a CommonRoad 2024 protobuf scenario. Name that "
            "file and not its map; save a scenario in the older one-file protobuf format as XML"
        ) from error
    name = meta.scenario_id
    map_name = f"{name.country_id}_{name.map_name}-{name.map_id}.pb"
    maps = [path.with_name(prefix + map_name) for prefix in ("", "C-")]
    found = next((each for each in maps if each.is_file()), None)
    if found is None:
        raise SimulatorError(f"{path} needs its map, {map_name}, in the same folder")
    return reader(filename_map=str(found), filename_dynamic=str(dynamic)).open_map_dynamic()


@contextlib.contextmanager
def _without_notices() -> Iterator[None]:
    """commonroad-io remarks on each element that is in an older form than its newest."""
    log = logging.getLogger("commonroad")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        log.setLevel(level)
