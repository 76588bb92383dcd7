"""The stored edges of the cut-in grids. Run as a script, this prints them anew."""

import bisect

import pytest

from sim_bridge.catalogues.edges import EDGES, LATERAL_SPEEDS
from sim_bridge.catalogues.r157 import SPEED_PAIRS, cut_in, cut_in_gaps
from sim_bridge.catalogues.simulator import LayoutSimulator
from sim_bridge.episode import Episode
from sim_bridge.simulator import drive_episode


def ending(driver, *cell):
    simulator = LayoutSimulator([cut_in(*cell)])
    if drive_episode(simulator, Episode("", driver, 0)).crashed:
        return "collides"
    last = simulator.drive.scenes[-1]
    return "gets by" if last.ego.x > last.vehicles[0].x else "stays behind"


def find_edges(ego, other, lateral):
    gaps = cut_in_gaps(ego)

    def is_too_far_to_get_by(gap):
        return ending("cc", ego, other, gap, lateral) != "gets by"

    def stays_behind(gap):
        return any(
            ending(name, ego, other, gap, lateral) == "stays behind" for name in ("fsm", "cc")
        )

    near = bisect.bisect_left(gaps, True, key=is_too_far_to_get_by) - 1
    far = bisect.bisect_left(gaps, True, key=stays_behind)
    return tuple(gaps[index] if 0 <= index < len(gaps) else None for index in (near, far))


def test_every_pair_of_speeds_has_its_edges():
    assert tuple(EDGES) == SPEED_PAIRS


@pytest.mark.parametrize(("pair", "lateral"), [((60, 10), 1.0), ((90, 40), 0.5), ((50, 20), 1.6)])
def test_the_stored_edges_are_where_the_references_have_them(pair, lateral):
    assert find_edges(*pair, lateral) == EDGES[pair][LATERAL_SPEEDS.index(lateral)]


if __name__ == "__main__":
    for pair in SPEED_PAIRS:
        print(f"    {pair}: {tuple(find_edges(*pair, lateral) for lateral in LATERAL_SPEEDS)},")
