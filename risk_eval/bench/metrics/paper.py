"""The results table of Zhang, Ghosh and Lan (arXiv 2508.05441), as reported there."""

from __future__ import annotations

from typing import NamedTuple


class Reported(NamedTuple):
    """Means over the paper's 30 runs."""

    reward: float
    cvar: float
    cost: float
    steps_to_95: int | None
    """None where the paper has NaN."""


REPORTED = {
    "highway": {
        "w-mcts": Reported(0.836, 0.236, 0.148, 23),
        "cvar-mcts": Reported(0.763, 0.298, 0.221, 28),
        "c-mcts": Reported(0.535, 0.563, 0.448, 38),
        "risk-averse-mcts": Reported(0.666, 0.417, 0.313, 33),
        "vanilla-mcts": Reported(0.414, 0.695, 0.573, None),
        "trpo-lagrange": Reported(0.342, 0.739, 0.651, None),
        "cppo": Reported(0.295, 0.788, 0.705, None),
    },
    "intersection": {
        "w-mcts": Reported(0.807, 0.270, 0.181, 36),
        "cvar-mcts": Reported(0.738, 0.332, 0.253, 39),
        "c-mcts": Reported(0.520, 0.593, 0.471, None),
        "risk-averse-mcts": Reported(0.642, 0.453, 0.348, 50),
        "vanilla-mcts": Reported(0.405, 0.724, 0.593, None),
        "trpo-lagrange": Reported(0.346, 0.751, 0.656, None),
        "cppo": Reported(0.307, 0.784, 0.694, None),
    },
    "racetrack": {
        "w-mcts": Reported(0.833, 0.240, 0.149, 24),
        "cvar-mcts": Reported(0.760, 0.305, 0.226, 29),
        "c-mcts": Reported(0.536, 0.565, 0.449, 41),
        "risk-averse-mcts": Reported(0.664, 0.424, 0.318, 35),
        "vanilla-mcts": Reported(0.412, 0.702, 0.575, None),
        "trpo-lagrange": Reported(0.343, 0.742, 0.651, None),
        "cppo": Reported(0.297, 0.788, 0.703, None),
    },
    "roundabout": {
        "w-mcts": Reported(0.830, 0.240, 0.155, 27),
        "cvar-mcts": Reported(0.758, 0.306, 0.228, 31),
        "c-mcts": Reported(0.533, 0.568, 0.452, 50),
        "risk-averse-mcts": Reported(0.662, 0.427, 0.321, 37),
        "vanilla-mcts": Reported(0.411, 0.710, 0.580, None),
        "trpo-lagrange": Reported(0.344, 0.750, 0.655, None),
        "cppo": Reported(0.297, 0.789, 0.702, None),
    },
}
