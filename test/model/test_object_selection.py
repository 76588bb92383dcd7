"""Which objects are simulated, when there are too many."""

import pytest

from risk_planner import Ego, Kind, Planner, PlannerConfig, Scene, Vehicle
from risk_planner.maps import straight_road

ROAD = straight_road(lanes=3, length=900.0, speed_limit=14.0)
EGO = Ego(100.0, 3.5, 0.0, 6.0)


def simulated(*objects):
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=16))
    return set(planner.forecast(Scene(0.0, ROAD, EGO, objects), 1, rollouts=1).ids)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("kind", "size"), [(Kind.VEHICLE, 2.0), (Kind.PEDESTRIAN, 0.5)])
def test_cross_traffic_does_not_hide_what_stands_beside_the_path(side, kind, size):
    crossing = [
        Vehicle(i, 135.0 + 4 * (i % 3), -6.0 * (i // 3), 1.57, 0.0, 8.0) for i in range(1, 25)
    ]
    waiting = Vehicle(99, 112.0, EGO.y + 3.5 * side, 0.0, 0.0, 0.0, size, size, kind)
    assert 99 in simulated(*crossing, waiting)


def test_rows_of_parked_cars_do_not_hide_the_traffic():
    parked = [Vehicle(i, 106.0 + 6 * (i // 2), 7.0 * (i % 2), 0.0, 0.0, 0.0) for i in range(30)]
    crossing = [Vehicle(100 + i, 150.0, -8.0 * i, 1.57, 0.0, 8.0) for i in range(5)]
    assert {0, 1, *range(100, 105)} <= simulated(*parked, *crossing)
