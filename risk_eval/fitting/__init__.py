"""Fitting a driver profile to recorded traffic, and checking it on recordings left out."""
