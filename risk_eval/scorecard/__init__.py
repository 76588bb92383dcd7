"""A fixed sample of every suite, compared with a stored run. `scripts/scorecard` runs it."""
