"""Conversions to and from messages, and the reading of older bags' messages. No rclpy."""
