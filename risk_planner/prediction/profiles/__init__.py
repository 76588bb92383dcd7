"""The driver profiles, and their compiled functions by place in the list."""

import functools
import os
from dataclasses import replace
from pathlib import Path

from risk_planner.core.jit import switch
from risk_planner.highway_env import drivers
from risk_planner.parameters import ParameterError, choose
from risk_planner.prediction.profile import DriverProfile, EventRates, Style
from risk_planner.prediction.profile_file import read_profile
from risk_planner.prediction.profiles import human

PROFILES = (human.PROFILE, drivers.PROFILE)

locate_cars = switch(profile.locate for profile in PROFILES)
find_leaders = switch(profile.find_leaders for profile in PROFILES)
act = switch(profile.act for profile in PROFILES)


def find_profile(name: str) -> DriverProfile | None:
    """Return the profile of this name or in this file, or None for `auto`.

    Raises ParameterError.
    """
    profiles = {profile.name: profile for profile in PROFILES}
    try:
        return profiles.get(choose("driver_profile", name, ("auto", *profiles)))
    except ParameterError as error:
        path = os.path.expanduser(name.strip())
        if not (os.path.dirname(path) or "." in path or os.path.exists(path)):
            raise ParameterError(f"{error} (or name a file from `risk-planner fit`)") from None
    return _people(path, *read_profile(Path(path)))


@functools.cache
def _people(name: str, styles: tuple[Style, ...], events: EventRates) -> DriverProfile:
    """An unchanged file gives the same object, so a planner keeps its belief when reconfigured."""
    return replace(human.PROFILE, name=name, styles=styles, events=events)


def behaviour_of(profile: DriverProfile) -> int:
    """Return the place in the list at which a profile's compiled functions are."""
    compiled = [(it.locate, it.find_leaders, it.act) for it in PROFILES]
    return compiled.index((profile.locate, profile.find_leaders, profile.act))
