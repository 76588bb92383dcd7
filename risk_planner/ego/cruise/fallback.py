"""How a steered vehicle makes itself safe, once what it has committed to is over.

It brakes gently in its lane, and harder for whatever calls for that. But it first finishes a lane
change, and first clears a conflict zone in which it would otherwise stand in another's way.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import Mask, bundle, clip, flag, maximum, nowhere, splat, where
from risk_planner.ego.controller import FALL_BACK
from risk_planner.ego.cruise.kinematics import FREE
from risk_planner.ego.cruise.perception import TRAVELLING
from risk_planner.ego.cruise.stop_lines import STOPPED
from risk_planner.paths.conflict_zones import distances_to
from risk_planner.world.records import FALLBACK_STEPS
from risk_planner.world.state import Observation

_BRAKING = 2.0
"""[m/s^2]"""
_EASING_IN = 0.5
"""The time that it loses in beginning to brake [s]."""
_CHANGING = 1.2
"""A lane change is under way while the ego is this far from its place [m]."""


@inline
def is_falling_back(obs: Observation) -> bool:
    clock = obs.clock[0]
    return bool(clock.commits and clock.frames >= obs.root.setup[0].commitment > 0)


@inner
def fall_back(obs: Observation) -> None:
    """Set the ceiling on the acceleration, and note where the ego is safe.

    It is when it has stood for a step; or when it has slowed for some seconds, and nothing calls
    for more than comfortable braking.
    """
    ego, control = bundle(obs.ego[0]), bundle(obs.control[0])
    changing = (abs(control.offset - control.target_offset) > _CHANGING) & (
        control.committed != 0.0
    )
    drives_on = _is_clearing(obs) | (changing & (ego.speed > STOPPED))
    firm = obs.root.setup[0].firm_braking
    braking = clip(-control.ceiling, min(_BRAKING, firm), firm)  # No easing off after SLOWER.
    control.option, control.ceiling = splat(FALL_BACK), where(drives_on, FREE, -braking)
    calm = (control.wanted_acceleration >= -firm) & (ego.acceleration >= -firm)
    calm &= obs.clock[0].steps + 1 >= FALLBACK_STEPS
    # If merely halting were safe, it would brake in front of what is about to hit it from behind.
    stood = maximum(ego.speed, ego.last_speed) < STOPPED
    control.safe = flag(~drives_on & (calm | stood))


@inline
def _is_clearing(obs: Observation) -> Mask:
    speed, clearing = bundle(obs.ego[0]).speed, nowhere()
    setup = obs.root.setup[0]
    braking = min(_BRAKING, setup.firm_braking)
    stopping = speed * (_EASING_IN + setup.braking_delay + speed * (0.5 / braking))
    for conflict in obs.root.conflicts[: setup.conflicts]:
        if conflict.precedence <= 0 and obs.root.initial_states[conflict.object].on_lane:
            zone, it = distances_to(obs, conflict), bundle(obs.objects[conflict.object])
            comes = zone.ahead & (zone.other_enters > 0.0) & (it.speed > TRAVELLING)
            clearing |= comes & (zone.ego_enters < stopping)
    # One that is giving way is stopping short by itself.
    return clearing & (bundle(obs.control[0]).giving_way == 0.0)
