"""What counts as an incident."""

from __future__ import annotations

from sim_bridge.episode import Conduct, Episode


def incidents(episode: Episode) -> list[str]:
    """Return a phrase for each. Discomfort and slowness are none."""
    conduct = episode.conduct or Conduct()
    checks = {
        "crashed": episode.crashed,
        "was struck": conduct.struck,
        "left the road": episode.off_road,
        "deadlocked": conduct.deadlocked,
        "ran a red light": conduct.red_lights_run,
        "lost its route": conduct.lost_route,
    }
    return [phrase for phrase, found in checks.items() if found]
