"""Reference paths that are made between two ticks."""

from dataclasses import replace

import pytest

from risk_planner import Ego, Lane, Mission, Planner, PlannerConfig, Road, Scene, Status
from risk_planner.ego.cruise import navigation

CONFIG = PlannerConfig(time_budget=0, rollout_budget=16)
FORK = Road(
    [
        Lane(0, [(0, 0), (500, 0)], 3.5, 20.0, successors=(1, 2)),
        Lane(1, [(500, 0), (900, 0)], 3.5, 20.0, open_end=True),
        Lane(2, [(500, 0), (900, 80)], 3.5, 20.0, open_end=True),
    ]
)
SCENES = [
    Scene(0.1 * n, FORK, Ego(100 + 2.0 * n, 0, 0, 20), (), Mission((0, 1 if n < 160 else 2)))
    for n in range(165)
]
"""It drives far enough to need new paths twice, and then gets a new route."""


@pytest.fixture
def made(monkeypatch):
    calls, make = [], navigation.ReferencePaths
    monkeypatch.setattr(navigation, "ReferencePaths", lambda *it: calls.append(it) or make(*it))
    return calls


def test_only_the_first_tick_makes_paths_if_the_rest_are_prepared_for(made):
    planner, in_ticks = Planner(CONFIG), []
    made.clear()
    for scene in SCENES:
        planner.prepare_next(scene.mission)
        before = len(made)
        planner.plan(scene)
        in_ticks += [scene.time] * (len(made) - before)
    assert (in_ticks, len(made)) == ([0.0], 4)


def test_preparing_changes_no_decision_even_for_a_mission_that_never_comes():
    plain, prepared = Planner(CONFIG), Planner(CONFIG)
    for number, scene in enumerate(SCENES):
        prepared.prepare_next(Mission((99,)) if number % 7 == 0 else scene.mission)
        assert prepared.plan(scene) == plain.plan(scene)


def test_a_new_route_holds_from_the_tick_that_brings_it():
    planner = Planner(CONFIG)
    before, after = (planner.plan(scene) for scene in SCENES[159:161])
    assert before.path[-1][1] == pytest.approx(0, abs=0.1)
    assert after.path[-1][1] > 5


def test_a_new_route_may_begin_on_a_lane_that_the_ego_has_only_just_reached():
    planner, scene = Planner(CONFIG), replace(SCENES[0], ego=Ego(499.5, 0, 0, 20))
    planner.plan(replace(scene, mission=Mission((0, 2))))
    later = replace(scene, time=0.1, ego=Ego(501.5, 0.2, 0.1, 20), mission=Mission((2,)))
    decision = planner.plan(later)
    assert decision.status != Status.FALLBACK
    assert (decision.target_lane, "route" in decision.reason) == (2, False)


def test_a_speed_cap_that_keeps_changing_makes_no_new_paths(made):
    planner = Planner(CONFIG)
    made.clear()
    for scene in SCENES[:10]:
        planner.plan(replace(scene, mission=replace(scene.mission, max_speed=20 - scene.time)))
    assert len(made) == 1
