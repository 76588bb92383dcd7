"""The learners that drive highway-env's ego."""

TRAINING_SEEDS = 1000
"""Training sees only highway-env's seeds below this; results are reported on the others."""
