"""How late the input is: by the node's clock, or by its own where that is another."""

import pytest

from risk_planner.ros.messages.geometry import SECOND, nanoseconds

NOON = 1_800_000_000


def lateness_of(feed, stamps, ros_time=lambda now: NOON + now):
    """Send a pair and tick every 0.1 s. Return each tick's lateness, or its fault."""
    results = []
    for stamp in stamps:
        feed.now += 0.1
        if stamp is not None:
            feed.ego(stamp)
            feed.traffic(stamp)
        snapshot = feed.read(nanoseconds(ros_time(feed.now)))
        results.append(snapshot.fault or round(snapshot.lateness / SECOND, 2))
    return results


def steps(start, count, pace=1.0):
    return [start + pace * (step + 1) / 10 for step in range(count)]


@pytest.mark.parametrize("late", [2.0, 30.0, 1800.0])
def test_input_that_is_always_too_late_is_refused(make_feed, late):
    for fault in lateness_of(make_feed(), steps(NOON - late, 20)):
        assert fault.startswith("ego and traffic input is over 1 s late by the node's clock")


@pytest.mark.parametrize(("late", "carried"), [(-0.5, 0), (0.05, 0), (0.6, 0.5)])
def test_lateness_beyond_the_ordinary_is_made_up_for(make_feed, late, carried):
    assert set(lateness_of(make_feed(), steps(NOON - late, 5))) == {carried}


def test_the_age_is_that_of_the_older_input(make_feed):
    feed = make_feed()
    feed.traffic(5.0)
    feed.ego(5.9)
    assert feed.read(nanoseconds(5.9)).scene.age == pytest.approx(0.9)
    assert feed.read(nanoseconds(6.3)).fault.startswith("traffic input is over 1 s late")


@pytest.mark.parametrize("start", [0.0, NOON - 86_400, NOON + 60])
@pytest.mark.parametrize("pace", [0.2, 0.5, 1.0, 3.0])
def test_another_clock_is_not_late_at_any_pace(make_feed, start, pace):
    feed = make_feed()
    results = lateness_of(feed, steps(start, 150, pace))
    assert all(isinstance(it, float) for it in results)
    assert set(results[60:]) == {0}
    assert not feed.inputs.clock.is_shared


def test_a_ros_clock_that_never_starts_is_another_clock(make_feed):
    assert set(lateness_of(make_feed(), steps(0.0, 30), lambda now: 0.0)) == {0}


def test_a_clock_that_is_out_of_step_can_be_named(make_feed):
    assert set(lateness_of(make_feed(shared_clock=False), steps(NOON - 30, 20))) == {0}


def test_on_another_clock_a_delay_shows_against_earlier_messages(make_feed):
    results = lateness_of(make_feed(), steps(0.0, 80) + 6 * [None] + steps(8.0, 20))
    assert set(results[-20:]) == {0.5}


def test_on_another_clock_a_pause_is_forgiven_in_the_end(make_feed):
    results = lateness_of(make_feed(), steps(0.0, 80) + 20 * [None] + steps(8.0, 100))
    assert all("late against its own promptest messages" in it for it in results[100:150])
    assert set(results[-10:]) == {0}


def test_the_present_does_not_step_back_after_a_long_pause(make_feed):
    feed, times = make_feed(), []
    for stamp in steps(0.0, 20) + 150 * [None] + steps(2.0, 20):
        if isinstance(late := lateness_of(feed, [stamp])[0], float):
            times.append(round(max(feed.inputs.stamps) / SECOND + late, 2))
    assert times == sorted(times)
    assert times[-1] == 4.0


def test_odometry_that_differs_only_in_its_stamp_is_new(make_feed):
    feed = make_feed()
    first = feed.both(1.0)
    feed.now = 5.0
    later = feed.both(6.0)
    assert (later.fix.stamp, later.scene.ego) == (6 * SECOND, first.scene.ego)


def test_a_simulator_in_lockstep_is_never_late(make_feed):
    assert set(lateness_of(make_feed(trigger="input"), steps(NOON - 30, 20, 0.1))) == {0}
