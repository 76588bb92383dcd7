"""Driver profiles."""
