"""Machine code on disk: a file for each version of each kernel. It can be deleted at any time.

A file ends in a checksum, since damaged machine code would load, and then crash the process.
"""

from __future__ import annotations

import atexit
import contextlib
import fcntl
import functools
import hashlib
import os
import pickle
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
"""This many versions of one kernel are kept, so that a few checkouts can share the cache."""
_MAX_UNUSED_TIME = 30 * 86_400.0
"""A kernel that has not been loaded for this long is deleted [s]."""
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@functools.cache
def folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "risk_planner"


@functools.cache
def writable_folder() -> Path:
    """Where new kernels go: the cache, or if that is read-only, a folder for this process."""
    try:
        folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder()).close()
    except OSError:
        scratch = tempfile.mkdtemp(prefix="risk_planner-")
        atexit.register(shutil.rmtree, scratch, ignore_errors=True)
        return Path(scratch, folder().name)
    return folder()


class CachedKernel(NullCache):
    """One version of one kernel, in the role of a Numba dispatcher's cache."""

    def __init__(self, name: str, key: str) -> None:
        self._name = f"{name}-{key}.kernel"

    def is_stored(self) -> bool:
        return self._read() is not None

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if (payload := self._read()) is None:
            return None
        with contextlib.suppress(OSError):
            os.utime(folder() / self._name)
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        payload = serialize.dumps(result._reduce())
        with contextlib.suppress(OSError):  # A full disk costs only time.
            write_whole(writable_folder() / self._name, payload + self._checksum(payload))
            delete_stale(writable_folder())

    @contextlib.contextmanager
    def claimed(self, wait: bool) -> Iterator[bool]:
        """Keep other processes from compiling it too. Yield False if one is, and not `wait`."""
        with contextlib.ExitStack() as stack:
            is_ours = True
            try:
                if not self.is_stored():
                    lock = (writable_folder() / self._name).with_suffix(".lock")
                    lock.parent.mkdir(parents=True, exist_ok=True)
                    file = stack.enter_context(lock.open("w"))
                    fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                    stack.callback(lock.unlink, missing_ok=True)
            except OSError as error:  # With no lock to be had, the worst is to compile it twice.
                is_ours = not isinstance(error, BlockingIOError)
            yield is_ours

    def _read(self) -> bytes | None:
        for place in (folder, writable_folder):
            with contextlib.suppress(OSError):
                content = (place() / self._name).read_bytes()
                payload, checksum = content[:-_CHECKSUM_BYTES], content[-_CHECKSUM_BYTES:]
                if checksum == self._checksum(payload):
                    return payload
        return None

    def _checksum(self, payload: bytes) -> bytes:
        """It covers the name, so that one kernel cannot pass for another."""
        return hashlib.sha256(self._name.encode() + payload).digest()


def delete_stale(cache: Path) -> None:
    """Delete kernels that have long been unused, and all but the latest versions of each."""
    own = [*cache.glob("*.kernel"), *cache.glob("*.lock")]
    versions: Counter[str] = Counter()
    for used, path in sorted(((path.stat().st_mtime, path) for path in own), reverse=True):
        versions[name := path.stem.rpartition("-")[0] + path.suffix] += 1
        if versions[name] > VERSIONS_KEPT or time.time() - used > _MAX_UNUSED_TIME:
            path.unlink(missing_ok=True)
