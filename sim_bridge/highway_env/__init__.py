"""highway-env as a `Simulator`. Nothing else in the project imports highway_env."""
