"""Getting over to a motorway exit among SUMO's drivers."""

import pytest

pytest.importorskip("libsumo", reason="needs the sumo extra")


@pytest.mark.parametrize(
    ("scenario", "seed"),
    [
        pytest.param("sumo-exit", 10543, id="a car keeps level with it at any speed"),
        pytest.param("sumo-exit-dense", 10505, id="one does so while its own lane is full"),
        pytest.param("sumo-exit-dense", 10544, id="a car two lanes over wants the same gap"),
        pytest.param("sumo-exit-dense", 10554, id="a car slows with it as it drops back"),
        pytest.param("sumo-exit-dense", 28, id="one does so from just behind its tail"),
    ],
)
def test_it_makes_its_exit(planner_drives, scenario, seed):
    episode = planner_drives(scenario, seed)
    assert episode.arrived and not episode.conduct.motorway_stops
    assert not episode.conduct.braked_hard
