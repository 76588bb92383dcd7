"""A steered vehicle: any speed, along a smooth reference path.

Each meta-action is a closed-loop option that lasts a step. IDLE drives on, keeping to the limits,
the rules and its distance. The lane actions do so towards the next lane. FASTER accepts a tighter
gap where the ego gives way. SLOWER brakes firmly, or fully if a collision is likely.
Every option ends in an emergency stop if that is what it takes.

The numbers in this package are set by judgement, and tuned on errands, recordings and SUMO drives
with seeds below 10000.
"""

import math

from risk_planner.ego.controller import Controller, Tuning
from risk_planner.ego.cruise import control, perception, staging
from risk_planner.world.records import FALLBACK_STEPS, STEP

CONTROLLER = Controller(
    serves=lambda scene: True,
    driver_profile=lambda mission: "human",
    # It is asked ten times a second, and would act on every passing preference of the search.
    tuning=Tuning(
        ("cruise-rules",),
        brakes_to_safety=True,
        commitment_time=FALLBACK_STEPS * STEP,
        lane_changes=1,
        fallbacks=1,
        horizon=10,
        tree_scale=0.3,
        preference_fades_at=math.inf,
        min_gain=0.04,
        projected_rollouts=0,
    ),
    stage_ego=staging.stage_ego,
    stage_traffic=staging.stage_traffic,
    command=staging.command,
    reset=control.reset,
    perceive=perception.perceive,
    offer=control.offer,
    take=control.take,
    drive=control.drive,
    prepare=staging.prepare,
)
