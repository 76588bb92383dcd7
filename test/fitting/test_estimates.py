"""The fit, on made-up traffic whose drivers are known."""

import dataclasses

import numpy as np
import pytest

from risk_eval.fitting.clips import Clip, Trace
from risk_eval.fitting.extrapolation import extrapolation_errors
from risk_eval.fitting.moments import moments_of
from risk_eval.fitting.profile import fit_profile
from risk_planner import StopKind, StopLine
from risk_planner.maps import straight_road
from risk_planner.prediction.profile import USUAL_STYLES, EventRates

ROAD = straight_road(2, length=2000.0, speed_limit=20.0)
TIMES = np.arange(401) / 10
TRUE = 1.1, 2.4, 2.6, 0.95


def trace(driver, speed, start=0.0, y=0.0):
    speed = np.broadcast_to(speed, TIMES.shape)
    x = start + np.concatenate(([0.0], np.cumsum(speed[1:] + speed[:-1]) * 0.05))
    return Trace(driver, np.column_stack(np.broadcast_arrays(TIMES, x, y, 0.0, speed, 5.0, 2.0)))


def platoon(seed, cars=8, road=ROAD):
    """IDM drivers behind a car that stops and goes, as a noisy camera sees them."""
    random, (a, b, jam_gap, time_gap) = np.random.default_rng(seed), TRUE
    lead = np.maximum(7 + 9 * np.sin(TIMES / random.uniform(3, 5) + random.uniform(0, 1)), 0.0)
    traces = [trace(None, lead, 300.0)]
    for car in range(cars):
        ahead = traces[-1].states
        x, speeds = ahead[0, 1] - 20.0, [ahead[0, 4]]
        start = x
        for _, lead_x, _, _, lead_speed, _, _ in ahead[:-1].tolist():
            v = speeds[-1]
            wanted = jam_gap + max(v * time_gap + v * (v - lead_speed) / (2 * (a * b) ** 0.5), 0)
            change = a * (1 - (v / 22) ** 4 - (wanted / (lead_x - x - 5)) ** 2)
            speeds.append(max(v + 0.1 * change, 0.0))
            x += 0.05 * (v + speeds[-1])
        traces.append(trace((seed, car), speeds, start))
    for each in traces:
        each.states[:, [1, 4]] += random.normal(0.0, (0.03, 0.05), (len(TIMES), 2))
    return Clip(road, traces)


def fit(*traces, road=ROAD):
    return fit_profile(moments_of([Clip(road, list(traces))]))


def test_known_drivers_are_recovered_from_noisy_tracks():
    roads = [straight_road(1, length=2000.0 + i, speed_limit=20.0) for i in range(6)]
    result = fit_profile(moments_of(platoon(i, road=road) for i, road in enumerate(roads)))
    commonest = max(result.styles, key=lambda style: style.on_open_road)
    assert commonest[:4] == pytest.approx(TRUE, rel=0.1)
    assert commonest.on_open_road > 0.7
    assert [it.at_junctions for it in result.styles] == [it.at_junctions for it in USUAL_STYLES]


def test_little_data_leaves_the_usual_values():
    result = fit(Trace(1, trace(1, 15.0).states[:42]))
    assert np.array(result.styles) == pytest.approx(np.array(USUAL_STYLES), rel=0.15)
    assert result.events == pytest.approx(EventRates(), rel=0.02)


def test_a_car_counts_once_and_not_at_all_if_it_is_left_out():
    clip = platoon(0, cars=2)
    halves = [
        Clip(ROAD, [Trace(it.driver, it.states[part]) for it in clip.traces])
        for part in (slice(250), slice(150, None))
    ]
    whole, overlapping = moments_of([clip]), moments_of([*halves, clip])
    assert overlapping["counts"].sum() == pytest.approx(whole["counts"].sum(), abs=4)
    assert overlapping["driver"].max() == 1
    rest = moments_of([clip], left_out={(0, 0)})
    assert rest["counts"].sum() == whole["counts"].sum() / 2
    assert (rest["leader"][rest["counts"]] == 1).all()


def test_hard_braking_counts_only_without_a_cause():
    speed = np.clip(15 - 5 * (TIMES - 20), 0.0, 15.0)
    braker = trace(1, speed)
    stop = braker.states[-1, 1]
    alone, queuing = fit(braker), fit(braker, trace(None, 0.0, stop + 7))
    signed = dataclasses.replace(ROAD, stop_lines=(StopLine(0, stop + 3, StopKind.STOP),))
    results = alone, queuing, fit(braker, road=signed)
    assert [it.counts["hard_braking"].events for it in results] == [1, 0, 0]
    assert 0 < queuing.events.hard_braking < EventRates().hard_braking < alone.events.hard_braking


@pytest.mark.parametrize(("gap", "shift", "cut_ins"), [(4, 3.5, 1), (40, 3.5, 0), (4, 1.5, 0)])
def test_a_cut_in_is_a_lane_change_into_a_short_gap(gap, shift, cut_ins):
    changer = trace(1, 15.0, 5.0 + gap, y=np.clip(TIMES - 20, 0.0, shift))
    result = fit(changer, trace(None, 15.0, y=3.5))
    assert result.counts["cut_in"].events == cut_ins
    assert (result.events.cut_in > EventRates().cut_in) == bool(cut_ins)


def test_drivers_who_stay_behind_a_slow_car_get_a_low_chance_of_changing_lane():
    result = fit(trace(1, 10.0), trace(None, 10.0, 20.0))
    chances = np.array([[it.lane_change_chance for it in s] for s in (result.styles, USUAL_STYLES)])
    assert (chances[0] / chances[1]).min() < 0.8


def test_extrapolation_misses_by_the_jerk():
    steady, jerky = (
        extrapolation_errors(moments_of([Clip(ROAD, [trace(1, speed)])]))
        for speed in (5 + 0.5 * TIMES, 5 + 0.03 * TIMES**2)
    )
    assert steady[1.0] == [0, 0, 0]
    # The acceleration that is measured is 0.2 s old.
    assert jerky[1.0][0] == pytest.approx(0.06 * (1 / 6 + 0.2 / 2), abs=0.001)
