import math
import pickle

import numpy as np
import pytest

from risk_planner import Lane, Mission, Road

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


def test_a_mission_that_an_earlier_release_pickled_gains_the_new_defaults():
    pickled = (
        b"ccopy_reg\n_reconstructor\np0\n(crisk_planner.scene\nMission\np1\nc__builtin__\nobject\n"
        b"p2\nNtp3\nRp4\n(lp5\n(I1\nI2\ntp6\na(F3.0\nF4.0\ntp7\na(taI01\naF2.0\naF7.0\naF1.5\nab."
    )
    assert pickle.loads(pickled) == Mission((1, 2), (3.0, 4.0))
