"""Noisy reports are smoothed, clean ones are not, and a sudden stop is not missed."""

import numpy as np
import pytest

from risk_planner import Ego, Scene, Vehicle
from risk_planner.estimation.tracking import Tracks
from risk_planner.maps import straight_road
from risk_planner.world.columns import SPEED, STANDING, X, Y

ROAD, TICK = straight_road(lanes=2, length=900.0), 0.1


def track(noise, braking_at=np.inf):
    """Return the true and the estimated tables of three cars that drive, and one that stands."""
    rng, tracks = np.random.default_rng(0), Tracks()
    x, speed = np.array([20.0, 50.0, 80.0, 5.0]), np.array([15.0, 15.0, 15.0, 0.0])
    truth, estimates = [], []
    for time in TICK * np.arange(160):
        change = -np.minimum(8 * TICK, speed) * (time > braking_at)
        x, speed = x + (speed + change / 2) * TICK, speed + change
        dx, dy, dvx, dvy = rng.normal(0, noise, (4, 4))
        cars = [Vehicle(i, x[i] + dx[i], dy[i], 0.0, speed[i] + dvx[i], dvy[i]) for i in range(4)]
        tracks = tracks.updated(Scene(time, ROAD, Ego(0.0, 3.5, 0.0, 0.0), tuple(cars)))
        truth.append(np.column_stack([x, np.zeros(4), speed]))
        estimates.append(tracks.table)
    return np.array(truth), np.array(estimates)


def test_clean_reports_pass_unchanged():
    truth, estimates = track(0.0, braking_at=10)
    np.testing.assert_array_equal(estimates[..., [X, Y, SPEED]], truth)


@pytest.mark.parametrize("noise", [0.15, 0.3, 0.6])
def test_noise_is_reduced(noise):
    truth, estimates = track(noise)
    errors = (estimates[..., [X, Y, SPEED]] - truth)[60:]
    assert (errors.std(axis=(0, 1)) < noise * np.array([0.55, 0.55, 0.8])).all()


def test_a_standing_car_is_known_to_stand_through_noise():
    assert track(0.3)[1][-1, 3, STANDING] > 4


def test_the_estimate_follows_an_emergency_stop():
    truth, estimates = track(0.3, braking_at=10)
    assert np.abs(estimates[100:, :3, SPEED] - truth[100:, :3, 2]).max() < 1.5
