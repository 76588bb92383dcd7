"""How fast the planner simulates, how well it keeps its deadline, and how much memory it takes."""
