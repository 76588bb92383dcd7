"""Autoware: its objects, lights and route in, and its trajectory and lamps out."""
