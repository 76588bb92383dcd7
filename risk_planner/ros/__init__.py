"""The planner node and its conversions. The conversions import no ROS, so replay shares them."""
