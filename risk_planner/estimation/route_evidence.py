"""What a driver's speed says of its route.

One who comes on as if it need not give way most likely takes a branch on which it need not.
"""

from __future__ import annotations

from risk_planner.core.kernels import kernel
from risk_planner.paths.conflict_zones import INTENT_TIME
from risk_planner.world.records import EGO
from risk_planner.world.state import Root

# These are set by judgement.
_MAX_YIELD_BRAKING = 4.5
"""A driver who meant to give way would not let it take such braking [m/s^2]."""
_ACCEPTED_LAG = 1.5
"""It has to give way unless it would be through this long before the ego comes [s]."""


@kernel
def mark_unlikely_ways(root: Root) -> None:
    """Mark each driver who is too fast to give way on some branch, and an arc of that."""
    ego = root.setup[0].point
    for conflict in root.conflicts[: root.setup[0].conflicts]:
        initial, row = root.initial_states[conflict.object], root.path[int(conflict.wait)]
        if conflict.precedence > 0 and row.first <= ego <= row.last:
            soon = max(initial.speed + INTENT_TIME * initial.acceleration, 1.0)
            arrival = (conflict.enter - ego) / max(root.initial_states[EGO].speed, 1.0)
            meets = arrival < conflict.other_exit / soon + _ACCEPTED_LAG
            too_fast = soon * soon > 2.0 * _MAX_YIELD_BRAKING * conflict.other_enter
            if meets and too_fast and root.arcs[conflict.arcs[0]].branch >= 0:
                initial.is_rushing, initial.unlikely_arc = 1.0, conflict.arcs[0]
