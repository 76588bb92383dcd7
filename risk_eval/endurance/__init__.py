"""Trip after trip in SUMO, to a given distance, keeping a bag of every incident."""
