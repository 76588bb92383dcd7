"""The planner and the follower drive a stand-in for a car in CARLA, set up by config/carla.yaml."""

import numpy as np
import pytest
from carla_vehicle import STEP, Car, drive

from risk_planner import Ego, Light, Road, Scene, Signal, StopKind, StopLine, Vehicle
from risk_planner.maps import straight_road

ROUTES = pytest.mark.parametrize("route", [None, "carla"], ids=["as shipped", "ackermann"])
CARS = {"usual": {}, "strong": {"engine": 6.0, "brakes": 11.0, "resistance": 1.5}}
LOW_LIMITS = {"max_deceleration": 5.0, "max_jerk": 5.0}
BRAKES_AT = 4.0


@pytest.fixture
def file(repository):
    return repository / "config/carla.yaml"


def behind_a_leader(file, route, speed, braking, car="usual", heard_for=np.inf, **values):
    """Return the least gap to a leader that brakes to a stand, and the ego's hardest braking."""
    road = straight_road(1, speed_limit=speed)

    def leader(time):
        braked = np.clip(time - BRAKES_AT, 0.0, speed / braking)
        x = 15.0 + speed * (1.5 + min(time, BRAKES_AT) + braked) - braking * braked**2 / 2
        return Vehicle(1, x, 0.0, 0.0, speed - braking * braked, 0.0)

    def scene_at(time, ego, mission):
        return Scene(time, road, ego, (leader(time),), mission) if time < heard_for else None

    start, duration = Car(Ego(10.0, 0.0, 0.0, speed), **CARS[car]), BRAKES_AT + speed / braking + 6
    log = drive(start, scene_at, duration, file, route, **values)
    gaps = [leader((frame + 1) * STEP).x - ego.x - 5.0 for frame, (ego, _) in enumerate(log)]
    assert start.ego.speed < 0.1
    return min(gaps), -min(acceleration for _, acceleration in log)


@ROUTES
@pytest.mark.parametrize("limits", [{}, LOW_LIMITS], ids=["default limits", "low limits"])
@pytest.mark.parametrize("speed", [50 / 3.6, 25.0])
def test_it_stops_behind_a_leader_that_brakes_hard(file, route, limits, speed):
    gap, _ = behind_a_leader(file, route, speed, 6.0, **limits)
    assert gap > 1.4


@ROUTES
def test_gentle_braking_stays_gentle(file, route):
    gap, hardest = behind_a_leader(file, route, 10.0, 0.9)
    assert gap > 1.4
    assert hardest < 2 * 0.9


@ROUTES
def test_a_car_of_other_strength_stops_as_well(file, route):
    gap, _ = behind_a_leader(file, route, 25.0, 6.0, car="strong")
    assert gap > 1.4


@ROUTES
def test_it_stops_short_if_the_planner_dies_as_the_leader_brakes(file, route):
    gap, _ = behind_a_leader(file, route, 25.0, 6.0, heard_for=BRAKES_AT)
    assert gap > 1.0


def test_it_sets_off_under_an_actuation_delay_longer_than_the_followers_lag(file):
    road, car = straight_road(1, speed_limit=10.0), Car(Ego(10.0, 0.0, 0.0, 0.0))
    drive(car, lambda t, ego, it: Scene(t, road, ego, (), it), 4.0, file, actuation_delay=0.5)
    assert car.ego.speed > 3.0


@ROUTES
def test_it_takes_a_red_light_as_an_ideal_actuator_does(file, route):
    road = Road(straight_road(1, speed_limit=13.9).lanes, [StopLine(0, 110.0, StopKind.SIGNAL, 1)])

    def scene_at(time, ego, mission):
        light = Signal(1, Light.RED if time < 15.0 else Light.GREEN)
        return Scene(time, road, ego, (), mission, (light,))

    ideal, log = (
        drive(Car(Ego(10.0, 0.5, 0.0, 13.9)), scene_at, 19.0, file, it) for it in ("stamped", route)
    )
    waiting, _ = log[round(14.9 / STEP)]
    assert (waiting.speed, waiting.y) == pytest.approx((0.0, 0.0), abs=0.05)
    assert 0.0 < 107.5 - waiting.x < 1.5
    assert min(it for _, it in log) > min(it for _, it in ideal) - 0.6
    assert log[-1][0].speed > 4.0
