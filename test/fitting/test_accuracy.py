"""The error and coverage of predicted positions, and the fit that they judge."""

from dataclasses import replace

import numpy as np
import pytest

from risk_eval.fitting import motions
from risk_eval.fitting.accuracy import accuracy_of, cases_of, judge
from risk_eval.fitting.clips import Clip, Trace
from risk_eval.fitting.people import pace, setting_off
from risk_eval.fitting.samples import samples_of
from risk_eval.fitting.tracking_faults import has_tracking_fault
from risk_planner import Ego, Kind, Planner, Scene, Vehicle
from risk_planner.maps import straight_road
from risk_planner.prediction import human
from risk_planner.prediction.motion_model import USUAL_MOTIONS

ROAD = straight_road(2)


@pytest.mark.parametrize(("spread", "covered"), [(1.0, 0.9), (0.5, 0.44), (2.0, 1.0)])
def test_only_an_honest_spread_covers_as_many_as_it_claims(spread, covered):
    random = np.random.default_rng(0)

    def places(*shape):
        return (random.normal(size=shape) + 0.2j * random.normal(size=shape)) * np.exp(0.7j)

    cases = [
        (Kind.RIDER, judge(spread * places(1, 256), places(1), np.zeros(1))) for _ in range(1500)
    ]
    (accuracy,) = accuracy_of(cases)
    assert (accuracy.kind, accuracy.seconds, accuracy.cases) == ("rider", 1, 1500)
    assert accuracy.within_region == pytest.approx(covered, abs=0.03)
    assert accuracy.error == pytest.approx(accuracy.constant_velocity_error, rel=0.03)


def crowd(restlessness):
    """Return scenes of people whose velocities take a random walk."""
    random, scenes = np.random.default_rng(0), []
    places, velocities = 20.0 * np.arange(12) + 200j, np.full(12, 1.6 + 0j)
    for tick in range(45):
        people = tuple(
            Vehicle(i, p.real, p.imag, 0.0, v.real, v.imag, 0.5, 0.5, Kind.PEDESTRIAN)
            for i, (p, v) in enumerate(zip(places.tolist(), velocities.tolist(), strict=True))
        )
        scenes.append(Scene(tick / 5, ROAD, Ego(10.0, 0.0, 0.0, 0.0), people))
        change = restlessness * random.normal(size=(12, 2)) @ (1, 1j)
        places, velocities = places + (velocities + change / 2) / 5, velocities + change
    return scenes


def test_the_fitted_spread_follows_the_people_and_other_kinds_stay_as_they_were():
    profile = replace(human.PROFILE, motions=USUAL_MOTIONS)
    (calm, cases), (restless, _) = (
        motions.fit_motions([[crowd(it)]], profile) for it in (0.0, 0.08)
    )
    assert cases["pedestrian"] >= motions.MIN_CASES and cases["vehicle"] == 0
    assert calm.pedestrian.spread_across < 0.7 * restless.pedestrian.spread_across
    assert calm[:2] == restless[:2] == USUAL_MOTIONS[:2]


def test_people_who_set_off_are_counted_over_the_time_that_they_stood():
    def trace(*speeds):
        states = np.zeros((len(speeds), 7))
        states[:, 0], states[:, 4] = np.arange(len(speeds)), speeds
        return Trace(None, states, walks=True)

    clips = [Clip(ROAD, [trace(0, 0, 0, 0, 1, 1), trace(2, 0, 0, 0), trace(1.5, 0, 1.5)])]
    assert setting_off(clips) == (1, 3 + 1)
    assert pace(clips, 1.0, 1) == pytest.approx(np.mean([1, 2, 1.5, 1]))


def behind(x, speed, seconds=3.0, y=lambda time: 0.0):
    """The ego holds 10 m/s. `x` and `speed` give another car's at each time."""
    return [
        Scene(
            time,
            ROAD,
            Ego(10 * time, 0.0, 0.0, 10.0),
            (Vehicle(1, x(time), y(time), 0, speed(time), 0),),
        )
        for time in np.arange(round(10 * seconds) + 1) / 10
    ]


@pytest.mark.parametrize(
    ("scenes", "is_fault"),
    [
        (behind(lambda t: 50 + 10 * t, lambda t: 10), False),
        (behind(lambda t: 15, lambda t: 0, seconds=1.1), False),
        (behind(lambda t: max(15, 10 * t + 5), lambda t: 10 * (t > 1.05)), False),
        (behind(lambda t: 15, lambda t: 0), True),
        (behind(lambda t: 3 + 10 * t, lambda t: 10), True),
        (behind(lambda t: 10 * t + (30 if t < 1 else 4), lambda t: 10), True),
        (behind(lambda t: 10 * t, lambda t: 10, y=lambda t: 2.4 - 0.1 * t), True),
    ],
    ids=["clear", "crash ends it", "pushed", "passed through", "seen twice", "jump", "too wide"],
)
def test_a_fault_of_tracking_is_told_from_a_collision(scenes, is_fault):
    assert has_tracking_fault(scenes, 0.2) == is_fault


def test_what_a_car_saw_from_beyond_the_map_is_left_out():
    def scene(time):
        ego = Ego(10 + 10 * time, -40 * max(time - 3.5, 0), 0.0, 10.0)
        return Scene(time, ROAD, ego, (Vehicle(1, 40 + 10 * time, 0.0, 0.0, 10.0, 0.0),))

    scenes, planner = [scene(0.1 * tick) for tick in range(121)], Planner()
    # The ego leaves in the second of four windows. After that, the other car takes its place.
    assert len(list(samples_of(planner, scenes, 3, cars=1))) == 3
    assert 0 < len(list(cases_of(planner, scenes, 3))) < 8
