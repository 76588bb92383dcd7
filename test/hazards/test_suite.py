"""The hazards are fair: plausible, alike in both twins at first, demanding, and avoidable."""

import itertools
import math

import numpy as np
import pytest

from risk_planner import Ego, Kind, Vehicle
from sim_bridge import drive_episode
from sim_bridge.episode import Episode
from sim_bridge.geometry import gap
from sim_bridge.hazards import GROUPS, KINDS, HazardSimulator, draw_case
from sim_bridge.hazards.suite import is_harmless, kind_of
from sim_bridge.sight import visible
from sim_bridge.vehicle import TICK

each_kind = pytest.mark.parametrize("scenario", [f"hazard-{kind}" for kind in KINDS])


def outcomes(scenario, driver, seeds):
    simulator = HazardSimulator(scenario)
    for seed in seeds:
        drive_episode(simulator, Episode(scenario, driver, seed))
        yield simulator.judge()


def shown(scenario, seed):
    """Return the objects that the heedless driver was shown at each tick."""
    simulator = HazardSimulator(scenario)
    simulator.reset(Episode(scenario, "heedless", seed))
    objects = [simulator.sense().vehicles]
    while not simulator.step():
        objects.append(simulator.sense().vehicles)
    return objects


@pytest.mark.parametrize(
    ("scenario", "kinds"),
    [
        ("hazards", GROUPS["modelled"] + GROUPS["unmodelled"]),
        *((f"hazards-{group}", kinds) for group, kinds in GROUPS.items()),
    ],
)
def test_a_mix_has_its_kinds_in_turn_as_a_hazard_and_as_a_twin(scenario, kinds):
    drawn = [(kind_of(scenario, seed), is_harmless(seed)) for seed in range(4 * len(kinds))]
    assert drawn == 2 * list(itertools.product(kinds, (False, True)))


def test_each_kind_is_in_one_group():
    assert sorted(itertools.chain(*GROUPS.values())) == sorted(KINDS)


@each_kind
def test_the_careful_driver_never_collides_and_loses_little(scenario):
    assert not any(each.collided for each in outcomes(scenario, "careful", range(0, 30, 2)))
    twins = list(outcomes(scenario, "careful", range(1, 9, 2)))
    assert not any(twin.collided for twin in twins)
    assert 0.75 < np.mean([twin.progress for twin in twins]) < 0.99


@each_kind
def test_the_heedless_driver_collides_but_not_in_the_twins(scenario):
    hits = [each for each in outcomes(scenario, "heedless", range(0, 12, 2)) if each.collided]
    assert len(hits) >= 3
    assert all(hit.impact_speed > 0 for hit in hits)
    for twin in outcomes(scenario, "heedless", (1, 3)):
        assert not twin.collided
        assert twin.progress == pytest.approx(1, abs=0.01)


@each_kind
def test_twins_look_the_same_at_first(scenario):
    for seed in (0, 2, 4):
        hazard, twin = shown(scenario, seed), shown(scenario, seed + 1)
        assert hazard[:25] == twin[:25]
        assert hazard[0], "there is no cue"
        assert hazard != twin[: len(hazard)]


@each_kind
def test_others_move_as_real_ones_can(scenario):
    for seed in range(20):
        case = draw_case(scenario, seed)
        tracks = [
            [actor.state(1, case.frame, tick * TICK, 4.0) for tick in range(110)]
            for actor in case.actors
        ]
        for before, after in (pair for track in tracks for pair in itertools.pairwise(track)):
            assert math.hypot(after.vx - before.vx, after.vy - before.vy) < 9.5 * TICK
            turned = abs(math.remainder(after.heading - before.heading, math.tau))
            assert turned < (1.0 if after.length > 2 else 2.5) * TICK
        for one, other in itertools.combinations(tracks, 2):
            assert min(map(gap, one, other)) > 0


def test_footprints_hide_what_is_wholly_behind_them():
    ego, van = Ego(0, 0, 0, 10), Vehicle(1, 20, 0, 0, 0, 0, 6, 2.2)
    behind, peeping = Vehicle(2, 40, 0, 0, 0, 0), Vehicle(3, 40, 2.5, 0, 0, 0)
    assert visible(ego, [van, behind]) == (van,)
    assert visible(ego, [van, peeping]) == (van, peeping)
    turned = Vehicle(1, 20, 0, math.pi / 2, 0, 0, 6, 2.2)
    assert visible(ego, [turned, peeping]) == (turned,)
    crowd = Vehicle(1, 20, 0, 0, 0, 0, 6, 2.2, Kind.PEDESTRIAN)
    assert visible(ego, [crowd, behind]) == (crowd, behind)
