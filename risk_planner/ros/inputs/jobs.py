"""Work that may take longer than a tick: digesting a road, and finding a route.

A job is a pure function that one tick starts, and that tick or a later one takes up. Which one is
all that depends on the clock. The node records it, and so replay makes the same scenes again.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from enum import IntFlag
from typing import Any, TypeVar

_T = TypeVar("_T")

_GRACE = 0.005
"""How long a tick waits for a job that it has started, so that a small one is not put off [s]."""
_SWITCH_INTERVAL = 1e-4
"""How long a job may keep the GIL from a tick, which asks for it after every kernel [s]."""


class Job(IntFlag):
    """As in the DecisionDetails message."""

    NONE = 0
    ROAD = 1
    ROUTE = 2


class Jobs:
    """Holds at most one job of each kind, and runs it in the tick that takes it up."""

    def __init__(self) -> None:
        self.unfinished = Job.NONE
        """Those that this tick has had to do without."""
        self._late = Job.NONE
        self._held: dict[Job, Callable[[], Any]] = {}

    def begin_tick(self, late: Job) -> None:
        """The `late` jobs count as unfinished in this tick."""
        self._late, self.unfinished = late, Job.NONE

    def holds(self, kind: Job) -> bool:
        return kind in self._held

    def poll(self, kind: Job, work: Callable[[], _T]) -> _T | None:
        """Start `work`, unless a job of its kind is held. Return that job's result, or None."""
        if kind not in self._held:
            self._held[kind] = self._start(kind, work)
        if not self._is_finished(kind):
            self.unfinished |= kind
            return None
        return self._held.pop(kind)()

    def close(self) -> None:
        pass

    def _start(self, kind: Job, work: Callable[[], _T]) -> Callable[[], _T]:
        return work

    def _is_finished(self, kind: Job) -> bool:
        return kind not in self._late


class ThreadedJobs(Jobs):
    """Runs them on another thread."""

    def __init__(self) -> None:
        super().__init__()
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="jobs")
        self._running: dict[Job, Future[Any]] = {}
        self._usual_interval = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_INTERVAL)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        sys.setswitchinterval(self._usual_interval)

    def _start(self, kind: Job, work: Callable[[], _T]) -> Callable[[], _T]:
        future = self._pool.submit(work)
        if not wait([future], _GRACE).done:
            self._running[kind] = future
        return future.result

    def _is_finished(self, kind: Job) -> bool:
        if kind in self._running and self._running[kind].done():
            del self._running[kind]
        return kind not in self._running
