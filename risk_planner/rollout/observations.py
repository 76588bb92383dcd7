"""What a plan may branch on: whether the car that matters most turns, slows or drives on."""

from __future__ import annotations

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.model import OPEN_LOOP, WIDTH, Batch
from risk_planner.world.records import EGO
from risk_planner.world.state import Observation, Root

_DRIVES_ON, _SLOWS, _TURNS_LEFT, _TURNS_RIGHT = range(4)
# These are set by judgement.
_TURNED, _BRAKING, _CRAWLING = 0.3, 1.0, 1.5
"""The sine past which a car has turned, and what counts as slowing [m/s^2, m/s]."""
_SAME_WAY, _MEETING_TIME, _MEETING_RANGE = 0.8, 6.0, 25.0
"""A car may cross the ego's way if it heads otherwise [cosine], and within this time [s] comes
this near [m]."""


@kernel
def choose_focus(root: Root) -> None:
    """Take the most relevant car that is coming towards the ego at a junction, if any."""
    setup, ego = root.setup[0], root.origins[EGO]
    for index in range(1, setup.cars if setup.crossings else 0):
        it = root.origins[index]
        if it.on_lane and not it.unseen and it.cos * ego.cos + it.sin * ego.sin < _SAME_WAY:
            vx = it.speed * it.cos - ego.speed * ego.cos
            vy = it.speed * it.sin - ego.speed * ego.sin
            time = min(-(it.x * vx + it.y * vy) / max(vx * vx + vy * vy, 0.01), _MEETING_TIME)
            if time > 0 and (it.x + vx * time) ** 2 + (it.y + vy * time) ** 2 < _MEETING_RANGE**2:
                setup.focus = index
                return


@inline
def write_outcomes(seen: Observation, batch: Batch) -> None:
    index = seen.root.setup[0].focus
    it, origin = seen.objects[index], seen.root.origins[index]
    for world in range(WIDTH):
        shown = _DRIVES_ON
        if index != EGO:
            turn = it.sin[world] * origin.cos - it.cos[world] * origin.sin
            if abs(turn) > _TURNED:
                shown = _TURNS_LEFT if turn > 0 else _TURNS_RIGHT
            elif it.acceleration[world] < -_BRAKING or it.speed[world] < _CRAWLING:
                shown = _SLOWS
        batch.outcome[world] = OPEN_LOOP - shown
