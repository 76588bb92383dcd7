"""Running whatever a campaign's store does not hold yet."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Sequence

import joblib

from risk_eval.bench.campaign import Row
from risk_eval.bench.failures import failures
from risk_eval.bench.jobs import Job
from risk_eval.bench.store import Result, Store
from risk_eval.bench.workers import run_locally, run_on_cluster
from risk_eval.progress import progress_bar
from risk_planner import compile_kernels
from risk_planner.core.errors import InputError


def run_rows(
    rows: Sequence[Row],
    store: Store,
    workers: int | None = None,
    scheduler: str | None = None,
    again: bool = False,
) -> dict[Job, Result]:
    """Return every job's result, storing each new one the moment that it is finished."""
    jobs = list(dict.fromkeys(job for row in rows for job in (*row.jobs, *row.probes)))
    results = {job: found for job in jobs if not again and (found := store.load(job))}
    results = {job: result for job, result in results.items() if not _lacks_its_bag(job, result)}
    # Seed by seed, so that drift in the machine's load falls on every algorithm alike.
    missing = sorted((job for job in jobs if job not in results), key=lambda job: job.seed)
    print(f"{len(missing)} to run, {len(results)} found in {store.folder}", file=sys.stderr)
    if not missing:
        return results
    if scheduler:
        finished = run_on_cluster(missing, scheduler)
    else:
        workers = count_workers(missing, workers, joblib.cpu_count(only_physical_cores=True))
        if any(job.setup.config for job in missing):
            compile_kernels()  # Once, here: each worker then loads them from the cache.
        finished = run_locally(missing, workers)
    progress = progress_bar(total=len(jobs), initial=len(results), unit="episode")
    with contextlib.closing(finished), progress:
        for job, result in finished:
            store.save(job, result)
            results[job] = result
            progress.update()
    return results


def _lacks_its_bag(job: Job, result: Result) -> bool:
    """Only a drive that repeats is run again: a lucky second try must not replace a failure."""
    setup = job.setup
    return (
        setup.keeps_bag and setup.repeats and "bag" not in result and bool(failures(setup, result))
    )


def count_workers(jobs: Sequence[Job], asked: int | None, cores: int) -> int:
    """Give each planner thread a core: on a shared one, a deadline buys fewer rollouts."""
    configs = {job.setup.config for job in jobs if job.setup.config}
    fitting = max(cores // max((config.threads for config in configs), default=1), 1)
    if asked and asked > fitting and any(config.time_budget for config in configs):
        raise InputError(
            f"{asked} workers on {cores} cores would distort the time budget; use --workers "
            f"{fitting}, or --set time_budget=0 rollout_budget=N"
        )
    return asked or fitting
