"""Trips on which an endurance run once had an incident."""

import contextlib

import pytest

from risk_planner import Planner, PlannerConfig
from sim_bridge import Options, drive_episode, open_simulator
from sim_bridge.episode import Episode

pytest.importorskip("libsumo", reason="needs the sumo extra")


def known_failure(reason):
    return pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True)


@pytest.mark.parametrize(
    ("scenario", "seed"),
    [
        pytest.param("sumo-signals-dense", 3038, id="a van pulls out from behind as it sets off"),
        pytest.param("sumo-signals-dense", 3053, id="a car pulls out from behind as it waits"),
        pytest.param("sumo-town", 3015, id="an amber comes into view late"),
        pytest.param("sumo-town-dense", 4076, id="a cyclist stands on the outside of its turn"),
        pytest.param("sumo-town-dense", 4113, id="it gives way while in another car's path"),
        pytest.param("sumo-town", 4519, id="it waits for a person while in a car's path"),
        pytest.param("sumo-town-dense", 4532, id="a person walks towards it as it sets off"),
        pytest.param("sumo-town-dense", 4128, id="it has left the lane for its turning"),
        pytest.param(
            "sumo-signals-dense",
            11002,
            id="a car swings out of a standing queue",
            marks=known_failure("it passes the queue too fast for brakes that lag"),
        ),
        pytest.param("sumo-town-dense", 11122, id="the next stream gets green as it sets off"),
        pytest.param("sumo-town", 11115, id="a car stands at a slant beside its nose"),
        pytest.param("sumo-town-dense", 11087, id="a van stands in its path in a bend"),
        pytest.param("sumo-town-dense", 11113, id="people at its side keep it from moving over"),
    ],
)
def test_the_controller_needs_no_search_to_avoid_it(scenario, seed):
    planner = Planner(PlannerConfig(algorithm="rollout-policy"))
    world = open_simulator(scenario, "aggressive+noise", Options(imperfect_drivers=True))
    with contextlib.closing(world):
        episode = drive_episode(world, Episode(scenario, "rollout-policy", seed), planner)
    conduct = episode.conduct
    assert not (episode.crashed or conduct.struck or episode.off_road or conduct.red_lights_run)
    assert not (conduct.deadlocked or conduct.lost_route)
    assert episode.conduct.distance > 130
