"""The state of the traffic model, and the geometry of lanes and vehicles."""
