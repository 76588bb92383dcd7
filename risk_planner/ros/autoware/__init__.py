"""Autoware: its objects, lights, route, limits and files, and a plan as its controller reads it."""
