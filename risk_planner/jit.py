"""How this project compiles with Numba.

Compiled code releases the GIL and has no allocator, so it cannot allocate. Arithmetic is strict
IEEE, so that a search repeats exactly in another process.
"""

from __future__ import annotations

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.types import unliteral

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_PACKAGE = Path(__file__).parent


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled functions call."""
    return _once(numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Callable[..., Any]) -> Any:
    """Like `inner`, for a small function that belongs inside its callers' loops."""
    return _once(numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def _once(compiled: Any) -> Any:
    """Stop Numba from compiling a function again for each constant that it is called with."""
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: resolve(list(map(unliteral, args)), kws)
    return compiled


def entry(*sources: str | Path) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function that Python calls, and cache it on disk.

    Numba notices a change only in the function's own file, so the cache folder is named after
    the content of `sources`: the files or folders, within this package unless absolute, that
    hold what the function calls.
    """

    def compile_cached(function: Callable[..., Any]) -> Any:
        config: Any = numba.config
        previous, config.CACHE_DIR = config.CACHE_DIR, str(_cache_root() / _fingerprint(sources))
        try:
            return numba.njit(cache=True, **_OPTIONS)(function)
        finally:
            config.CACHE_DIR = previous

    return compile_cached


@functools.cache
def _cache_root() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        root = Path(chosen) / "risk_planner"
    else:
        root = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
        root /= "risk_planner"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:  # A read-only home: compile in each process rather than fail.
        return Path(tempfile.mkdtemp(prefix="risk_planner-"))
    return root


@functools.cache
def _fingerprint(sources: tuple[str | Path, ...]) -> str:
    digest = hashlib.blake2b(Path(__file__).read_bytes(), digest_size=8)
    for source in sources:
        path = _PACKAGE / source
        for file in sorted(path.glob("*.py")) if path.is_dir() else [path]:
            digest.update(file.read_bytes())
    return digest.hexdigest()
