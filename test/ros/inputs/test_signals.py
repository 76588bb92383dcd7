"""When the lights are known, and why they are not."""

import pytest

from risk_planner import Light, Road, Signal, StopKind, StopLine
from risk_planner.maps import straight_road
from risk_planner.ros.messages.geometry import make_header, nanoseconds
from risk_planner.ros.messages.typestore import build, known_types

TYPES = known_types().types.__getitem__
ROAD = straight_road(lanes=3)
LIT = Road(ROAD.lanes, (StopLine(0, 200.0, StopKind.SIGNAL, 12),))
GREEN = (Signal(12, Light.GREEN),)
UNKNOWN = (Signal(12, Light.UNKNOWN),)


def header(time):
    return make_header(TYPES, nanoseconds(time))


def test_lights_are_unknown_while_they_are_missing_silent_or_stale(make_feed):
    feed = make_feed(LIT, signal_timeout=0.5)

    def lights(time):
        snapshot = feed.both(time)
        return snapshot.scene.signals, snapshot.warning.removeprefix("the lights are unknown: ")

    assert lights(1.0) == ((), "no signals message has been received")
    feed.signals(1.0, GREEN)
    assert lights(1.4) == (GREEN, "")
    assert lights(1.6) == (UNKNOWN, "signals is stamped over 0.5 s from the scene")
    feed.signals(1.6, GREEN)
    feed.signals(1.5, (Signal(12, Light.RED),))  # A straggler.
    assert lights(1.7) == (GREEN, "")
    feed.signals(1.7, GREEN)
    feed.now = 0.6
    assert lights(1.8) == (UNKNOWN, "signals has been silent for over 0.5 s")


def test_a_road_without_lights_misses_no_signals(make_feed):
    assert make_feed().both(1.0).warning == ""


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"version": 0}, "version 0"),
        ({"signals": [{"id": 12, "light": 4}]}, "4 is not a valid Light"),
        ({"signals": [{"id": 12, "light": 1}, {"id": 12, "light": 3}]}, "12 shows two lights"),
        ({"signals": [{}] * 5001}, "5001 signals are past the limit"),
    ],
)
def test_bad_signals_leave_the_lights_unknown(make_feed, fields, cause):
    feed = make_feed(LIT)
    feed.signals(0.9, GREEN)
    fields = {"header": header(1), "version": 1, **fields}
    feed.send("signals", build("risk_planner/msg/Signals", **fields))
    snapshot = feed.both(1.0)
    assert snapshot.scene.signals == ()
    assert cause in snapshot.warning
