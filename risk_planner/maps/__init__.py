"""Roads from Lanelet2 files or from a few numbers, and routes through them."""

from risk_planner.maps.errors import MapError
from risk_planner.maps.lanelet2.reader import load_lanelet2
from risk_planner.maps.locating import lanes_at
from risk_planner.maps.routing import find_route
from risk_planner.maps.straight import straight_road

__all__ = ["MapError", "find_route", "lanes_at", "load_lanelet2", "straight_road"]
