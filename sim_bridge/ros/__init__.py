"""The bridge node, which puts a scenario on ROS topics. No other part of sim_bridge needs ROS."""
