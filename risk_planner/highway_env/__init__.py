"""All that exists only for the ego and the drivers of the highway-env simulator."""
