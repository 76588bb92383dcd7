"""Once a tick: from a Scene to a belief about each driver and about the ego."""
