"""What a driver's speed says of its route.

One who comes on as if it need not give way most likely takes a branch on which it need not.
"""

from __future__ import annotations

from risk_planner.core.kernels import kernel
from risk_planner.paths.conflict_zones import INTENT_TIME
from risk_planner.world.records import EGO
from risk_planner.world.state import Root

# These are set by judgement.
_TOO_LATE = 4.5
"""A driver who meant to give way would not let it take such braking [m/s^2]."""
_MARGIN = 1.5
"""It has to give way unless it would be through this long before the ego comes [s]."""


@kernel
def mark_unlikely_ways(root: Root) -> None:
    """Mark each driver who is too fast to give way on some branch, and an arc of that."""
    ego = root.setup[0].point
    for conflict in root.conflicts[: root.setup[0].conflicts]:
        origin, row = root.origins[conflict.object], root.path[int(conflict.wait)]
        if conflict.precedence > 0 and row.first <= ego <= row.last:
            soon = max(origin.speed + INTENT_TIME * origin.acceleration, 1.0)
            arrival = (conflict.enter - ego) / max(root.origins[EGO].speed, 1.0)
            meets = arrival < conflict.other_exit / soon + _MARGIN
            too_fast = soon * soon > 2.0 * _TOO_LATE * conflict.other_enter
            if meets and too_fast and root.arcs[conflict.arcs[0]].branch >= 0:
                origin.is_rushing, origin.unlikely_arc = 1.0, conflict.arcs[0]
