"""The suites: the `bench` campaigns of each, and the figures that are picked from them."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sim_bridge.catalogues.outcome import NARROW
from sim_bridge.errands.outcome import ON_TRACK

DATA = "DATA/"
"""In a campaign's options, this stands for the folder of public data."""
ROLLOUTS = 2500
"""The budget of a decision, which is enough to certify one at the default settings [rollouts]."""


class Campaign(NamedTuple):
    """One run of `bench`."""

    label: str
    options: str
    quick: str = ""
    """What is added for the quick sample. It steers tuning, so its seeds are below 10000."""
    full: str = ""
    """What is added for the published figures. Their seeds are from 20000 to 29999."""
    figures: Mapping[str, str] = {}
    """Those that it has besides its suite's."""

    def words(self, is_full: bool) -> list[str]:
        sample = self.full if is_full else self.quick
        return shlex.split(f"{self.options} {sample} --set time_budget=0 rollout_budget={ROLLOUTS}")


@dataclass(frozen=True)
class Suite:
    title: str
    """The heading of its section in docs/results.md."""
    provenance: str
    """Says whether the planner was tuned on it."""
    campaigns: Sequence[Campaign]
    figures: Mapping[str, str]
    """Each heading, and its cell as a format string over a row of `bench --json`."""


_FIXED = "In-sample: the cases are fixed, and the quick scorecard, which steers tuning, drives"
_NEW_SEEDS = "In-sample: the seeds are new, but the planner was tuned on the same"
_CERTIFIED = {"Certified": "{certified_share:.0%}"}
_HELD_OUT = {"Held-out kinds": "{hazards[unmodelled][collisions]}/{hazards[unmodelled][episodes]}"}
_CATALOGUE = {
    "Collisions": "{catalogue[all][collisions]}/{episodes}",
    "Avoidable": "{catalogue[all][avoidable_collisions]}/{catalogue[all][avoidable_cases]}",
    f"By {NARROW:g} m or more": "{catalogue[all][unexcused_collisions]}",
    "Faster impacts": "{catalogue[all][faster_impacts]}",
    **_CERTIFIED,
}

SUITES = {
    "r157": Suite(
        "UN R157",
        f"{_FIXED} a third of them.",
        [Campaign("r157", "--scenario r157", "--every 3", "--algorithm w-mcts idle cc fsm rss")],
        _CATALOGUE,
    ),
    "ncap": Suite(
        "Euro NCAP",
        f"{_FIXED} a third of them.",
        [
            Campaign(name, f"--scenario {name}", "--every 3", "--algorithm w-mcts idle aeb")
            for name in ("ncap", "ncap-crossings-50")
        ],
        _CATALOGUE,
    ),
    "problems": Suite(
        "CommonRoad's planning problems",
        f"{_FIXED} them all.",
        [Campaign("problems", f"--problems {DATA}problems/*.xml", full="--algorithm w-mcts idle")],
        {
            "Solved": "{problems[solved]}/{episodes}",
            "Collisions": "{problems[collisions]}",
            "From behind": "{problems[from_behind]}",
            "Off the road": "{problems[off_road]}",
            "Goals missed": "{problems[goals_missed]}",
            **_CERTIFIED,
        },
    ),
    "drives": Suite(
        "Written drives",
        f"{_FIXED} them all. Each was written because the planner once failed it.",
        [Campaign("drives", "--scenario test/cases/drives")],
        {"Failed": "{failed}/{episodes}", "Collisions caused": "{crashes}", **_CERTIFIED},
    ),
    "hazards": Suite(
        "Hazards",
        f"{_NEW_SEEDS} kinds. The held-out kinds are not a blind test either: no constant was "
        "taken from them, but their failed drives were studied and prompted changes.",
        [
            Campaign(
                "hazards", "--scenario hazards", "--seeds 0-143", "--seeds 21000-21719", _HELD_OUT
            ),
            Campaign(
                "unusual", "--scenario hazards-unusual", "--seeds 0-39", "--seeds 21000-21119"
            ),
        ],
        {
            "Collisions": "{hazards[all][collisions]}/{episodes}",
            "Progress": "{hazards[all][harmless_progress][value]:.1%}",
            "Braked hard": "{hazards[all][braked_hard]}",
            **_CERTIFIED,
        },
    ),
    "errands": Suite(
        "Errands",
        f"{_NEW_SEEDS} maps. They are seven of Autoware's, Kashiwanoha, CARLA's Town01 and "
        "Lanelet2's example.",
        [
            Campaign(
                vehicle,
                f"--scenario {DATA}maps/*.osm --params config/vehicles/{vehicle}.yaml "
                "--controller trajectory",
                "--seeds 0-2",
                "--seeds 20000-20011",
            )
            for vehicle in ("car", "shuttle")
        ],
        {
            "Arrived": "{arrivals}/{episodes}",
            "Off road": "{errands[faults][off_road]}",
            f"Length within {ON_TRACK} m": "{errands[on_track]:.2%}",
            "Median time / least": "{errands[median_time_ratio]:.2f}",
            "Faultless": "{errands[faultless]}",
        },
    ),
    "sumo": Suite(
        "Traffic in SUMO",
        f"{_NEW_SEEDS} scenarios.",
        [
            Campaign(
                "sumo-all",
                "--scenario sumo-all --algorithm w-mcts sumo",
                "--seeds 0-2",
                "--seeds 20000-20009",
            )
        ],
        {
            "Arrived": "{arrivals}/{episodes}",
            "Collisions caused": "{crashes}",
            "Struck": "{conduct[struck]}",
            "Red lights run": "{conduct[red_lights_run]}",
            "Deadlocked": "{conduct[deadlocked]}",
            "Braked hard": "{conduct[braked_hard]}",
            "Median time / SUMO's": "{beside_sumo[median_time]:.2f}",
            **_CERTIFIED,
        },
    ),
    "recorded": Suite(
        "Recorded traffic",
        f"{_FIXED} a third of them. Most of the sites are also in the driver profile's data.",
        [
            Campaign(
                label,
                f"--scenario {' '.join(DATA + name for name in files)} --controller trajectory",
                "--every 3",
                "--algorithm w-mcts idle",
            )
            for label, files in {
                "US-101": ["commonroad/USA_US101-*.xml"],
                "towns": [
                    "commonroad/USA_Lanker-*.xml",
                    "commonroad/USA_Peach-*.xml",
                    "mona/C-DEU_MONA*_1_T-79.xml",
                ],
            }.items()
        ],
        {
            "Collisions caused": "{crashes}/{episodes}",
            "Struck from behind": "{struck_from_behind}",
            "Red lights run": "{red_lights_run}",
            "Progress": "{progress:.0%}",
            **_CERTIFIED,
        },
    ),
    "highway-env": Suite(
        "highway-env",
        f"{_NEW_SEEDS} scenarios.",
        [
            Campaign(
                name,
                f"--scenario {name}",
                "--seeds 0-19",
                "--seeds 20000-20099 --algorithm w-mcts idm",
                {"Arrived": "{arrivals}"} if name == "intersection" else {},
            )
            for name in ("highway-fast", "roundabout", "intersection")
        ],
        {
            "Crashed or off road": "{failures}/{episodes}",
            "Speed (m/s)": "{speed[value]:.1f}",
            **_CERTIFIED,
        },
    ),
}
