"""The nodes. What makes a scene of messages imports no rclpy, so replay shares it."""
