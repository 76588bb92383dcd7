# Every parameter of the planner, at its default. Copy what you change.
# Generated: scripts/with-env python scripts/write_parameter_docs.py
/**:
  ros__parameters:
    version: 1

    # ---- Planner. These are `PlannerConfig`, and may change between any two ticks.

    # The rule that chooses actions. A learned one needs policy_file. (w-mcts, cvar-mcts, c-mcts,
    # risk-averse-mcts, vanilla-mcts, trpo-lagrange, cppo)
    algorithm: "w-mcts"

    # Wall-clock limit of one decision [s]; 0 for none. (0 to 60)
    time_budget: 0.05

    # Most rollouts for one decision; 0 for no limit. With time_budget 0, runs repeat exactly. (0 to
    # 1e+07)
    rollout_budget: 0

    # Threads that search side by side. (1 to 16)
    threads: 1

    # Seed of the planner's own sampling. (0 to 9.22337e+18)
    seed: 0

    # Steps that a rollout looks ahead (H). (1 to 60)
    horizon: 20

    # Discount of reward per step (gamma). (0.1 to 1)
    discount: 0.83

    # CVaR is the mean of the worst 1 - alpha of outcomes. (0.001 to 0.999)
    alpha: 0.9

    # Chance that any bound of one decision is too low. (1e-09 to 0.5)
    delta: 0.05

    # W-MCTS: Wasserstein radius after one sample (epsilon_0). (0 to 1)
    radius_scale: 0.02

    # W-MCTS: the radius that no number of rollouts removes, for error in the model. `risk-planner
    # calibrate` measures it. (0 to 1)
    radius_floor: 0.001

    # Exploration bonus on value (beta_R). (0 to 10)
    reward_exploration: 0.2

    # Exploration bonus on risk (beta_C). (0 to 10)
    cost_exploration: 0.01

    # First step of a node's multipliers; later ones shrink as t^-0.6. (0 to 1000)
    dual_step: 1.0

    # Risk-Averse MCTS: curvature of its exponential utility. (0.01 to 15)
    risk_aversion: 4.0

    # Share of each threshold that the tree's plans leave unspent, as room for the bound. (0 to 1)
    reserve: 0.2

    # When no action is within the thresholds, risks that differ by less than this count as equal,
    # and value decides between them. (0 to 1)
    tolerance: 0.3

    # Rollouts that an action needs before a plan takes it in place of the default policy. (1 to
    # 10000)
    least_samples: 12

    # Share of the budget that grows the tree; the rest checks its plans. (0.05 to 0.95)
    search_share: 0.45

    # Threshold on the CVaR of collision loss. A crash now is a loss of 1, so this admits a chance
    # of tau * (1 - alpha). Lower values need more rollouts to certify. (0 to 1)
    tau_collision: 0.4

    # Threshold on the CVaR of the loss for leaving the road. (0 to 1)
    tau_off_road: 0.3

    # Threshold on the CVaR of the loss for short headway. (0 to 1)
    tau_headway: 0.6

    # Time gap to the car ahead below which headway costs [s]. (0.05 to 10)
    headway: 0.4

    # Distance to another object that counts as a collision [m]. (0 to 5)
    clearance: 0.2

    # Reward given up for a lane change; a step at full speed earns 1. (0 to 1)
    lane_change_cost: 0.01

    # Reward given up by a collision or by leaving the road, on top of all that would follow. It
    # makes the planner turn down a small risk that gains little. With permitted speeds, it is
    # raised up to twelvefold while plans use most of tau_collision. (0 to 1000)
    crash_cost: 20.0

    # How many of the objects that matter most are simulated. (1 to 64)
    max_vehicles: 12

    # Start each search from the previous tick's plan.
    reuse_plan: true

    # The trained policy of trpo-lagrange or cppo.
    policy_file: ""

    # What finishes each rollout when the ego has permitted speeds: the learned pilot, the rules, or
    # (auto) the pilot unless the rules clearly drive this scene better. (auto, pilot, rules)
    default_policy: "auto"

    # A pilot from `risk-planner coach`; empty for the shipped one.
    pilot_file: ""

    # ---- Vehicle and input. These may change between any two ticks.

    # Ego or traffic counts as lost after this long without a new message, on a steady clock, or
    # when their stamps are further apart [s]. (0.01 to 3600)
    input_timeout: 1.0

    # Refuse input stamped further than this from the node's ROS clock [s]; 0 not to check. Set it
    # wherever the stack shares one clock. (0 to 3600)
    max_latency: 0.0

    # Length of the vehicle [m]. (0.1 to 500)
    ego_length: 5.0

    # Width of the vehicle [m]. (0.1 to 500)
    ego_width: 2.0

    # How far the centre of the vehicle lies ahead of the odometry's origin [m]. Autoware's origin
    # is the rear axle. (-500 to 500)
    ego_offset: 0.0

    # Permitted target speeds, ascending [m/s]; empty for any up to the map's limit. (0 to 150)
    # speeds: []

    # Whether lane changes are on offer.
    may_change_lane: true

    # What the controller can deliver [m/s^2]. (0.01 to 100)
    max_acceleration: 2.0

    # The hardest braking that the controller can deliver [m/s^2]. (0.01 to 100)
    max_deceleration: 7.0

    # How fast the controller moves sideways in a lane change [m/s]. (0.01 to 100)
    max_lateral_speed: 1.5

    # ---- Node. These change only while the node is unconfigured.

    # Configure and activate at once; false leaves that to a lifecycle manager.
    autostart: true

    # `timer` plans at `rate`. `input` plans once for each ego and traffic pair of equal stamp and
    # has no timeouts, for a simulator that waits for the answer. (timer, input)
    trigger: "timer"

    # Ticks a second, on a steady clock. Keep time_budget well under the period. (0.1 to 100)
    rate: 10.0

    # A new directory for a bag of inputs, settings and decisions.
    record: ""

    # The frame of every input and output.
    map_frame: "map"

    # The kind of message on `traffic`. (risk-planner, autoware-tracked, autoware-predicted, carla)
    traffic_type: "risk-planner"

    # QoS of `ego/odometry`; best-effort hears any publisher. (reliable, best-effort)
    ego_reliability: "reliable"

    # QoS of `traffic`; best-effort hears any publisher. (reliable, best-effort)
    traffic_reliability: "reliable"

    # QoS of `road` and `mission`; volatile hears a publisher that is not latched. (transient-local,
    # volatile)
    road_durability: "transient-local"

    # QoS of `goal`; transient-local needs a latched publisher, and outlasts a restart.
    # (transient-local, volatile)
    goal_durability: "volatile"

    # Take the road from this Lanelet2 .osm file, not from `road`.
    map_file: ""

    # Latitude and longitude of the map frame's origin, for a map_file without local coordinates
    # [deg]. (-180 to 180)
    # map_origin: []

    # Take a plain straight road of this many lanes, not `road`; 0 for none. (0 to 64)
    straight_lanes: 0

    # x, y [m] and heading [rad] at which the centre of its rightmost lane starts. (-1e+08 to 1e+08)
    straight_start: [0.0, 0.0, 0.0]

    # Its length [m]. (1 to 1e+06)
    straight_length: 10000.0

    # The width of its lanes [m]. (0.5 to 50)
    straight_lane_width: 3.5

    # Its speed limit [m/s]. (0.1 to 150)
    straight_speed_limit: 30.0
