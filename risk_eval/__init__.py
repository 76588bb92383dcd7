"""Offline work: the command line, GridWorld, baselines, benchmarks and bag replay."""
