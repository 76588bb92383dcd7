"""A drive as an `Episode`, the record that every world keeps."""

from __future__ import annotations

import statistics

from sim_bridge.episode import Episode
from sim_bridge.scripted.world import TICK, Drive

TICKS_A_STEP = round(1 / TICK)


def as_episode(result: Drive, scenario: str, algorithm: str, seed: int) -> Episode:
    """Return the collisions, speeds and decisions. There are no rewards and costs."""
    episode = Episode(scenario, algorithm, seed, crashed=result.crashed)
    episode.struck_from_behind = any(collision.from_behind for collision in result.collisions)
    for first in range(0, len(result.decisions), TICKS_A_STEP):
        step = slice(first, first + TICKS_A_STEP)
        for decision in result.decisions[step]:
            episode.note_decision(decision)
        episode.speeds.append(statistics.fmean(scene.ego.speed for scene in result.scenes[step]))
    return episode
