"""Running jobs side by side, in local processes or on a Dask cluster."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any

from risk_eval.bench.drive import drive
from risk_eval.bench.jobs import Job
from risk_eval.bench.store import Result
from risk_eval.bench.versions import machine
from risk_eval.errors import InputError
from risk_planner import __version__
from risk_planner.parameters import ParameterError

ATTEMPTS = 3
"""A job that has seen this many workers die is taken to be the cause."""
Finished = Generator[tuple[Job, Result], None, None]
_ONE_AT_A_TIME = threading.Lock()


def run_job(job: Job) -> Result:
    """Run one job in this process."""
    if job.setup.key != job.key:
        raise InputError(
            f"a worker's code or libraries differ from those that planned {job}; it has "
            f"{job.setup.identity()['libraries']}. Install the same versions everywhere"
        )
    # Episodes in threads of one process would take turns at the GIL, on each other's deadlines.
    with _ONE_AT_A_TIME:
        return {**drive(job.setup, job.seed), "machine": machine(), "release": __version__}


def run_locally(
    jobs: Sequence[Job], workers: int, work: Callable[[Job], Result] = run_job
) -> Finished:
    """Yield results as they finish. A worker that dies is replaced, and its job is run again."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    waiting = deque(jobs)
    deaths: Counter[Job] = Counter()
    crew = [_Worker(work) for _ in jobs[:workers]]
    try:
        while True:
            for worker in crew:
                if waiting and not worker.job:
                    worker.give(waiting.popleft())
            busy = {worker.pipe: (worker, worker.job) for worker in crew if worker.job}
            if not busy:
                break
            ready: Any = wait(busy)[0]
            worker, job = busy[ready]
            if (result := worker.take()) is not None:
                yield job, result
                continue
            print(f"a worker died during {job}", file=sys.stderr)
            worker.stop()
            crew[crew.index(worker)] = _Worker(work)
            deaths[job] += 1
            if deaths[job] < ATTEMPTS:
                waiting.appendleft(job)
    finally:
        for worker in crew:
            worker.stop()
    _report_lost([job for job, count in deaths.items() if count >= ATTEMPTS])


def run_on_cluster(jobs: Sequence[Job], address: str) -> Finished:
    """Yield results as they finish. Dask itself gives a dead worker's job to another."""
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask: pip install 'risk_planner[cluster]'") from error
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
    lost = []
    with client:
        if not client.nthreads():
            print(f"waiting for a worker to join {address}", file=sys.stderr)
        futures = {client.submit(run_job, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except distributed.KilledWorker:
                lost.append(futures[future])
            except distributed.CancelledError as error:
                raise InputError(f"lost the scheduler at {address}; run again to resume") from error
            future.release()  # Or a worker's death would have its finished jobs run again.
    _report_lost(lost)


def _report_lost(jobs: Sequence[Job]) -> None:
    if jobs:
        raise InputError(
            f"workers kept dying during {', '.join(map(str, jobs))}; the other episodes are stored"
        )


class _Worker:
    """A process with a pipe of its own, so that its death disturbs no other job."""

    def __init__(self, work: Callable[[Job], Result]) -> None:
        self.job: Job | None = None
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, work), daemon=True)
        resource_tracker.ensure_running()  # Left to `start`, this would undo the mask below.
        # Ctrl-C is for the parent, even while the child is still starting: it inherits this mask.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self._process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        far_end.close()

    def give(self, job: Job) -> None:
        self.job = job
        with contextlib.suppress(OSError):  # It is dead, which `take` will find.
            self.pipe.send(job)

    def take(self) -> Result | None:
        """Return the job's result, or None if the process died; raise what the job raised."""
        self.job = None
        try:
            answer = self.pipe.recv()
        except (EOFError, OSError):
            return None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _serve(pipe: Connection, work: Callable[[Job], Result]) -> None:
    with contextlib.suppress(EOFError, OSError):  # The parent has gone.
        while True:
            job = pipe.recv()
            answer: Result | Exception
            try:
                answer = work(job)
            except (InputError, ParameterError) as error:
                answer = error
            except Exception:
                answer = RuntimeError(f"{job} failed:\n{traceback.format_exc()}")
            pipe.send(answer)
