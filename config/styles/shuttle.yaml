# The driving style of a shuttle with standing passengers.
# The values are set by judgement, and were not tried with passengers.
/**/planner:
  ros__parameters:
    version: 2
    comfortable_deceleration: 1.2
    comfortable_jerk: 1.0
    comfortable_cornering: 1.2
    time_gap: 2.0
    lateral_margin: 0.5
