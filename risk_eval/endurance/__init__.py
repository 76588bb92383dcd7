"""Trip after trip in SUMO, to a given distance."""
