"""The planner's data to and from messages of every release. Nothing here imports rclpy."""
