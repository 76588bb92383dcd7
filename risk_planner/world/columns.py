"""The columns of a table of tracked objects."""

X, Y, HEADING, VX, VY, LENGTH, WIDTH, KIND = range(8)
"""As in a `Vehicle`. But a rider's KIND is that of a vehicle, and RIDES marks it."""
INDICATOR, EXISTENCE, POSITION_DEVIATION, VELOCITY_DEVIATION = range(8, 12)
"""As in a `Vehicle` too. EXISTENCE is then combined with that of earlier reports."""
SPEED, ACCELERATION, LAST_SEEN, FIRST_SEEN, SIGHTINGS, STANDING = range(12, 18)
"""SPEED is along the heading, and STANDING a duration."""
SMOOTHING = 18
"""The share of its position's error that is taken off, beyond that of its speed."""
REPORTED_X, REPORTED_Y, REPORTED_SPEED = range(19, 22)
"""Before smoothing. This speed is the size of the velocity."""
RESTING = 22
"""For how long it has stood without turning, as far as noisy reports have shown."""
RIDES = 23
ABSENCE, LONGEST_GAP = 24, 25
"""How long its place has been seen empty, and the longest time that it has come back after [s]."""
RECENT, SUSTAINED, JITTER = slice(26, 28), slice(28, 30), slice(30, 32)
"""Along its course and to the left of it: its acceleration over a short time and over a longer one
[m/s^2], and how much its velocity scatters about that trend in a second [m/s]."""
NOISE = slice(32, 34)
"""The part of that scatter which is always there. One sudden manoeuvre hardly adds to it [m/s]."""
COLUMNS = 34
