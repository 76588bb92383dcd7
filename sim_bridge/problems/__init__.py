"""CommonRoad's planning problems as a world. All but `verdict` needs the commonroad extra."""
