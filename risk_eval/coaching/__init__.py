"""Training the pilot, the planner's learned default policy. Only `coach` needs torch."""
