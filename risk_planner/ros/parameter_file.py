"""Reading ROS parameter files as people write them, without ROS.

A value is read as the type of the parameter that it sets. A setting is applied, or refused.
"""

from __future__ import annotations

import contextlib
import difflib
import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from risk_planner.config import PlannerConfig
from risk_planner.core.yaml_file import Key, YamlError, parse_yaml, read_yaml
from risk_planner.migration import RETIRED, migrated_file
from risk_planner.parameters import Parameter, ParameterError, suggest
from risk_planner.ros.settings import NodeSettings

VERSION = 2
NODE_NAME = "planner"
PARAMETERS = {**PlannerConfig.parameters(), **NodeSettings.parameters()}
ROS_PARAMETERS = {
    "use_sim_time": Parameter(False, "Take ROS time from /clock."),
    "start_type_description_service": Parameter(True, "Offer that service."),
}
"""What every ROS node has."""

_KNOWN = {**PARAMETERS, **ROS_PARAMETERS}
_MARKER = "ros__parameters"
_OTHER_NODES = ("follower", "bridge", "bag_player")
"""The package's other nodes, which share some names with the planner."""
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_MISSPELT_NODE = 0.8
"""A section's name that is this like `planner`, by difflib's ratio, is taken for it."""
_MISSPELT_IN_SECTION = 0.9
"""A name that is this like a parameter's counts towards its section being a planner's."""
_MISSPELT_IN_SHARED = 0.7
"""Under a wildcard, a name that is less like every parameter's is taken for another node's."""
_LOG = logging.getLogger(__name__)

Section = tuple[str, dict[Key, Any]]
"""A node's name, which may have wildcards, and its entries."""


@dataclass(frozen=True)
class Parameters:
    """Everything that a parameter file can set."""

    config: PlannerConfig = field(default_factory=PlannerConfig)
    """The planner's settings."""
    settings: NodeSettings = field(default_factory=NodeSettings)
    """The node's own settings: its inputs, its vehicle and its road."""

    def values(self) -> dict[str, Any]:
        """Return the value of every parameter, by its name."""
        return {**vars(self.config), **vars(self.settings)}

    def updated(self, values: Mapping[str, Any]) -> Parameters:
        """Return a copy with `values` set, leaving aside ROS's own parameters."""
        for name in values:
            _spec(name)
        config, settings = (
            {name: values[name] for name in part.parameters() if name in values}
            for part in (PlannerConfig, NodeSettings)
        )
        return Parameters(self.config.updated(config), self.settings.updated(settings))


def read_values(path: Path | str, node: str | None = None) -> dict[str, Any]:
    """Return just the checked values that a file sets for `node`, a name such as /ego/planner.

    With no node, they are those of the planner in whichever namespace the file puts it.
    """
    with blaming(path):
        root = _entries(read_yaml(path))
        version = root.get(Key("version"))
        values = _setting("version", version, shared=False) if version else {}
        for pattern, entries in _choose_sections(root, node):
            for name, entry in entries.items():
                with blaming(f"line {name.line}"):
                    values.update(_setting(name, entry, shared=pattern.endswith("*")))
    version = values.pop("version", None)
    return values if version == VERSION else migrated_file(values, version, path)


def read_assignment(text: str, node: str) -> dict[str, Any]:
    """Return what `-p [node:]name:=value` on the command line sets for `node`."""
    target, separator, value = text.partition(":=")
    pattern, _, name = target.rpartition(":")
    if not separator:
        raise ParameterError(f"expected name:=value, not {text!r}")
    if pattern and not _matches(pattern, node):
        return {}
    is_text = name in _KNOWN and isinstance(_KNOWN[name].default, str)
    if is_text and not value.startswith(("'", '"')):  # A bare path is not YAML.
        return {name: _KNOWN[name].check(name, value)}
    with blaming(name):
        entry = parse_yaml(value)
    values = _setting(name, entry, shared=not pattern)
    values.pop("version", None)
    return values


def read_foreign_section(path: Path | str) -> dict[Any, Any]:
    """Return the unchecked entries of another program's parameter file for one node."""
    with blaming(f"{path} is not a ROS parameter file that can be used"):
        sections = list(_sections(_entries(read_yaml(path))))
        if len(sections) != 1:
            raise ParameterError(f"it needs one `{_MARKER}:` section, and has {len(sections)}")
    return sections[0][1]


@contextlib.contextmanager
def blaming(place: object) -> Iterator[None]:
    try:
        yield
    except (ParameterError, YamlError) as error:
        raise ParameterError(f"{place}: {error}") from None


def _entries(content: Any) -> dict[Key, Any]:
    if content and not isinstance(content, dict):
        raise ParameterError("expected lines of `name: value`")
    return content or {}


def _sections(entries: dict[Key, Any], names: tuple[str, ...] = ()) -> Iterator[Section]:
    """Yield each node name, with nested namespaces joined, and its parameters."""
    for name, entry in entries.items():
        if name == _MARKER:
            with blaming(f"line {name.line}"):
                section = "/".join(names) or "/**", _entries(entry)
            yield section
        elif suggest(name, [_MARKER]):
            raise ParameterError(f"unknown section {name!r}{suggest(name, [_MARKER])}")
        elif isinstance(entry, dict):
            yield from _sections(entry, (*names, name.rstrip("/")))
        elif entry and (names or name != "version"):
            raise ParameterError(f"line {name.line}: {name} must be indented under `{_MARKER}:`")


