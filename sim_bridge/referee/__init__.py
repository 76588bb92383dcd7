"""The referee of every world but highway-env. Its rules are the same whoever drives."""

from sim_bridge.referee.contacts import Contact
from sim_bridge.referee.referee import Drive, Referee, distance_along

__all__ = ["Contact", "Drive", "Referee", "distance_along"]
