"""Following the planner's trajectory with an Ackermann vehicle. Only `node` needs ROS."""

from risk_planner.ros.follower.command import Command
from risk_planner.ros.follower.follower import Follower
from risk_planner.ros.follower.settings import FollowerSettings

__all__ = ["Command", "Follower", "FollowerSettings"]
