"""Grid-World-Hazard: a problem small enough to hold the search against the exact optimum."""
