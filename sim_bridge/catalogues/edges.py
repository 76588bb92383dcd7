"""Where the cut-in grids change from collisions to none, for the references in the default car.

The near edge is the longest gap at which `cc` gets by first. The far edge is the shortest at which
`cc` or `fsm` stays behind. They are stored so that a seed always means the same case. Running
test/catalogues/test_edges.py as a script finds them anew.
"""

LATERAL_SPEEDS = (0.5, 1.0, 1.6)
"""Those at which the edges are driven [m/s]."""

EDGES: dict[tuple[int, int], tuple[tuple[int | None, int | None], ...]] = {
    (20, 10): ((None, 1), (None, 1), (None, 1)),
    (30, 10): ((5, 6), (None, 7), (None, 6)),
    (30, 20): ((None, 1), (None, 2), (None, 2)),
    (40, 10): ((12, 14), (None, 14), (None, 12)),
    (40, 20): ((7, 7), (None, 8), (None, 7)),
    (40, 30): ((None, 1), (None, 2), (None, 2)),
    (50, 10): ((19, 22), (2, 21), (None, 18)),
    (50, 20): ((15, 15), (1, 14), (None, 12)),
    (50, 30): ((7, 8), (None, 8), (None, 7)),
    (50, 40): ((None, 1), (None, 3), (None, 3)),
    (60, 10): ((25, 32), (4, 30), (None, 25)),
    (60, 20): ((22, 24), (5, 21), (None, 18)),
    (60, 30): ((16, 16), (2, 14), (None, 12)),
    (60, 40): ((8, 8), (None, 8), (None, 7)),
    (60, 50): ((None, 1), (None, 3), (None, 3)),
    (70, 10): ((31, 43), (7, 39), (None, 33)),
    (70, 40): ((15, 17), (3, 15), (None, 13)),
    (90, 10): ((45, 67), (11, 61), (1, 53)),
    (90, 40): ((33, 35), (11, 29), (1, 25)),
    (90, 70): ((7, 9), (None, 9), (None, 7)),
    (110, 10): ((59, 97), (17, 89), (3, 79)),
    (110, 40): ((49, 55), (17, 51), (7, 45)),
    (110, 70): ((25, 25), (7, 21), (1, 19)),
    (110, 100): ((None, 1), (None, 3), (None, 3)),
    (130, 10): ((73, None), (21, None), (5, 111)),
    (130, 40): ((65, 81), (25, 77), (11, 67)),
    (130, 70): ((43, 45), (15, 39), (5, 35)),
    (130, 100): ((17, 17), (3, 15), (None, 11)),
}
"""For the ego's speed and the other's [km/h], the near and far edge at each lateral speed [m]."""
