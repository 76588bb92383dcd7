"""Once a tick: the rates and margins that the controller plans on, by the style and the limits."""

from __future__ import annotations

from typing import Any

from risk_planner.ego.cruise.kinematics import FIRM_BRAKING, JERK
from risk_planner.ego.cruise.stop_lines import AMBER_SHARE
from risk_planner.paths.bend_speeds import BRAKING
from risk_planner.paths.comfort import USUAL, Comfort
from risk_planner.scene import Mission, Scene
from risk_planner.world.braking import (
    EMERGENCY_SHARE,
    OTHERS_BRAKING,
    REACTION_TIME,
    most_planned_braking,
    stopping_distance,
)
from risk_planner.world.light_history import SHORTEST_AMBER
from risk_planner.world.sight import sight_speed

_FIRM_FACTOR = 1.2
"""Firm braking is at most this many times the hardest that is planned."""
_CAP_BRAKING = 1.4
"""Down to a speed cap [m/s^2]."""
_SIGHT_TIME = 2.0
"""An ego that outruns its sight brakes harder, if that would take longer than this [s]."""
_USUAL_DELAY = 0.15
"""The time lost in building up the braking, which the usual margins cover [s]."""
_SPARE_CLEARANCE = 0.1
"""The lateral margin is at least this much more than the clearance [m]."""
_USUAL_NOISE = 0.05
"""In others' positions, which that margin covers [m]."""
_NOISE_SHARE = 0.5
"""Of any further noise, which it wants as more room before it sets out to pass."""
_AMBER_REACTION = 0.2
"""From a light's turning amber until the ego brakes [s]."""
_LEAST_LIGHT_SPEED = 2.0
"""At which it may pass any green light [m/s]."""


def stage_limits(setup: Any, scene: Scene) -> None:
    mission, speed = scene.mission, max(scene.ego.speed, 1.0)
    planned, comfort = most_planned_braking(mission), Comfort.of(setup)
    harsh, jerk = comfort.braking * FIRM_BRAKING, float(setup["comfortable_jerk"]) / USUAL * JERK
    firm = min(harsh, _FIRM_FACTOR * planned)
    setup["harsh_braking"], setup["harsh_jerk"] = harsh, jerk
    setup["jerk"], setup["cornering_share"] = min(jerk, mission.max_jerk), comfort.cornering
    setup["usual_braking"] = min(comfort.braking * BRAKING, planned)
    setup["planned_braking"], setup["firm_braking"] = planned, firm
    into_sight = (speed - sight_speed(scene)) / _SIGHT_TIME
    setup["cap_braking"] = min(max(min(_CAP_BRAKING, planned), into_sight), firm)
    setup["braking_delay"] = max(0.5 * firm / mission.max_jerk - _USUAL_DELAY, 0.0)
    # It can stop behind a leader that brakes as hard as any does.
    room = stopping_distance(speed, mission, REACTION_TIME + mission.speed_lag) - speed**2 / (
        2 * OTHERS_BRAKING
    )
    setup["following_time"] = max(float(setup["time_gap"]), room / speed) + scene.age
    setup["side_margin"] = max(setup["lateral_margin"], setup["clearance"] + _SPARE_CLEARANCE)
    setup["noise_margin"] = _NOISE_SHARE * max(setup["position_noise"] - _USUAL_NOISE, 0.0)


def speed_at_lights(mission: Mission) -> float:
    """Return the highest speed at which, on amber, the ego can either stop or get by before red."""
    time = AMBER_SHARE * SHORTEST_AMBER - _AMBER_REACTION - mission.speed_lag
    time = max(time, 0.0)
    braking = min(EMERGENCY_SHARE * mission.max_deceleration, time * mission.max_jerk)
    return max(2 * braking * (time - 0.5 * braking / mission.max_jerk), _LEAST_LIGHT_SPEED)
