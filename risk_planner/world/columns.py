"""The columns of a table of tracked objects."""

X, Y, HEADING, VX, VY, LENGTH, WIDTH, KIND = range(8)
"""As in a `Vehicle`."""
SPEED, ACCELERATION, LAST_SEEN, FIRST_SEEN, SIGHTINGS, STANDING = range(8, 14)
"""SPEED is along the heading, and STANDING a duration."""
SMOOTHING = 14
"""The share of its position's error that is taken off, beyond that of its speed."""
REPORTED_X, REPORTED_Y, REPORTED_SPEED = range(15, 18)
"""Before smoothing. This speed is the size of the velocity."""
RESTING = 18
"""For how long it has stood without turning, as far as noisy reports have shown."""
COLUMNS = 19