def _choose_sections(root: dict[Key, Any], node: str | None) -> list[Section]:
    """Return the sections that apply, the most specific last."""
    if not any(isinstance(entry, dict) for entry in root.values()):
        return [(NODE_NAME, root)]  # Bare `name: value` lines.
    sections = list(_sections(root))
    if node is None and len(sections) == 1:
        return sections
    planners = [pattern for pattern, entries in sections if _is_for_a_planner(pattern, entries)]
    node = node or _only_planner(planners)
    chosen = [section for section in sections if _matches(section[0], node)]
    if not chosen:
        found = ", ".join(pattern for pattern, _ in sections) or "none"
        raise ParameterError(f"it has no section for the node {node} or /**; it has: {found}")
    _refuse_lost_sections(planners, node)
    return sorted(chosen, key=lambda section: ("*" not in section[0], len(section[0])))


def _is_for_a_planner(pattern: str, entries: dict[Key, Any]) -> bool:
    """Judge by name and content. One word alone, such as `rate`, may be any node's."""
    last = pattern.rpartition("/")[2]
    if last in _OTHER_NODES or last == "**":
        return False
    names = [name for name in entries if name not in (*ROS_PARAMETERS, "version")]
    ours = [name for name in names if _resembles(name, list(PARAMETERS), _MISSPELT_IN_SECTION)]
    is_named_so = NODE_NAME in last.lower() or _resembles(last, [NODE_NAME], _MISSPELT_NODE)
    is_telling = is_named_so or any("_" in name for name in ours)
    return last == NODE_NAME or (is_telling and 2 * len(ours) > len(names))


def _only_planner(patterns: list[str]) -> str:
    """Return the full name of the one node that the patterns are for."""
    nodes = {
        "/" + re.sub(r"\*+", NODE_NAME, pattern.replace("**/", "")).lstrip("/")
        for pattern in patterns
    }
    for node in sorted(nodes) or [f"/{NODE_NAME}"]:
        if all(_matches(pattern, node) for pattern in patterns):
            return node
    raise ParameterError(f"it has several planners: {', '.join(sorted(patterns))}")


def _refuse_lost_sections(planners: list[str], node: str) -> None:
    """A planner's section that misses the node is a mistake, unless it is another vehicle's."""
    namespace = node.rpartition("/")[0]
    missed = [pattern for pattern in planners if not _matches(pattern, node)]
    has_its_own = len(missed) < len(planners)
    for pattern in missed:
        place, _, name = pattern.rpartition("/")
        is_elsewhere = not _matches(pattern, f"{namespace}/{name}")
        if not (is_elsewhere and (has_its_own or (place and namespace))):
            raise ParameterError(
                f"the section {pattern!r} has a planner's parameters, but this node is {node}. "
                "Rename the section, or move it to another file if it is another node's"
            )
        if not has_its_own:
            _LOG.warning("the section %r does not apply to the node %s", pattern, node)


def _matches(pattern: str, node: str) -> bool:
    """Match as ROS does, except that a bare name applies in every namespace."""
    if "/" not in pattern:
        pattern = f"**/{pattern}"
    wildcards = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    parts = [wildcards.get(part, "/" + re.escape(part)) for part in pattern.split("/") if part]
    return re.fullmatch("".join(parts), node) is not None


def _resembles(word: str, known: list[str], cutoff: float) -> bool:
    return bool(difflib.get_close_matches(word.lower(), known, cutoff=cutoff))


def _spec(name: str) -> Parameter:
    if name not in _KNOWN:
        raise ParameterError(f"unknown parameter {name!r}{suggest(name, _KNOWN)}")
    return _KNOWN[name]


def _setting(name: str, entry: Any, shared: bool) -> dict[str, Any]:
    """Check one entry. Where it is `shared` with other nodes, a foreign name is passed over."""
    if name in RETIRED:
        return {}
    if name == "version":
        if (version := _scalar(entry, VERSION)) not in range(1, VERSION + 1):
            raise ParameterError(f"this release reads versions 1 to {VERSION}, not {version!r}")
        return {name: version}
    if isinstance(entry, dict) and _is_for_a_planner(name, entry):
        raise ParameterError(f"the parameters under {name} belong directly under `{_MARKER}:`")
    if name.startswith("qos_overrides") and not shared:
        raise ParameterError("qos_overrides has no effect; set ego_reliability and its like")
    bare_name = name.removeprefix(f"{NODE_NAME}.")
    if shared and not _resembles(bare_name, list(_KNOWN), _MISSPELT_IN_SHARED):
        _LOG.warning("ignoring %r, which is not a parameter of the planner", name)
        return {}
    spec = _spec(name)
    value: Any
    if isinstance(entry, dict):
        raise ParameterError(f"{name} takes a value, not a section")
    if isinstance(entry, list):
        value = [_scalar(item, 0.0) for item in entry]
    elif isinstance(spec.default, tuple) and not entry:
        value = []
    else:
        value = _scalar(entry, spec.default)
    return {str(name): spec.check(name, value)}


def _scalar(entry: Any, default: object) -> Any:
    """Return the value in the type of `default` if it can have it, and otherwise as text."""
    if isinstance(entry, list | dict):
        return "a nested list or section"
    text = entry or ""
    if isinstance(default, bool):
        return _TRUTH.get(text.strip().lower(), text)
    if isinstance(default, str):
        return text
    for number in (int, float):
        with contextlib.suppress(ValueError, OverflowError):
            float(number(text))  # An integer of hundreds of digits overflows; as a float it is inf.
            return number(text)
    return text
