"""highway-env's drivers."""
