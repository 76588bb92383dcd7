"""Which of highway-env's seeds are for training, and which for results."""

TRAINING_SEEDS = 1000
"""Training sees only highway-env's seeds below this; results are reported on the others."""
