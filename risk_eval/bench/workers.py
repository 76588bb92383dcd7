"""Running jobs side by side, in local processes or on a Dask cluster."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, as_completed
from multiprocessing import resource_tracker

from joblib.externals import loky

from risk_eval.bench.drive import drive
from risk_eval.bench.jobs import Job
from risk_eval.bench.store import Result
from risk_eval.bench.versions import machine
from risk_planner import __version__
from risk_planner.core.errors import InputError
from risk_planner.parameters import ParameterError

ATTEMPTS = 3
"""A job that has seen this many workers die is taken to be the cause."""
IDLE_TIMEOUT = 10.0
"""A worker that has had no job for this long exits, so none outlives a killed campaign [s]."""
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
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
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    waiting = deque(jobs)
    deaths: Counter[Job] = Counter()
    # A death breaks the whole of a pool, so each worker is a pool of one.
    idle: list[loky.ProcessPoolExecutor] = []
    busy: dict[Future[Result], tuple[loky.ProcessPoolExecutor, Job]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                pool = idle.pop() if idle else loky.ProcessPoolExecutor(1, timeout=IDLE_TIMEOUT)
                job = waiting.popleft()
                busy[_submit(pool, work, job)] = pool, job
            future = next(as_completed(busy))
            pool, job = busy.pop(future)
            error = future.exception()
            if isinstance(error, loky.BrokenProcessPool):
                print(f"a worker died during {job}", file=sys.stderr)
                deaths[job] += 1
                if deaths[job] < ATTEMPTS:
                    waiting.appendleft(job)
                continue
            idle.append(pool)
            if error and not isinstance(error, InputError | ParameterError):
                raise RuntimeError(f"{job} failed") from error
            yield job, future.result()
    finally:
        for pool in idle + [pool for pool, _ in busy.values()]:
            pool.shutdown(kill_workers=True)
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


def _submit(
    pool: loky.ProcessPoolExecutor, work: Callable[[Job], Result], job: Job
) -> Future[Result]:
    """Give a job to a pool. Its worker starts with Ctrl-C blocked, which is for the parent."""
    resource_tracker.ensure_running()  # Left to the pool, this would undo the mask.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return pool.submit(work, job)
    except loky.BrokenProcessPool as error:  # The worker died between two jobs.
        future: Future[Result] = Future()
        future.set_exception(error)
        return future
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
