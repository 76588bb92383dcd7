"""Reading `risk-planner bench`'s options into a campaign."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from risk_eval.bags.files import METADATA, is_bag
from risk_eval.bench.campaign import CONTROLLERS, Campaign, Curve
from risk_eval.bench.metrics.paper import REPORTED
from risk_eval.endurance.itinerary import PARTS, STRESS, TOWN_SHARE, Endurance
from risk_eval.replay.bag_options import read_drive, refuse_closed_loop_options
from risk_planner import PlannerConfig
from risk_planner.config import LEARNED_ALGORITHMS, NO_SEARCH, SEARCH_ALGORITHMS
from risk_planner.config import PRESETS as CONFIG_PRESETS
from risk_planner.core.errors import InputError
from risk_planner.parameters import choose, suggest
from risk_planner.plugins import LearnedPolicy
from risk_planner.ros.parameter_file import NODE_NAME, Parameters, read_assignment, read_values
from sim_bridge import Options, VehicleDescription, hazards
from sim_bridge.scenarios import (
    HAZARDS,
    HIGHWAY_ENV,
    NAMES,
    PROBLEMS,
    RECORDINGS,
    SUFFIXES,
    SUMO,
    world_of,
)
from sim_bridge.simulator import REFERENCES
from sim_bridge.stress import parse_stress
from sim_bridge.vehicle.description import VEHICLE_PARAMETERS

ALGORITHMS = (*SEARCH_ALGORITHMS, *LEARNED_ALGORITHMS, NO_SEARCH, *REFERENCES)
MAX_SEEDS = 100_000
"""The most seeds of one campaign."""
MAX_KILOMETRES = 100_000
"""The longest endurance run [km]."""
_PLAIN: dict[str, Any] = {"scenario": ["highway-fast"], "seeds": ["10000-10009"]}
_CURVES = _PLAIN | {"scenario": [f"hazards-{group}" for group in hazards.GROUPS]}
_ENDURANCE: dict[str, Any] = {
    "scenario": [name for names in PARTS.values() for name in names],
    "seeds": ["10000"],
    "stress": ["+".join(STRESS)],
}
PRESETS: dict[str, dict[str, Any]] = {
    "quick": {
        "scenario": ["highway-fast", "intersection", "roundabout"],
        "algorithm": (*SEARCH_ALGORITHMS, *HIGHWAY_ENV.references),
        "seeds": ["10000-10004"],
    },
    "paper": {
        "scenario": list(REPORTED),
        "algorithm": SEARCH_ALGORITHMS + LEARNED_ALGORITHMS,
        "seeds": ["10000-10029"],
        "settings": CONFIG_PRESETS["paper"],
    },
}


def read_campaign(arguments: argparse.Namespace) -> Campaign:
    """Options outrank the parameter file, which outranks the preset."""
    endurance = read_endurance(arguments)
    usual = _ENDURANCE if endurance else _CURVES if arguments.curves else _PLAIN
    preset = PRESETS.get(arguments.preset, usual)
    stresses = _words(arguments.stress or preset.get("stress", ["none"]))
    values = read_values(arguments.params) if arguments.params else {}
    for assignment in arguments.set or ():
        name, text = _split(assignment, VEHICLE_PARAMETERS)
        values[name] = _value(name, text)
    config = Parameters().updated({**preset.get("settings", {}), **values}).config
    policies = _policies(arguments.policy or filter(None, [config.policy_file]))
    problems = arguments.problems is not None
    named = [*(arguments.scenario or ()), *(arguments.problems or ())] or preset["scenario"]
    scenarios = _unique(scenario for text in named for scenario in _scenario(text))
    options = Options(VehicleDescription.of(values), arguments.trip_length, arguments.time_limit)
    bags = _drive_names([path for path in scenarios if isinstance(path, Path) and is_bag(path)])
    if not bags:
        refuse_closed_loop_options(arguments)
    scenarios = [bags.get(scenario, scenario) for scenario in scenarios]
    worlds = {world_of(scenario, problems) for scenario in scenarios}
    if problems and PROBLEMS not in worlds:
        raise InputError("--problems needs CommonRoad files, or a folder of them")
    if arguments.solutions and not problems:
        raise InputError("--solutions needs --problems")
    if arguments.every < 1:
        raise InputError(f"--every must be at least 1, not {arguments.every}")
    drivers = [policy.algorithm for policy in policies] if arguments.policy else [config.algorithm]
    if worlds == {SUMO} and not endurance:
        drivers.append("sumo")
    algorithms = arguments.algorithm or preset.get("algorithm") or drivers
    controllers = _words(arguments.controller) if arguments.controller else []
    if controllers and worlds == {HIGHWAY_ENV}:
        raise InputError("--controller does not apply to highway-env, which has its own ego")
    if arguments.seeds and RECORDINGS in worlds:
        print("a recording has no seeds: each of its cars is the ego in turn", file=sys.stderr)
    if arguments.curves and (arguments.algorithm or arguments.sweep or arguments.preset):
        raise InputError("--curves takes the place of --algorithm, --sweep and --preset")
    if arguments.curves and worlds != {HAZARDS}:
        raise InputError("--curves is for the hazards, and applies to no other scenario")
    return Campaign(
        scenarios=scenarios,
        algorithms=_unique(choose("algorithm", name, ALGORITHMS) for name in _words(algorithms)),
        seeds=read_seeds(arguments.seeds or preset["seeds"]),
        config=config,
        stresses=_unique(parse_stress(text) for text in stresses),
        sweeps=dict(_sweep(text) for text in arguments.sweep or ()),
        policies=policies,
        convergence=arguments.convergence or bool(arguments.preset),
        controllers=_unique(choose("controller", name, CONTROLLERS) for name in controllers),
        curves=[curve for text in _unique(arguments.curves or ()) for curve in _curve(text)],
        options=options,
        contents={
            name: read_drive(bag, arguments, values).to_json().encode()
            for bag, name in bags.items()
        },
        problems=problems,
        all_cases=not arguments.seeds,
        every=arguments.every,
    )


def read_endurance(arguments: argparse.Namespace) -> Endurance | None:
    kilometres, share = arguments.endurance, arguments.town_share
    if kilometres is None:
        if share is not None:
            raise InputError("--town-share needs --endurance")
        return None
    for name in (
        "scenario",
        "preset",
        "curves",
        "convergence",
        "policy",
        "problems",
        "trip_length",
    ):
        if getattr(arguments, name):
            raise InputError(f"--{name.replace('_', '-')} does not apply to --endurance")
    if arguments.every != 1:
        raise InputError("--every does not apply to --endurance")
    if not 0 < kilometres <= MAX_KILOMETRES:
        raise InputError(
            f"--endurance takes over 0 and up to {MAX_KILOMETRES} km, not {kilometres}"
        )
    if share is not None and not 0 <= share <= 1:
        raise InputError(f"--town-share must be from 0 to 1, not {share}")
    first, *more = read_seeds(arguments.seeds or _ENDURANCE["seeds"])
    if more:
        raise InputError("--endurance takes one number as --seeds: the seed that it starts from")
    return Endurance(kilometres, TOWN_SHARE if share is None else share, first)


def read_seeds(texts: Iterable[str]) -> list[int]:
    """Read numbers and inclusive ranges, such as `0-29,40`."""
    seeds: set[int] = set()
    for word in _words(texts):
        match = re.fullmatch(r"(\d{1,18})(?:\s*[-\N{EN DASH}]\s*(\d{1,18}))?", word)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            raise InputError(f"seeds are whole numbers or rising ranges such as 0-29, not {word!r}")
        if len(seeds) + len(span) > MAX_SEEDS:
            raise InputError(f"{word!r} takes the seeds past the limit of {MAX_SEEDS}")
        seeds.update(span)
    return sorted(seeds)


def _words(texts: Iterable[str]) -> list[str]:
    given = ",".join(texts)
    if not (words := [word.strip() for word in given.split(",") if word.strip()]):
        raise InputError(f"expected one or more values, not {given!r}")
    return words


def _unique(items: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(items))


def _scenario(text: str) -> tuple[str | Path, ...]:
    path = Path(text).expanduser().resolve()
    if text.lower().endswith(SUFFIXES):
        return (path,)
    groups = {"all": HIGHWAY_ENV.scenarios, "sumo-all": SUMO.scenarios}
    known = (*NAMES, *groups)
    if text and text not in known and (is_bag(path) or path.is_dir()):
        return (path,) if is_bag(path) else _files_in(path)
    names = [choose("scenario", word, known) for word in _words([text])]
    return tuple(member for name in names for member in groups.get(name, (name,)))


def _drive_names(bags: list[Path]) -> dict[Path, Path]:
    """Return the path under which each bag's drive is known. No such file is written."""
    places = [bag.parent if bag.name == METADATA else bag for bag in bags]
    depth = 1 if len({place.name for place in places}) == len(places) else 2
    names = ("-".join(place.parts[1:][-depth:]) for place in places)
    return {bag: bag / f"{name}.json" for bag, name in zip(bags, names, strict=True)}


