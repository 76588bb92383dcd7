"""People, as they drive in `driving`."""

from risk_planner.agents.profile import DriverProfile, EventRates, Style
from risk_planner.agents.profiles.human import driving

_STYLES = (
    Style(1.5, 2.0, 2.0, 1.2, 0.15, on_open_road=0.5, at_junctions=0.4),  # at ease
    Style(2.0, 3.0, 1.5, 0.7, 0.15, on_open_road=0.35, at_junctions=0.45),  # in dense traffic
    Style(1.0, 1.5, 2.5, 1.7, 0.05, on_open_road=0.15, at_junctions=0.15),  # wary, or in a lorry
)
"""Within the ranges that are usual for IDM. They are not fitted to recordings."""

PROFILE = DriverProfile(
    "human", _STYLES, driving.locate, driving.find_leaders, driving.act, events=EventRates()
)
