"""The lists of what the model is compiled from: controllers, rollout policies and driver profiles.

Compiled code calls one by its place in its list, which the root's SETUP holds. No other module of
the planner names `highway_env`.
"""

import functools
import os
from dataclasses import replace
from pathlib import Path

from risk_planner.core.jit import switch
from risk_planner.costs import reward
from risk_planner.ego import cruise
from risk_planner.ego.controller import Controller
from risk_planner.ego.cruise import rollout_policy as cruise_rules
from risk_planner.highway_env import drivers, ego, learned_policy, rollout_policy
from risk_planner.highway_env.pilot import pilot, pilot_file
from risk_planner.parameters import ParameterError, choose
from risk_planner.prediction import human
from risk_planner.prediction.motion_model import MotionModels
from risk_planner.prediction.profile import DriverProfile, EventRates, Style
from risk_planner.prediction.profile_file import read_profile
from risk_planner.scene import Scene

CONTROLLERS = (ego.CONTROLLER, cruise.CONTROLLER)
"""The first that serves a scene drives it."""
POLICIES = (rollout_policy.POLICY, cruise_rules.POLICY, pilot.POLICY)
PROFILES = (human.PROFILE, drivers.PROFILE)

LearnedPolicy = learned_policy.Policy
"""What `policy_file` holds."""
load_pilot = pilot_file.load
"""Reads what `pilot_file` holds."""

reset_ego = switch(controller.reset for controller in CONTROLLERS)
perceive = switch(controller.perceive for controller in CONTROLLERS)
offer_actions = switch(controller.offer for controller in CONTROLLERS)
fallback_action = switch(controller.fallback_action for controller in CONTROLLERS)
take_action = switch(controller.take for controller in CONTROLLERS)
drive_ego = switch(controller.drive for controller in CONTROLLERS)
measure_reward = switch(controller.reward or reward.measure for controller in CONTROLLERS)

choose_action = switch(policy.choose for policy in POLICIES)
mask_actions = switch(policy.mask for policy in POLICIES)

locate_cars = switch(profile.locate for profile in PROFILES)
find_leaders = switch(profile.find_leaders for profile in PROFILES)
drive_others = switch(profile.act for profile in PROFILES)


def controller_for(scene: Scene) -> Controller:
    return next(controller for controller in CONTROLLERS if controller.serves(scene))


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
    return _fitted_profile(path, *read_profile(Path(path)))


@functools.cache
def _fitted_profile(
    name: str, styles: tuple[Style, ...], events: EventRates, motions: MotionModels
) -> DriverProfile:
    """An unchanged file gives the same object, so a planner keeps its belief when reconfigured."""
    return replace(human.PROFILE, name=name, styles=styles, events=events, motions=motions)


def profile_index(profile: DriverProfile) -> int:
    """Return the place in `PROFILES` of the profile whose compiled functions this one has."""
    compiled = [(listed.locate, listed.find_leaders, listed.act) for listed in PROFILES]
    return compiled.index((profile.locate, profile.find_leaders, profile.act))
