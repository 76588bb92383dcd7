# A 12 m bus.
# The values are typical, and were not measured on any one vehicle. Replace them with your own.
/**:
  ros__parameters:
    version: 2
    follows_trajectory: true

    ego_length: 12.0
    ego_width: 2.55
    rear_axle: 2.6
    max_curvature: 0.125
    max_curvature_rate: 0.08
    max_lateral_speed: 1.0

    # The limits in an emergency, and the lags. The planner and the follower both read most of these.
    max_acceleration: 1.0
    max_deceleration: 5.0
    max_jerk: 8.0
    steering_lag: 0.5
    speed_lag: 0.4

/**/follower:
  ros__parameters:
    wheelbase: 5.9
    centre_share: 0.441
    max_steering_angle: 0.67
