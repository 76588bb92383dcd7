"""The ego's controllers."""
