"""Traffic that follows the ego, where its record would run into it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from risk_planner import Ego, Vehicle
from sim_bridge.following import MAX_BRAKING, Followers
from sim_bridge.geometry import gap
from sim_bridge.vehicle import TICK

FRAMES = range(400)


def car(number, x, y=0.0, speed=15.0):
    return [Vehicle(number, x + speed * n * TICK, y, 0, speed, 0) for n in FRAMES]


def ego_at(speeds):
    places = 100 + np.r_[0, np.cumsum(speeds[1:])] * TICK
    return [Ego(x, 0, 0, speed) for x, speed in zip(places, speeds, strict=True)]


RECORDED = ego_at(np.full(len(FRAMES), 15.0))
STOPS = ego_at(np.maximum(15 - 0.5 * np.array(FRAMES), 0))


def play(tracks, egos):
    frames = [[state for state in frame if state] for frame in zip(*tracks, strict=True)]
    followers = Followers(frames, RECORDED)
    return frames, [followers.step(frame, ego) for frame, ego in enumerate(egos)]


def test_an_ego_that_drives_as_recorded_changes_nothing_even_for_a_tailgater():
    frames, played = play([car(1, 92)], RECORDED)
    assert played == frames


def test_a_queue_forms_behind_an_ego_that_stops_and_the_next_lane_flows():
    frames, played = play([car(1, 80), car(2, 60), car(3, 80, y=3.5)], STOPS)
    first, second, beside = played[-1]
    assert 1 < gap(STOPS[-1], first) < 2.5
    assert 1 < gap(first, second) < 2.5
    assert beside == frames[-1][2]
    speeds = np.array([[other.vx for other in frame] for frame in played])
    assert np.diff(speeds, axis=0).min() >= -MAX_BRAKING * TICK - 1e-9


def test_it_is_back_on_its_record_once_the_ego_has_left_its_lane():
    egos = [ego if n < 30 else replace(ego, y=-4) for n, ego in enumerate(STOPS)]
    frames, played = play([car(1, 80)], egos)
    assert played[30][0].x < frames[30][0].x - 5
    assert played[-1] == frames[-1]
    assert max(b[0].x - a[0].x for a, b in itertools.pairwise(played)) == pytest.approx(1.8)


def test_it_stays_behind_through_dropouts_and_noise():
    rng = np.random.default_rng(0)
    noisy = [replace(s, x=s.x + rng.normal(0, 0.1), y=rng.normal(0, 0.1)) for s in car(1, 80)]
    _, played = play([[None if n % 10 > 6 else s for n, s in enumerate(noisy)]], STOPS)
    assert all(o.x < ego.x - 5 for ego, frame in zip(STOPS, played, strict=True) for o in frame)
    assert sum(map(len, played)) == 280


def test_what_would_appear_on_top_of_the_ego_is_left_out():
    late = [state if state.x > STOPS[-1].x - 8 else None for state in car(1, 0)]
    assert not any(play([late], STOPS)[1])


def test_oncoming_traffic_does_not_react():
    oncoming = [replace(state, heading=np.pi) for state in car(1, 300, speed=-10)]
    frames, played = play([oncoming], STOPS)
    assert played == frames
