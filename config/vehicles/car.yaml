# A mid-sized car. It is the simulated vehicle wherever no other is described.
# The values are typical, and were not measured on any one vehicle. Replace them with your own.
/**:
  ros__parameters:
    version: 2
    follows_trajectory: true

    ego_length: 4.7
    ego_width: 1.85
    rear_axle: 1.4
    max_curvature: 0.2
    max_curvature_rate: 0.2
    max_lateral_speed: 1.5

    # The limits in an emergency, and the lags. The planner and the follower both read most of these.
    max_acceleration: 2.0
    max_deceleration: 7.0
    max_jerk: 20.0
    steering_lag: 0.3
    speed_lag: 0.2

/**/follower:
  ros__parameters:
    wheelbase: 2.8
    centre_share: 0.5
    max_steering_angle: 0.55
