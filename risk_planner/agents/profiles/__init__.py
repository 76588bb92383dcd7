"""The driver profiles, and their compiled functions by place in the list."""

from risk_planner.agents.profiles import highway_env, human
from risk_planner.core.jit import switch

PROFILES = (human.PROFILE, highway_env.PROFILE)

locate_cars = switch(profile.locate for profile in PROFILES)
find_leaders = switch(profile.find_leaders for profile in PROFILES)
act = switch(profile.act for profile in PROFILES)
