"""Following the planner's trajectory with an Ackermann vehicle. Only `node` needs ROS."""

from risk_planner.ros.follower.follower import Command, Follower
from risk_planner.ros.follower.settings import FollowerSettings

__all__ = ["Command", "Follower", "FollowerSettings"]
