"""An ego with permitted speeds, as in highway-env.

FASTER and SLOWER move one step from the present speed, and nothing else ever brakes.
"""

from risk_planner.ego.controller import Controller, Tuning
from risk_planner.highway_env.ego import adaptation, control, fallback, staging
from risk_planner.world.records import STEP

_UNREAL_ACCELERATION = 20.0
"""No road vehicle reaches this [m/s^2], and highway-env's ego has no limit."""

CONTROLLER = Controller(
    serves=staging.serves,
    driver_profile=lambda mission: (
        "highway-env" if mission.max_acceleration > _UNREAL_ACCELERATION else "human"
    ),
    # Tuned in highway-env, on seeds below 1000. With fewer than 270 rollouts in its tree, a search
    # does better to lean on its policy. At a junction the budget buys a third of 1,500, and a
    # shortage of rollouts is no sign of risk.
    tuning=Tuning(
        adaptation.POLICIES,
        brakes_to_safety=False,
        commitment_time=fallback.BOXED_IN_STEPS * STEP,
        lane_changes=fallback.BOXED_IN_STEPS,
        fallbacks=fallback.FALLBACKS,
        horizon=12,
        tree_scale=1.0,
        preference_fades_at=270,
        min_gain=0.01,
        projected_rollouts=1500,
    ),
    stage_ego=staging.stage_ego,
    stage_traffic=lambda root, lane_table, scene, state, lights: state,
    command=staging.command,
    reset=control.reset,
    perceive=control.perceive,
    offer=control.offer,
    take=control.take,
    drive=control.drive,
    fallback_action=fallback.fallback_action,
    reward=control.reward,
    adaptation=adaptation.CrashPrice,
)
