import contextlib

import pytest
from highway_env.vehicle.kinematics import Vehicle

from sim_bridge.episode import Episode
from sim_bridge.highway_env.simulator import HighwaySimulator


def drive(scenario, stress, algorithm, seed, steps, stock):
    """Return every car's state in every frame."""
    frames = []
    with contextlib.closing(HighwaySimulator(scenario, stress, stock=stock)) as simulator:
        simulator.reset(Episode(scenario, algorithm, seed))
        cars = simulator._world.road.vehicles

        def note():
            frames.append([(*it.position, it.heading, it.speed, it.crashed) for it in cars])

        for _ in range(steps):
            if simulator.step(on_frame=note):
                break
    return frames


@pytest.mark.parametrize(
    ("scenario", "stress", "algorithm", "seed", "steps"),
    [
        ("highway", "none", "idm", 0, 3),
        ("highway-fast", "aggressive", "idm", 1, 20),
        ("highway-fast", "dense+aggressive", "idm", 2, 15),
        ("roundabout", "none", "idm", 0, 3),
    ],
)
def test_no_drive_changes(scenario, stress, algorithm, seed, steps):
    case = scenario, stress, algorithm, seed, steps
    assert drive(*case, stock=False) == drive(*case, stock=True)


@pytest.mark.parametrize("seed", range(3))
def test_no_crash_changes(seed):
    case = "highway-fast", "dense", "idle", seed, 30
    frames = drive(*case, stock=False)
    assert any(crashed for *_, crashed in frames[-1])
    assert frames == drive(*case, stock=True)


def test_it_spares_most_tests_for_collisions(monkeypatch):
    calls, handle = [], Vehicle.handle_collisions
    monkeypatch.setattr(Vehicle, "handle_collisions", lambda *it: calls.append(handle(*it)))
    drive("highway-fast", "none", "idm", 0, 2, stock=True)
    stock = len(calls)
    drive("highway-fast", "none", "idm", 0, 2, stock=False)
    assert len(calls) - stock < stock / 10
