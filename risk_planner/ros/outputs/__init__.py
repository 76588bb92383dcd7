"""What the node publishes and records."""