def _files_in(folder: Path) -> tuple[Path, ...]:
    """Hidden files are left out, such as the `._NAME` that macOS puts beside each."""
    names = sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
    if not (files := tuple(folder / name for name in names if name.lower().endswith(SUFFIXES))):
        raise InputError(f"the folder {folder} holds no scenario ({', '.join(SUFFIXES)})")
    return files


def _split(assignment: str, also_known: Iterable[str] = ()) -> tuple[str, str]:
    name, equals, text = assignment.partition("=")
    name = name.strip().removesuffix(":")
    if not equals:
        raise InputError(f"expected NAME=VALUE, not {assignment!r}")
    if name not in (known := [*PlannerConfig.parameters(), *also_known]):
        raise InputError(f"unknown parameter {name!r}{suggest(name, known)}")
    return name, text


def _value(name: str, text: str) -> Any:
    return read_assignment(f"{name}:={text}", f"/{NODE_NAME}")[name]


def _sweep(assignment: str) -> tuple[str, list[Any]]:
    name, values = _swept(assignment)
    return name, _unique(values)


def _swept(assignment: str) -> tuple[str, list[Any]]:
    name, text = _split(assignment)
    if name in ("algorithm", "policy_file"):
        raise InputError(f"{name} cannot be swept: give several to --algorithm or --policy")
    return name, [_value(name, word) for word in _words([text])]


def _curve(text: str) -> list[Curve]:
    """Read `ALGORITHM`, and any number of `:NAME=A,B`, which are swept in step."""
    name, *assignments = re.split(r":(?!=)", text)
    algorithm = choose("algorithm", name, ALGORITHMS)
    if assignments and algorithm in REFERENCES:
        raise InputError(f"{algorithm} has no parameters to sweep")
    sweeps = dict(map(_swept, assignments))
    if len({len(values) for values in sweeps.values()}) > 1:
        raise InputError(f"{' and '.join(sweeps)} are swept in step, and need as many values each")
    points = _unique(zip(*sweeps.values(), strict=True)) or [()]
    return [
        Curve(algorithm, {name: [value] for name, value in zip(sweeps, point, strict=True)})
        for point in points
    ]


def _policies(places: Iterable[Path | str]) -> list[LearnedPolicy]:
    paths = []
    for place in (Path(place).expanduser() for place in places):
        if not (found := sorted(place.glob("*.npz")) if place.is_dir() else [place]):
            raise InputError(f"the folder {place} holds no .npz policy")
        paths += found
    policies = [LearnedPolicy.load(path) for path in paths]
    return list({policy.to_bytes(): policy for policy in policies}.values())
