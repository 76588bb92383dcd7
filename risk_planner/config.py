"""The planner's settings: the one definition behind the library, the node and the docs."""

from __future__ import annotations

from dataclasses import dataclass

from risk_planner.parameters import ParameterError, Settings, parameter

SEARCH_ALGORITHMS = ("w-mcts", "cvar-mcts", "c-mcts", "risk-averse-mcts", "vanilla-mcts")
LEARNED_ALGORITHMS = ("trpo-lagrange", "cppo")
NO_SEARCH = "rollout-policy"
"""As an algorithm: the policy that finishes each rollout drives alone."""
MAX_SIMULATED = 64
"""If more objects than this can reach the ego, no decision is CERTIFIED."""
_AMPLE_BUDGET = 0.02
"""With less time than this, the steps before the search are cut short too [s]."""


@dataclass(frozen=True)
class SearchConfig(Settings):
    """Settings of the search, whatever the model. Losses and values are scaled to [0, 1]."""

    algorithm: str = parameter(
        "w-mcts",
        "The rule that chooses actions. A learned one needs policy_file.",
        choices=(*SEARCH_ALGORITHMS, *LEARNED_ALGORITHMS, NO_SEARCH),
    )
    time_budget: float = parameter(
        0.05, "Wall-clock limit of one decision [s]; 0 for none.", low=0.0, high=60.0
    )
    rollout_budget: int = parameter(
        0,
        "Most rollouts for one decision; 0 for no limit. With time_budget 0, runs repeat exactly.",
        low=0,
        high=10_000_000,
    )
    threads: int = parameter(1, "Threads that search side by side.", low=1, high=16)
    seed: int = parameter(0, "Seed of the planner's own sampling.", low=0, high=2**63 - 1)
    horizon: int = parameter(20, "Steps that a rollout looks ahead (H).", low=1, high=60)
    discount: float = parameter(0.83, "Discount of reward per step (gamma).", low=0.1, high=1.0)
    alpha: float = parameter(
        0.9, "CVaR is the mean of the worst 1 - alpha of outcomes.", low=0.001, high=0.999
    )
    delta: float = parameter(
        0.05, "Chance that any bound of one decision is too low.", low=1e-9, high=0.5
    )
    radius_scale: float = parameter(
        0.02, "W-MCTS: Wasserstein radius after one sample (epsilon_0).", low=0.0, high=1.0
    )
    radius_floor: float = parameter(
        0.0013,
        "W-MCTS: the radius, in loss, that no number of rollouts removes, for error in the model. "
        "In traffic it is scaled by the model's recent errors.",
        low=0.0,
        high=1.0,
    )
    reward_exploration: float = parameter(
        0.2, "Exploration bonus on value (beta_R).", low=0.0, high=10.0
    )
    cost_exploration: float = parameter(
        0.01, "Exploration bonus on risk (beta_C).", low=0.0, high=10.0
    )
    dual_step: float = parameter(
        1.0, "First step of a node's multipliers; later ones shrink as t^-0.6.", low=0.0, high=1e3
    )
    risk_aversion: float = parameter(
        4.0, "Risk-Averse MCTS: curvature of its exponential utility.", low=0.01, high=15.0
    )
    reserve: float = parameter(
        0.2,
        "Share of each threshold that the tree's plans leave unspent, as room for the bound.",
        low=0.0,
        high=1.0,
    )
    tolerance: float = parameter(
        0.3,
        "When no action is within the thresholds, risks that differ by less than this count as "
        "equal, and value decides between them.",
        low=0.0,
        high=1.0,
    )
    least_samples: int = parameter(
        12,
        "Rollouts that an action needs before a plan takes it in place of the default policy.",
        low=1,
        high=10_000,
    )
    search_share: float = parameter(
        0.45,
        "Share of the budget that grows the tree; the rest checks its plans.",
        low=0.05,
        high=0.95,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.time_budget == 0 and self.rollout_budget == 0:
            raise ParameterError("time_budget and rollout_budget cannot both be 0")


@dataclass(frozen=True)
class PlannerConfig(SearchConfig):
    """Settings of the search, and of the traffic model that it drives in."""

    reserve: float = parameter(
        0.5,
        "Share of each threshold that plans leave unspent, as room for the bound.",
        low=0.0,
        high=1.0,
    )
    tolerance: float = parameter(
        0.03,
        "When no action is within the thresholds, risks that differ by less than this count as "
        "equal, and value decides between them. For a commitment it is a share of the risk.",
        low=0.0,
        high=1.0,
    )
    tau_collision: float = parameter(
        0.05,
        "Threshold on the CVaR of collision loss. A crash is a loss of 1, so this admits a "
        "chance of tau * (1 - alpha). Lower values need more rollouts to certify.",
        low=0.0,
        high=1.0,
    )
    tau_off_road: float = parameter(
        0.3, "Threshold on the CVaR of the loss for leaving the road.", low=0.0, high=1.0
    )
    tau_headway: float = parameter(
        0.8, "Threshold on the CVaR of the loss for short headway.", low=0.0, high=1.0
    )
    headway: float = parameter(
        0.4, "Time gap to the car ahead below which headway costs [s].", low=0.05, high=10.0
    )
    clearance: float = parameter(
        0.2,
        "Distance to an object that counts as a collision [m]; less while a steered ego crawls.",
        low=0.0,
        high=5.0,
    )
    lane_change_cost: float = parameter(
        0.01, "Reward given up for a lane change; a step at full speed earns 1.", low=0.0, high=1.0
    )
    crash_cost: float = parameter(
        17.0,
        "Reward given up by a collision or by leaving the road, on top of all that would follow. "
        "It makes the planner turn down a small risk that gains little. With permitted speeds, "
        "it is raised up to threefold while plans exceed tau_collision.",
        low=0.0,
        high=1000.0,
    )
    max_vehicles: int = parameter(
        12,
        "How many of the objects that matter most are simulated. Any others that can reach the "
        f"ego are too, up to {MAX_SIMULATED} in all.",
        low=1,
        high=MAX_SIMULATED,
    )
    policy_file: str = parameter("", "The trained policy of trpo-lagrange or cppo.")
    default_policy: str = parameter(
        "auto",
        "What finishes each rollout when the ego has permitted speeds: the learned pilot, the "
        "rules, or (auto) the pilot unless the rules clearly drive this scene better.",
        choices=("auto", "pilot", "rules"),
    )
    pilot_file: str = parameter("", "A pilot from `risk-planner coach`; empty for the shipped one.")
    driver_profile: str = parameter(
        "auto",
        "How the other drivers are modelled: human, highway-env, a file from `risk-planner fit`, "
        "or (auto) highway-env around an ego with permitted speeds and no limit on acceleration, "
        "and human otherwise.",
    )
    tau_traffic_rule: float = parameter(
        0.5, "Threshold on the CVaR of the loss for running a light or a sign.", low=0.0, high=1.0
    )
    tau_forced_braking: float = parameter(
        0.5,
        "Threshold on the CVaR of the loss for forcing a car with priority to brake.",
        low=0.0,
        high=1.0,
    )
    tau_near_miss: float = parameter(
        0.2,
        "Threshold on the CVaR of the loss for coming close to an object. Lower is more careful.",
        low=0.0,
        high=1.0,
    )
    certify: str = parameter(
        "commitment",
        "What the bounds cover: the next moments and then a fallback that makes the ego safe, or "
        "(as in the paper) the whole plan to its horizon.",
        choices=("commitment", "horizon"),
    )
    comfortable_deceleration: float = parameter(
        3.0, "A steered vehicle brakes harder only in an emergency [m/s^2].", low=0.8, high=4.0
    )
    comfortable_jerk: float = parameter(
        3.0,
        "A steered vehicle changes its acceleration faster only in an emergency [m/s^3].",
        low=0.8,
        high=10.0,
    )
    comfortable_cornering: float = parameter(
        3.0,
        "The lateral acceleration within which a steered vehicle takes bends [m/s^2].",
        low=0.8,
        high=5.0,
    )
    time_gap: float = parameter(
        1.2,
        "How far a steered vehicle keeps behind a leader, besides the gap at a standstill [s]. "
        "Weak brakes or old input lengthen it.",
        low=0.6,
        high=5.0,
    )
    lateral_margin: float = parameter(
        0.3,
        "The least room in which a steered vehicle passes anything [m]. It is at least 0.1 m more "
        "than the clearance.",
        low=0.0,
        high=2.0,
    )

    @property
    def thoroughness(self) -> float:
        """The share of their usual rollouts that the steps before the search have time for."""
        return min((self.time_budget or _AMPLE_BUDGET) / _AMPLE_BUDGET, 1.0) ** 2

    @property
    def thresholds(self) -> tuple[float, ...]:
        """Tau for each of `CHANNELS`."""
        return tuple(getattr(self, f"tau_{channel}") for channel in CHANNELS)


CHANNELS = tuple(name[4:] for name in PlannerConfig.parameters() if name.startswith("tau_"))
"""The cost channels, gravest first. Every per-channel tuple has this order."""

PRESETS: dict[str, dict[str, float | str]] = {
    "default": {},
    "paper": {
        "reserve": 0.2,
        "tolerance": 0.3,
        "tau_collision": 0.2,
        "tau_off_road": 0.2,
        "tau_headway": 0.2,
        "tau_near_miss": 1.0,
        "certify": "horizon",
    },
}
"""Named changes to the defaults. `paper` is the paper's formulation, with tau = 0.2 H."""
