"""People, as they drive in `driving`. `scripts/fit-human-profile` writes their file."""

from pathlib import Path

from risk_planner.prediction.human import driving
from risk_planner.prediction.profile import DriverProfile
from risk_planner.prediction.profile_file import read_profile

FILE = Path(__file__).with_name("fitted.json")
_STYLES, _EVENTS = read_profile(FILE)

PROFILE = DriverProfile(
    "human",
    _STYLES,
    driving.locate,
    driving.find_leaders,
    driving.act,
    events=_EVENTS,
    improvises=True,
    keeps_offset=True,
    grip=8.0,
    pulls_out=True,
)
