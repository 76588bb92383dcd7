"""People, as they drive in `driving`. `scripts/fit-human-profile` writes their file."""

from risk_planner.prediction.human import driving
from risk_planner.prediction.profile import DriverProfile
from risk_planner.prediction.profile_file import DEFAULT_FILE, read_profile

_STYLES, _EVENTS, _MOTIONS = read_profile(DEFAULT_FILE)

PROFILE = DriverProfile(
    "human",
    _STYLES,
    driving.locate,
    driving.find_leaders,
    driving.act,
    events=_EVENTS,
    improvises=True,
    motions=_MOTIONS,
    grip=8.0,
    pulls_out=True,
)
