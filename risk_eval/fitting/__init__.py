"""Fitting the model to recordings: a driver profile, and the Wasserstein radius."""
