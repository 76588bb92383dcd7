"""Setting the model and the search up for what is to be certified."""

from __future__ import annotations

import math

from risk_planner.config import PlannerConfig
from risk_planner.costs.lateness import slack_of
from risk_planner.ego.controller import Tuning
from risk_planner.estimation.model_error import USUAL_RADIUS
from risk_planner.rollout.branching import choose_focus
from risk_planner.scene import Scene
from risk_planner.search import Commitment, Preference, SearchOptions
from risk_planner.world.records import DT, FRAMES_PER_SUBSTEP, STEP
from risk_planner.world.state import Root

# These are set by judgement.
_RISK_DISCOUNT = 0.7
"""The factor on a plan's costs for each step that they are away, since later decisions avoid
most."""
_LATENCY = 0.25
"""The ego is bound to a decision for the time between two scenes, and this much more [s]."""


def formulate(
    root: Root,
    scene: Scene,
    interval: float,
    config: PlannerConfig,
    tuning: Tuning,
    radius: float,
    default_action: int,
) -> SearchOptions:
    """Write what is at stake into the root, and return the matching options of the search.

    `interval` is the time since the last scene, and infinite at the first.
    """
    setup = root.setup[0]
    setup["slack"], setup["to_go"] = slack_of(scene)
    setup["radius"] = radius
    choose_focus(root)
    preference = Preference(default_action, tuning.min_gain, tuning.preference_fades_at)
    if config.certify == "horizon":
        return SearchOptions(preference, projected_rollouts=tuning.projected_rollouts)
    setup["risk_discount"] = _RISK_DISCOUNT
    if tuning.brakes_to_safety:
        bound = min(
            _LATENCY + scene.mission.speed_lag + (interval if math.isfinite(interval) else 0.0),
            STEP,
        )
        setup["commitment"] = math.ceil(bound / DT) * FRAMES_PER_SUBSTEP
    is_alone = tuning.brakes_to_safety and int(setup["cars"]) == 1
    return SearchOptions(
        preference,
        Commitment(tuning.fallbacks, float(setup["rare_chance"]), deterministic=is_alone),
        horizon=min(config.horizon, tuning.horizon),
        tree_scale=tuning.tree_scale,
        radius_factor=radius / USUAL_RADIUS,
    )
