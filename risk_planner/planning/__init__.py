"""What the planner does around the search."""
