"""Reference paths and conflict zones: what Python makes of the route for the compiled model."""
