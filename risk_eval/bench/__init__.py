"""Campaigns of episodes: planned, run side by side, stored one by one, and reported."""
