"""A key for a compiled function, made of what it really uses.

That is its bytecode and, in turn, each function and constant that it names. Comments, docstrings,
line numbers and code that it does not call leave the key as it is. The modules of its functions
and types are part of the key, because a stored kernel imports them by name when it loads.
"""

from __future__ import annotations

import ast
import dis
import enum
import functools
import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.extending import _Intrinsic

from risk_planner.core.jit import Compiled

_TOOLCHAIN = ("jit.py", "kernels.py", "masks.py", "simd.py", "structs.py")
"""These teach Numba types and operators, which code uses without naming them."""
_LIBRARIES = ("builtins", "llvmlite", "math", "numba", "numpy")


class Fingerprint:
    def __init__(self, *values: Any) -> None:
        self._digest = hashlib.blake2b(_toolchain(), digest_size=12)
        self._order: dict[Any, int] = {}
        self.size = 0
        """Of the bytecode that was reached: a guess at the time that it takes to compile."""
        self._add(values)
        self.key = self._digest.hexdigest()

    @property
    def reached(self) -> list[Any]:
        """The functions that were named, however indirectly."""
        return list(self._order)

    def _add(self, value: Any) -> None:
        if isinstance(value, Compiled | FunctionType | _Intrinsic):
            self._note("function", self._order.get(value))
            if value not in self._order:
                self._order[value] = len(self._order)
                self._add(_parts_of(value))
        elif isinstance(value, tuple | list):
            self._note(getattr(value, "_fields", ()), len(value))
            for item in value:
                self._add(item)
        elif isinstance(value, np.ndarray):
            self._note(value.dtype, value.shape, value.tobytes())
        elif isinstance(value, ModuleType):
            self._note(value.__name__)
        elif isinstance(value, enum.EnumMeta):
            self._note(value.__members__)
        elif isinstance(value, type):
            self._note(value.__qualname__, getattr(value, "_fields", ()))
        else:
            self.size += len(value) if isinstance(value, bytes) else 0
            self._note(value)

    def _note(self, *facts: Any) -> None:
        self._digest.update(repr(facts).encode())


@functools.cache
def _parts_of(function: Any) -> Any:
    if isinstance(function, Compiled):
        return function.ingredients()
    if isinstance(function, _Intrinsic):
        return function._defn
    if function.__module__.partition(".")[0] in _LIBRARIES:
        return function.__module__, function.__qualname__
    if function.__code__.co_filename == str(Path(__file__).with_name("simd.py")):
        return function.__qualname__
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    uses = _uses(function.__code__, function.__globals__)
    return [function.__module__, *uses, cells, function.__defaults__]


def _uses(code: CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    """Yield the code's instructions, and then the value of each constant and global in them."""
    steps, values, owner = [], [], None
    for instruction in dis.get_instructions(code):
        name, argument, value = instruction.opname, instruction.argval, None
        if name == "LOAD_GLOBAL":
            values.append(value := namespace.get(argument))
        elif name in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(owner, ModuleType):
            values.append(value := getattr(owner, argument))
        elif isinstance(argument, CodeType):
            values.append([*_uses(argument, namespace)])
            argument = None
        elif name == "KW_NAMES":
            argument = code.co_consts[instruction.arg or 0]
        steps.append((name, argument))
        owner = value
    yield repr((code.co_varnames[: code.co_argcount], steps)).encode()
    yield from values


@functools.cache
def _toolchain() -> bytes:
    sources = []
    for name in _TOOLCHAIN:
        tree = ast.parse(Path(__file__).with_name(name).read_bytes())
        for node in ast.walk(tree):
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                node.value = ast.Constant(None)
        sources.append(ast.dump(tree))
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    return repr((versions, sources)).encode()
