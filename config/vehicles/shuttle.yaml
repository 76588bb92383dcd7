# A 6.5 m shuttle.
# The values are typical, and were not measured on any one vehicle. Replace them with your own.
/**:
  ros__parameters:
    version: 2
    follows_trajectory: true

    ego_length: 6.5
    ego_width: 2.2
    rear_axle: 1.8
    max_curvature: 0.15
    max_curvature_rate: 0.12
    max_lateral_speed: 1.2

    # The limits in an emergency, and the lags. The planner and the follower both read most of these.
    max_acceleration: 1.2
    max_deceleration: 5.0
    max_jerk: 10.0
    steering_lag: 0.4
    speed_lag: 0.3

/**/follower:
  ros__parameters:
    wheelbase: 4.2
    centre_share: 0.429
    max_steering_angle: 0.6
