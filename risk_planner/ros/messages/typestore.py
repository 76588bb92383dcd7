"""Message types without ROS: the standard ones, this package's, Autoware's and CARLA's."""

from __future__ import annotations

import ast
import os
import re
import struct
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.serde import SerdeError
from rosbags.typesys import (
    Stores,
    TypesysError,
    get_types_from_idl,
    get_types_from_msg,
    get_typestore,
)
from rosbags.typesys.store import Typestore

from risk_planner.ros.messages.stack_definitions import FIELDS

_IDL_HEADING = re.compile(r"^={80}\r?\nIDL: .*\n", re.MULTILINE)
MISMATCH = (SerdeError, struct.error, LookupError, ValueError, OverflowError, AssertionError)
"""What decoding raises for data that does not fit a definition."""


@cache
def known_types(distribution: Stores = Stores.ROS2_JAZZY) -> Typestore:
    """Return the types that need no definition from a bag. The store is shared: add nothing."""
    texts = {name: "\n".join(fields) for name, fields in FIELDS.items()}
    texts |= {f"risk_planner/msg/{file.stem}": file.read_text("utf-8") for file in _own_files()}
    types = {}
    for name, text in texts.items():
        types.update(get_types_from_msg(text, name))
    store = get_typestore(distribution)
    store.register(types)
    return store


def bag_type(name: str) -> Any:
    """Return rosbags' class for a known type, as `ros_type` returns rclpy's."""
    return known_types().types[name]


def installed_types(type_name: str) -> Typestore:
    """Return a type as the sourced ROS installation defines it, or else as it is known here.

    A stack's packages may be newer than its `definitions`, and a bag must embed what was sent.
    """
    store = get_typestore(Stores.EMPTY)
    store.register(parts_of(type_name, _installed_definition))
    return store


def _installed_definition(name: str) -> Any:
    if file := next((path for path in _in_ros_shares(f"{name}.msg") if path.is_file()), None):
        return get_types_from_msg(file.read_text("utf-8"), name)[name]
    if name not in known_types().fielddefs:
        raise LookupError(f"no definition of the message type {name} is installed")
    return known_types().fielddefs[name]


def parts_of(type_name: str, define: Callable[[str], Any]) -> dict[str, Any]:
    """Return the definitions of a type and of all that it holds, as `define` gives each."""
    types: dict[str, Any] = {}
    wanted = [type_name]
    while wanted:
        if (name := wanted.pop()) in types:
            continue
        types[name] = define(name)
        for _, (node, detail) in types[name][1]:
            if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
                node, detail = detail[0]
            if node == Nodetype.NAME:
                wanted.append(detail)
    return types


def build(type_name: str, /, **fields: Any) -> Any:
    """Make a message of a known type. A nested one may be a dict.

    A field that is left out has the default of its .msg file, or else zero.
    """
    store = known_types()
    fields = _own_defaults().get(type_name, {}) | fields
    values = {
        name: _value(description, fields.pop(name, None))
        for name, description in store.fielddefs[type_name][1]
    }
    return store.types[type_name](**values, **fields)


def _value(description: Any, given: Any) -> Any:
    node, detail = description
    if node == Nodetype.NAME:
        whole = given is not None and not isinstance(given, Mapping)
        return given if whole else build(detail, **(given or {}))
    if node == Nodetype.BASE:
        zero = "" if detail[0] == "string" else _dtype(detail[0]).type(0).item()
        return zero if given is None else given
    element, size = detail
    fixed_size = size if node == Nodetype.ARRAY else 0
    if element[0] == Nodetype.BASE and element[1][0] != "string":
        dtype = _dtype(element[1][0])
        return np.zeros(fixed_size, dtype) if given is None else np.array(given, dtype)
    return [_value(element, item) for item in ([None] * fixed_size if given is None else given)]


def _dtype(base_type: str) -> np.dtype[Any]:
    return np.dtype("uint8" if base_type in ("byte", "char") else base_type)


@cache
def _own_defaults() -> dict[str, dict[str, Any]]:
    """Read the lines of the form `type name default`, since rosbags drops the default."""
    defaults: dict[str, dict[str, Any]] = {}
    for file in _own_files():
        lines = (line.partition("#")[0].split() for line in file.read_text("utf-8").splitlines())
        defaults[f"risk_planner/msg/{file.stem}"] = {
            words[1]: ast.literal_eval(words[2].capitalize()) for words in lines if len(words) == 3
        }
    return defaults


def _own_files() -> list[Path]:
    """Find msg/*.msg: copied into an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
    for folder in (package / "msg_definitions", package.parent / "msg"):
        if (folder / "Decision.msg").is_file():
            return sorted(folder.glob("*.msg"))
    raise FileNotFoundError("risk_planner's .msg files are not installed; install it again")


def _in_ros_shares(relative_path: str) -> Iterator[Path]:
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        yield Path(prefix, "share", relative_path)


def embedded_types(type_name: str, definition: str) -> Typestore | None:
    """Return a type as a bag defines it, in .msg or IDL syntax; None if that is unusable."""
    if not definition:
        return None
    text = definition.replace("\r\n", "\n")
    store = get_typestore(Stores.EMPTY)
    try:
        if _IDL_HEADING.match(text):
            for part in _IDL_HEADING.split(text)[1:]:
                store.register(get_types_from_idl(part))
        else:
            store.register(get_types_from_msg(text, type_name))
        store.get_msgdef(type_name)
    except (TypesysError, LookupError, SyntaxError, RecursionError):
        return None
    return store
