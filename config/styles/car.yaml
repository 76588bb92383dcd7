# The driving style of a car with seated passengers. These are the defaults.
/**/planner:
  ros__parameters:
    version: 2
    comfortable_deceleration: 3.0
    comfortable_jerk: 3.0
    comfortable_cornering: 3.0
    time_gap: 1.2
    lateral_margin: 0.3
