"""The driver profiles, and their compiled functions by place in the list."""

from risk_planner.agents.profile import DriverProfile
from risk_planner.agents.profiles import highway_env, human
from risk_planner.core.jit import switch
from risk_planner.parameters import choose

PROFILES = (human.PROFILE, highway_env.PROFILE)

locate_cars = switch(profile.locate for profile in PROFILES)
find_leaders = switch(profile.find_leaders for profile in PROFILES)
act = switch(profile.act for profile in PROFILES)


def find_profile(name: str) -> DriverProfile | None:
    """Return the profile of this name, or None for `auto`. Raises ParameterError."""
    profiles = {profile.name: profile for profile in PROFILES}
    return profiles.get(choose("driver_profile", name, ("auto", *profiles)))


def behaviour_of(profile: DriverProfile) -> int:
    """Return the place in the list at which a profile's compiled functions are."""
    compiled = [(it.locate, it.find_leaders, it.act) for it in PROFILES]
    return compiled.index((profile.locate, profile.find_leaders, profile.act))
