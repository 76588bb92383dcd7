"""highway-env's drivers, with the simulator's published constants and its habits.

They judge gaps from centre to centre, back away from what is too near, heed cars on every branch
ahead, look for conflicts at a fixed rhythm, and collide with each other.
"""

from risk_planner.highway_env.drivers import driving, occupancy
from risk_planner.highway_env.drivers.junction_model import Junctions
from risk_planner.prediction.profile import DriverProfile, Style

PROFILE = DriverProfile(
    "highway-env",
    (
        Style(3.0, 5.0, 10.0, 1.5, 0.85, on_open_road=0.77, at_junctions=0.03),  # its default
        Style(6.0, 3.0, 7.0, 1.5, 0.85, on_open_road=0.02, at_junctions=0.88),  # its intersection's
        Style(4.0, 6.0, 7.0, 0.8, 0.85, on_open_road=0.05, at_junctions=0.03),  # a pushier one
        Style(3.0, 5.0, 10.0, 0.75, 0.85, on_open_road=0.05, at_junctions=0.001),  # a tailgater
    ),
    occupancy.place_cars,
    driving.find_leaders,
    driving.act,
    gap_offset=5.0,  # The length of its cars.
    reverses=True,
    junctions=Junctions,
)
