"""Machine code on disk: a file for each version of each kernel. It can be deleted at any time."""

from __future__ import annotations

import contextlib
import fcntl
import functools
import os
import pickle
import re
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from risk_planner.core.files import write_whole

VERSIONS_KEPT = 6
"""Of one kernel, so that a few checkouts can share the cache."""
LONGEST_UNUSED = 30 * 86_400.0
"""[s]"""
_OWN_NAME = re.compile(r".*\.(kernel|lock)|[0-9a-f]{16}")
"""The last is a folder of release 0.1. The rest of the cache, such as the bench store, is left."""


@functools.cache
def folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    path = Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "risk_planner"
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError:  # A read-only home: compile in each process rather than fail.
        path = Path(tempfile.mkdtemp(prefix="risk_planner-")) / "risk_planner"
        path.mkdir()
    return path


class CachedKernel(NullCache):
    """One version of one kernel, in the role of a Numba dispatcher's cache."""

    def __init__(self, name: str, key: str) -> None:
        self.path = folder() / f"{name}-{key}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            payload = pickle.loads(self.path.read_bytes())
            self.path.touch()
        except Exception:  # Missing or damaged: it is compiled again.
            return None
        return CompileResult._rebuild(context, *payload)

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk costs only time.
            write_whole(self.path, serialize.dumps(result._reduce()))
            delete_stale(folder())

    @contextlib.contextmanager
    def claimed(self, wait: bool) -> Iterator[bool]:
        """Keep other processes from compiling it too. Yield False if one is, and not `wait`."""
        lock = self.path.with_suffix(".lock")
        lock.parent.mkdir(parents=True, exist_ok=True)
        with lock.open("w") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except BlockingIOError:
                yield False
                return
            yield True
            lock.unlink(missing_ok=True)


def delete_stale(cache: Path) -> None:
    """Delete kernels that have long been unused, and all but the latest versions of each."""
    own = [path for path in cache.iterdir() if _OWN_NAME.fullmatch(path.name)]
    versions: Counter[str] = Counter()
    for used, path in sorted(((path.stat().st_mtime, path) for path in own), reverse=True):
        versions[name := path.stem.rpartition("-")[0] + path.suffix or path.name] += 1
        if versions[name] > VERSIONS_KEPT or time.time() - used > LONGEST_UNUSED:
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)
