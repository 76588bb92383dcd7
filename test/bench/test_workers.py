"""Real worker processes, and a real Dask cluster on loopback."""

import json
import os
import signal
import sys
import time

import pytest

from risk_eval.bench.jobs import Job, Setup
from risk_eval.bench.runner import count_workers
from risk_eval.bench.workers import ATTEMPTS, run_locally
from risk_planner import PlannerConfig
from risk_planner.core.errors import InputError

CAMPAIGN = "--scenario merge --algorithm idle --workers 1"
REPEATABLE = (
    "--scenario roundabout --algorithm w-mcts --stress noise --seeds 0-3 "
    "--set time_budget=0 rollout_budget=128"
)


def job(**settings):
    return Job(Setup("merge", "w-mcts", config=PlannerConfig(**settings)), "", 0)


def stored(store):
    return {path: path.stat().st_mtime_ns for path in store.folder.rglob("*.json")}


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def without_times(episodes):
    return [{**episode, "planning_times": None} for episode in episodes]


def test_every_planner_thread_gets_a_core():
    assert count_workers([job()], None, cores=8) == 8
    assert count_workers([job(threads=3)], None, cores=8) == 2
    assert count_workers([job(time_budget=0, rollout_budget=9)], 16, cores=8) == 16
    with pytest.raises(InputError, match="would distort the time budget"):
        count_workers([job()], 9, cores=8)


def test_neither_a_dead_worker_nor_an_interruption_loses_or_repeats_an_episode(
    start, store, repository, bench
):
    psutil = pytest.importorskip("psutil")
    command = sys.executable, "-m", "risk_eval.cli", "bench", "--store", store.folder
    process = start(*command, *CAMPAIGN.split(), "--seeds", "0-999", cwd=repository)
    wait_until(lambda: stored(store) or not process.running)
    children = psutil.Process(process.pid).children()
    [worker] = [child for child in children if "LokyProcess" in " ".join(child.cmdline())]
    worker.send_signal(signal.SIGINT)  # Ctrl-C reaches workers too, which must leave it be.
    before = len(stored(store))
    wait_until(lambda: len(stored(store)) > before + 1 or not process.running)
    worker.kill()
    process.wait_for("a worker died during merge idle seed")
    at_death = len(stored(store))
    wait_until(lambda: len(stored(store)) > at_death or not process.running)
    process.interrupt()
    assert process.wait() == 130
    assert "Traceback" not in process.output

    kept = stored(store)
    resumed = bench(CAMPAIGN, "--seeds", f"0-{len(kept)}")
    assert f"1 to run, {len(kept)} found" in resumed["err"]
    assert kept.items() < stored(store).items()
    assert {int(path.stem) for path in kept} == set(range(len(kept)))


def test_a_job_that_kills_every_worker_is_given_up(capfd):
    with pytest.raises(InputError, match="kept dying during merge w-mcts seed 0"):
        list(run_locally([job()], 1, work=lambda job: os._exit(1)))
    assert capfd.readouterr().err.count("a worker died") == ATTEMPTS


def test_a_fault_in_a_job_names_the_job_and_keeps_its_cause():
    with pytest.raises(RuntimeError, match="merge w-mcts seed 0 failed") as raised:
        list(run_locally([job()], 1, work=lambda job: 1 / 0))
    assert isinstance(raised.value.__cause__, ZeroDivisionError)


def test_a_cluster_that_loses_a_worker_gives_the_results_of_a_local_run(
    start, tmp_path, repository, bench
):
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    local = bench(REPEATABLE, "--workers", 1)

    def dask(program, *options):
        loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        module = f"distributed.cli.dask_{program}"
        return start(sys.executable, "-m", module, *loopback, *options, cwd=repository)

    scheduler = dask("scheduler", "--port", "0")
    scheduler.wait_for("dashboard at")
    address = scheduler.output.split("Scheduler at:")[1].split()[0]
    workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=300)
        command = sys.executable, "-m", "risk_eval.cli", "bench", *REPEATABLE.split()
        places = "--store", tmp_path / "remote", "--json", tmp_path / "remote.json"
        campaign = start(*command, *places, "--scheduler", address, cwd=repository)
        wait_until(lambda: all(client.processing().values()) or not campaign.running)
        wait_until(lambda: any((tmp_path / "remote").rglob("*.json")) or not campaign.running)
        workers[0].kill()
        assert campaign.wait() == 0, campaign.output
    remote = json.loads((tmp_path / "remote.json").read_text())
    assert without_times(remote["episodes"]) == without_times(local["episodes"])
    assert len({episode["mean_speed"] for episode in local["episodes"]}) > 1
