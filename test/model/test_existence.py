"""Belief in an object grows with its sightings, and fades when its place is seen to be empty."""

from dataclasses import replace

import pytest

from risk_planner import Ego, Kind, Mission, Scene, Vehicle
from risk_planner.estimation.existence import presence
from risk_planner.estimation.tracking import Tracks
from risk_planner.maps import straight_road

ROAD, EGO = straight_road(1), Ego(10.0, 0.0, 0.0, 0.0)
BOX = Vehicle(1, 40.0, 0.0, 0.0, 0.0, 0.0, 0.5, 0.5, Kind.OBSTACLE)
VAN = Vehicle(2, 25.0, 0.0, 0.0, 0.0, 0.0)


def beliefs(reported, box=BOX, others=(), sensor_range=80.0):
    """Yield the chance that the box is there, in scenes that report it or not, 0.1 s apart."""
    tracks, mission = Tracks(), Mission(sensor_range=sensor_range)
    for tick, is_reported in enumerate(reported):
        tracks = tracks.updated(Scene(tick / 10, ROAD, EGO, (box,) * is_reported + others, mission))
        yield dict(zip(tracks.ids, presence(tracks.table, 0.1), strict=True)).get(box.id, 0.0)


def outlasts(sightings, **scene):
    """Return for how long it is believed in after its last sighting [s]."""
    chances = list(beliefs([True] * sightings + [False] * 100, **scene))[sightings:]
    assert chances == sorted(chances, reverse=True)
    return chances.index(0.0) / 10


def test_belief_lasts_the_longer_the_more_often_it_was_seen():
    assert outlasts(1) <= 0.3 < outlasts(2) < outlasts(3) < outlasts(100) < 2.5


@pytest.mark.parametrize(
    "scene",
    [{"others": (VAN,)}, {"sensor_range": 20.0}, {"box": replace(BOX, x=13.2)}],
    ids=["behind a van", "out of range", "under the bonnet"],
)
def test_it_fades_slowly_where_its_place_cannot_be_seen(scene):
    assert outlasts(100, **scene) == pytest.approx(8, abs=0.2)


def test_what_has_come_back_before_is_believed_in_through_its_gaps():
    chances = list(beliefs([tick % 30 == 0 for tick in range(120)]))
    assert min(chances[:30]) == 0 and min(chances[30:]) > 0.8


def test_a_trackers_doubt_counts_until_sightings_outweigh_it():
    chances = list(beliefs([True] * 20, replace(BOX, existence=0.3)))
    assert chances[0] == pytest.approx(0.3) and chances[-1] > 0.99


def test_an_existence_of_zero_says_nothing():
    assert next(beliefs([True], replace(BOX, existence=0.0))) == 1
