"""What each launch file starts, defined once for `ros2 launch` and for `python -m risk_launch`.

The `ros2` command runs on the system's Python, which need not have the planner's dependencies.
So this package imports none of them, and leaves it to the nodes to check the values.
"""
