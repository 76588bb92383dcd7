"""Rollout policies."""
