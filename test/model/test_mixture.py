"""Each object's future is a mixture, and what a stack knows of the object shapes it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner import (
    Action,
    Ego,
    Kind,
    Lane,
    Light,
    Planner,
    PlannerConfig,
    Prediction,
    Road,
    Scene,
    Signal,
    Status,
    StopKind,
    StopLine,
    Vehicle,
)
from risk_planner.maps import straight_road

ROAD = straight_road(lanes=3, length=900.0, speed_limit=20.0)
FAR_BACK = Ego(10.0, 0.0, 0.0, 0.0)
ANGLES = np.linspace(0, np.pi / 2, 12)
FORK = Road(
    [
        Lane(0, [(0, 0), (200, 0)], 3.5, 12.0, successors=(1, 2, 3)),
        Lane(1, [(200, 0), (400, 0)], 3.5, 12.0, open_end=True),
        *(
            Lane(
                number,
                [
                    *np.c_[200 + 15 * np.sin(ANGLES), side * 15 * (1 - np.cos(ANGLES))],
                    (215, side * 200),
                ],
                3.5,
                12.0,
                open_end=True,
            )
            for number, side in ((2, 1), (3, -1))
        ),
    ]
)


def ends(planner, traffic, watched=0.0, road=ROAD, ego=FAR_BACK, seconds=3, rollouts=512):
    """Watch one object for a time, and return [rollouts, 4] where it is predicted to end up."""
    for time in np.arange(round(10 * watched)) / 10:
        planner.observe(Scene(time, road, ego, (traffic(time),)))
    scene = Scene(watched, road, ego, (traffic(watched),))
    track = [(ego.x + ego.speed * tick / 5, ego.y, 0, ego.speed) for tick in range(5 * seconds + 1)]
    return planner.forecast(scene, seconds, track, rollouts=rollouts).tracks[:, -1, 1]


def cruising(time, **more):
    return Vehicle(1, 200 + 10 * time, 3.5, 0.0, 10.0, 0.0, **more)


def person(x, y, heading=0.0, speed=0.0):
    velocity = speed * math.cos(heading), speed * math.sin(heading)
    return Vehicle(1, x, y, heading, *velocity, 0.5, 0.5, Kind.PEDESTRIAN)


@pytest.mark.parametrize("acceleration", [-1.5, 0.0, 1.0])
def test_a_steady_acceleration_is_carried_on(planner, acceleration):
    def car(time):
        return Vehicle(
            1, 200 + (12 + acceleration * time / 2) * time, 3.5, 0, 12 + acceleration * time, 0
        )

    error = abs(ends(planner, car, 2.0)[:, 0].mean() - car(5.0).x)
    assert error < 0.8 + 0.3 * 4.5 * abs(
        acceleration
    )  # Constant velocity misses by 4.5 times that.


def test_noise_widens_a_prediction_and_does_not_move_it(planner):
    random = np.random.default_rng(0)
    clean = ends(planner, cruising, 3.0)[:, 0]
    noisy = ends(planner, lambda time: replace(cruising(time), vx=random.normal(10, 0.3)), 3.0)[
        :, 0
    ]
    assert noisy.std() > 1.3 * clean.std()
    assert noisy.mean() == pytest.approx(260, abs=2.5)


def test_even_a_driver_who_has_kept_every_rule_may_run_a_red_light(planner):
    road = Road(ROAD.lanes, [StopLine(1, 260.0, StopKind.SIGNAL, 7)])
    scene = Scene(0.0, road, FAR_BACK, (cruising(2.0),), signals=(Signal(7, Light.RED),))
    x = planner.forecast(scene, 7, rollouts=16_000).tracks[:, -1, 1, 0]
    assert 0 < np.mean(x > 265) < 0.02


def test_the_free_motion_gains_weight_while_it_explains_a_driver_better(planner):
    def leaving(time):
        angle = 0.05 * time
        x, y = 200 + 160 * math.sin(angle), 7 + 160 * (1 - math.cos(angle))
        return Vehicle(1, x, y, angle, 8 * math.cos(angle), 8 * math.sin(angle))

    early, late = (
        np.mean(ends(planner, leaving, time)[:, 1] > leaving(time).y + 3) for time in (0.5, 4.0)
    )
    assert early < 0.02 and late > 0.2


def swerving(time, probability=1.0):
    ahead = np.arange(1, 9) / 2
    path = np.c_[ahead, 200 + 10 * (time + ahead), 3.5 + 1.2 * ahead]
    return cruising(time, predictions=(Prediction(probability, path),))


def test_a_given_path_is_followed_until_it_has_been_wrong(planner):
    first, later = (ends(planner, swerving, time) for time in (0.0, 3.0))
    follows = first[:, 1] > 5.5
    assert follows.mean() == pytest.approx(0.5, abs=0.1)
    assert np.median(first[follows, :2], axis=0) == pytest.approx((230, 7.1), abs=0.5)
    assert np.mean(later[:, 1] > 5.5) < 0.1


def test_given_paths_share_their_weight_by_their_probabilities(planner):
    def walker(_):
        paths = (Prediction(chance, [(4, 200, y)]) for chance, y in ((0.75, 26), (0.25, 14)))
        return replace(person(200, 20), predictions=tuple(paths))

    y = ends(planner, walker, rollouts=2048)[:, 1]
    assert np.mean(y > 23.5) / np.mean(y < 16.5) == pytest.approx(3, rel=0.35)


def test_the_ego_brakes_for_a_given_path_across_its_own(planner):
    crossing = Prediction(1.0, [(2.0, 126, 0.0), (4.0, 126, 5.0)])
    walker, ego = person(126, -5.0, 0.0, 0.6), Ego(100.0, 0.0, 0.0, 12.0)
    actions = [
        planner.plan(Scene(0.0, straight_road(1, 900, speed_limit=12), ego, (each,))).action
        for each in (walker, replace(walker, predictions=(crossing,)))
    ]
    assert actions == [Action.IDLE, Action.SLOWER]


NUMBERS = st.floats(width=32)


@settings(max_examples=60, derandomize=True)
@given(
    paths=st.lists(
        st.tuples(NUMBERS, st.lists(st.lists(NUMBERS, min_size=2, max_size=3), max_size=4)),
        max_size=5,
    ),
    extras=st.tuples(NUMBERS, NUMBERS, NUMBERS),
    kind=st.sampled_from(Kind),
)
def test_no_optional_value_spoils_a_decision(_planner, paths, extras, kind):
    predictions = tuple(Prediction(*pair) for pair in paths)
    other = Vehicle(1, 60, 3.5, 0, 5, 0, 4, 2, kind, 1, predictions, *extras)
    scene = Scene(0.0, ROAD, Ego(20.0, 0.0, 0.0, 10.0), (other,))
    _planner.reset()
    assert _planner.plan(scene).status != Status.FALLBACK
    assert np.isfinite(_planner.forecast(scene, 3, rollouts=16).tracks).all()


@pytest.mark.parametrize("side", [1, -1])
def test_an_indicator_makes_its_lane_change_likely(planner, side):
    quiet, signalled = (
        np.mean(
            side
            * (
                ends(planner, lambda time, i=i: cruising(time, indicator=i), 1.0, seconds=5)[:, 1]
                - 3.5
            )
            > 2
        )
        for i in (0, side)
    )
    assert quiet < 0.05 and signalled > 0.6


@pytest.mark.parametrize("side", [1, -1])
def test_an_indicator_makes_its_turning_likely_but_not_certain(planner, side):
    def share(indicator):
        car = Vehicle(1, 185, 0, 0, 6, 0, indicator=indicator)
        return np.mean(side * ends(planner, lambda _: car, road=FORK, seconds=6)[:, 1] > 4)

    assert share(0) < 0.3 and 0.6 < share(side) < 0.99


def test_a_reported_deviation_spreads_the_futures(planner):
    cone = Vehicle(1, 200, 12, 0, 0, 0, 0.4, 0.4, Kind.OBSTACLE)
    sure, unsure = (
        ends(planner, lambda _, it=it: replace(cone, position_deviation=it))[:, 1].std()
        for it in (0, 0.5)
    )
    assert sure < 0.1 and unsure == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("y", [1.75, -2.8], ids=["between lanes", "in a cycle lane"])
def test_a_rider_keeps_its_place(planner, y):
    def rider(time):
        return Vehicle(1, 200 + 5 * time, y, 0, 5, 0, 1.9, 1.3, Kind.RIDER)

    assert np.median(ends(planner, rider, 2.0)[:, :2], axis=0) == pytest.approx((225, y), abs=0.6)


def test_a_person_on_the_pavement_seldom_leaves_it(planner):
    def walker(time):
        return person(60 + 1.4 * time, -2.4, 0.0, 1.4)

    y = ends(planner, walker, 1.0, seconds=5, rollouts=4096)[:, 1]
    assert 0 < np.mean(y > -1.7) < 0.03 < np.mean(y < -3.1)


@pytest.mark.parametrize(("heading", "crosses"), [(math.pi / 2, True), (-math.pi / 2, False)])
def test_a_person_who_faces_a_crosswalk_means_to_cross(planner, heading, crosses):
    road = Road(ROAD.lanes, [StopLine(0, 60.0, StopKind.CROSSWALK)])
    y = ends(planner, lambda _: person(62, -2.4, heading), 1.0, road)[:, 1]
    assert np.mean(y > -1.5) > 0.5 if crosses else np.mean(y > -1.5) < 0.05


def test_the_ego_does_not_wait_for_a_car_that_is_content_to_crawl():
    lanes = [
        Lane(0, [(0, -80), (0, -8)], 3.5, 12, successors=(1,)),
        Lane(1, [(0, -8), (0, 200)], 3.5, 12, open_end=True, yields_to=(2,)),
        Lane(2, [(-300, 0), (200, 0)], 3.5, 14, open_end=True),
    ]
    road, planner = (
        Road(lanes, [StopLine(1, 0, StopKind.GIVE_WAY)]),
        Planner(PlannerConfig(time_budget=0, rollout_budget=400)),
    )
    for time in np.arange(20) / 10:
        car = Vehicle(1, -27 + 2 * time, 0, 0, 2, 0)
        decision = planner.plan(Scene(time, road, Ego(0, -11, math.pi / 2, 0), (car,)))
    assert decision.trajectory[20][4] > 1
