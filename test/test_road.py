import math
import pickle

import numpy as np
import pytest

from risk_planner import Lane, Road

LINE = np.array([[0.0, 0.0], [10.0, 0.0], [10.0, 10.0]])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Road(()), "no lanes"),
        (lambda: Road((Lane(1, LINE, 4, 9), Lane(1, LINE, 4, 9))), "two lanes have the id 1"),
        (lambda: Road((Lane(1, LINE, 4, 9, successors=(2,)),)), "lane 2, which is missing"),
        (lambda: Lane(1, LINE[[0, 0]], 4, 9), "two distinct points"),
        (lambda: Lane(1, LINE * math.nan, 4, 9), "non-finite"),
        (lambda: Lane(1, LINE, 0, 9), "width"),
        (lambda: Lane(1, LINE, 4, math.inf), "speed_limit"),
    ],
)
def test_a_broken_road_is_refused_with_the_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()


def test_roads_are_equal_by_content():
    road = Road((Lane(1, LINE, 4, 9),))
    assert pickle.loads(pickle.dumps(road)) == road != Road((Lane(1, LINE, 4, 8),))


def test_stations_and_offsets_run_along_the_lane_and_past_its_ends():
    lane = Lane(1, LINE, 4, 9)
    assert lane.project(9, 4) == (14, 1)
    assert lane.project(-3, -1) == (-3, -1)
    assert lane.pose_at(25) == (10, 15, math.pi / 2)
