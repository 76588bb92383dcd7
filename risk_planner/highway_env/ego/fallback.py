"""How an ego with permitted speeds makes itself safe, once its first action is over.

The first fallback is the rollout policy. But that can hesitate where only one thing will do, so the
others first drive on, or first brake, whatever they see.
"""

from __future__ import annotations

from risk_planner.core.jit import inline
from risk_planner.core.model import DEFAULT_POLICY
from risk_planner.core.simd import Mask, bundle, where
from risk_planner.ego.controller import FASTER, SLOWER
from risk_planner.world.records import FALLBACK_STEPS
from risk_planner.world.state import Observation

_HELD = DEFAULT_POLICY, FASTER, SLOWER
FALLBACKS = len(_HELD)
# These are set by judgement, on drives in highway-env with seeds below 10000.
_HELD_STEPS = 3
"""The steps for which a fallback holds its action."""
_LATER_STEPS = 2
"""The steps after that, for which the rollout policy must stay safe."""
BOXED_IN_STEPS = 8
"""The steps for which the fallback of an ego that may be boxed in is followed. Fewer miss traps."""


@inline
def fallback_action(obs: Observation) -> int:
    clock = obs.clock[0]
    return int(_HELD[clock.commits - 1] if clock.steps <= _HELD_STEPS else DEFAULT_POLICY)


@inline
def is_safe(obs: Observation) -> Mask:
    """Return whether the fallback is done by the end of this step."""
    clock, speed = obs.clock[0], bundle(obs.ego[0]).speed
    usual = 1 + _HELD_STEPS + _LATER_STEPS if clock.commits > 1 else FALLBACK_STEPS
    # At its lowest speed an ego may be boxed in: it can neither slow down nor back away.
    crawls = speed < obs.root.speeds[0] + obs.root.setup[0].speed_step
    if obs.root.setup[0].to_go:  # Once it has arrived, it has nowhere to get out to.
        crawls &= bundle(obs.control[0]).to_go > 0.0
    return where(crawls, BOXED_IN_STEPS, usual) <= clock.steps + 1
