"""The route ahead as a graph: which lanes lead on, and the lane changes that each still needs.

A route may pass a lane twice, so it is cut into sections of lanes abreast, and a node is a lane in
one section.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from risk_planner.road import Lane
from risk_planner.scene import Mission
from risk_planner.world.lane_table import LaneTable, is_dead_end, straightest, ways_on

Node = tuple[int, int]
"""A section and a lane id."""

LOOKAHEAD = 2500.0
"""The graph covers this much of a route: enough for several lane changes before an exit [m]."""
_MAX_SECTIONS = 300
"""It has at most this many sections."""
_MAX_DETOUR = 3
"""A lane that parts from the route may rejoin it within this many sections, as in a junction."""
_AMPLE_ROOM = 120.0
"""This much road is enough for a lane change at any speed [m]."""
_SHARP_CURVATURE = 0.125
"""A detour is refused only if it bends more than this [1/m]."""
_SHARP_FACTOR = 2.0
"""It must also bend this many times as much as the route does there."""


@dataclass(frozen=True)
class Section:
    position: int
    """In the route, of its first lane; the route's length if it is past the end."""
    lanes: list[int]


class RouteGraph:
    """From one lane, at a position in a route. Past a route without a goal, it follows the road."""

    def __init__(
        self, lane_table: LaneTable, mission: Mission, position: int, lane_id: int
    ) -> None:
        self._table, self._road, self._mission = lane_table, lane_table.road, mission
        self.sections: list[Section] = []
        self.ends_at_goal, self._named = False, frozenset(mission.route)
        last_lane = self._cut(position, lane_id)
        final = len(self.sections) - 1
        ends = [last_lane] if self.ends_at_goal else self._open_ends(self.sections[final].lanes)
        self._add_detours(lane_id)
        self.changes = self._count_changes([(final, end) for end in ends])
        """The fewest lane changes from each node to the end. It lacks those with no way there."""

    def sides(self, node: Node) -> Iterator[tuple[int, Node]]:
        """Yield each side that the ego may change to, 1 for left or -1, and the node there."""
        lane = self._road.lane(node[1])
        for side, other in ((1, lane.left), (-1, lane.right)):
            if self._mission.may_change_lane and other in self.sections[node[0]].lanes:
                yield side, (node[0], other)

    def is_goal(self, node: Node) -> bool:
        return (
            self.ends_at_goal and node[0] == len(self.sections) - 1 and self.changes.get(node) == 0
        )

    def needed_side(self, node: Node) -> int:
        """Return the side on which a lane change would bring the ego nearer the route, or 0."""
        own = self.changes.get(node, math.inf)
        return next(
            (side for side, other in self.sides(node) if self.changes.get(other, math.inf) < own), 0
        )

    def onward(self, node: Node) -> Node | None:
        """Return the best node that follows without a lane change, unless the route is lost."""
        options = self._ways_on(node, self.changes)
        if len(options) < 2:
            return options[0] if options else None
        fewest = min(self.changes[option] for option in options)
        lanes = [self._road.lane(option[1]) for option in options if self.changes[option] == fewest]
        named = [lane for lane in lanes if lane.id in self._named]
        return node[0] + 1, straightest(self._road.lane(node[1]), named or lanes).id

    def spare_room(self, node: Node) -> list[float]:
        """Return for each lane change still needed how far past the node's lane it can wait [m]."""
        spares: list[float] = []
        room = 0.0
        for count in range(self.changes[node], 0, -1):
            while room < _AMPLE_ROOM * (len(spares) + 1):
                onward = self.onward(node)
                if not onward or self.changes[onward] != count:
                    break
                node = onward
                room += self._road.lane(node[1]).length * (node[0] < len(self.sections) - 1)
            spares.append(room)
            node = next(
                (other for _, other in self.sides(node) if self.changes.get(other) == count - 1),
                node,
            )
        return spares

    def _successors(self, node: Node) -> list[Node]:
        section, lane_id = node
        later = self.sections[section + 1].lanes if section + 1 < len(self.sections) else ()
        return [
            (section + 1, successor)
            for successor in self._road.lane(lane_id).successors
            if successor in later
        ]

    def _ways_on(self, node: Node, changes: dict[Node, int]) -> list[Node]:
        """Return the successors that lead on, but for detours far sharper than the route."""
        ways = [option for option in self._successors(node) if option in changes]
        return [option for option in ways if not self._is_sharp(node, option[1])]

    def _is_sharp(self, node: Node, onward: int) -> bool:
        route, position = self._mission.route, self.sections[node[0] + 1].position
        if position >= len(route) or (node[1] in self._named and onward in self._named):
            return False
        bend = self._table.bend_into(node[1], onward)
        links = itertools.pairwise(route[max(position - 2, 0) : position + 2])
        return bend > _SHARP_CURVATURE and all(
            bend > _SHARP_FACTOR * self._table.bend_into(*link) for link in links
        )

    def _cut(self, position: int, lane_id: int) -> int:
        """Fill `sections`, and return the route's lane in the last."""
        route, length = self._mission.route, 0.0
        lane = self._road.lane(route[position] if position < len(route) else lane_id)
        while True:
            self.sections.append(Section(position, lanes := self._table.abreast(lane.id)))
            position = min(position + 1, len(route))
            while position < len(route) and route[position] in lanes:
                if route[position] in lane.successors:  # A ring of one lane.
                    break
                lane, position = self._road.lane(route[position]), position + 1
            length += lane.length if len(self.sections) > 1 else 0.0
            if (
                position == len(route)
                and self._mission.goal
                and self.sections[-1].position < position
            ):
                self.ends_at_goal = True
                return lane.id
            if length > LOOKAHEAD or len(self.sections) == _MAX_SECTIONS:
                return lane.id
            if position < len(route):
                lane = self._road.lane(route[position])
            elif following := self._follow_road(lane, lanes):
                lane = following
            else:
                return lane.id

    def _follow_road(self, lane: Lane, abreast: list[int]) -> Lane | None:
        """Return the way on from this lane or, if it ends, from the nearest that does not."""
        lanes = [lane, *map(self._road.lane, abreast if self._mission.may_change_lane else ())]
        if lane.open_end:
            return None
        ways = [
            straightest(start, map(self._road.lane, ways_on(start)))
            for start in lanes
            if ways_on(start)
        ]
        return max(ways, key=self._goes_on) if ways else None

    def _goes_on(self, lane: Lane) -> bool:
        """Return whether the road goes on from a lane's section."""
        beside = map(self._road.lane, self._table.abreast(lane.id))
        return not all(map(is_dead_end, beside))

    def _open_ends(self, lanes: list[int]) -> list[int]:
        """Return those of the last section's lanes that go on, or all if none does."""
        onward = [lane.id for lane in map(self._road.lane, lanes) if not is_dead_end(lane)]
        return onward if onward and self._mission.may_change_lane else list(lanes)

    def _add_detours(self, lane_id: int) -> None:
        strays = {
            lane: 1 for lane in self._table.abreast(lane_id) if lane not in self.sections[0].lanes
        }
        self.sections[0].lanes.extend(strays)
        for section, later in itertools.pairwise(self.sections):
            strays = {
                other: strays.get(lane, 0) + 1
                for lane in section.lanes
                for other in ways_on(self._road.lane(lane))
                if other not in later.lanes and strays.get(lane, 0) < _MAX_DETOUR
            }
            later.lanes.extend(strays)

    def _count_changes(self, ends: list[Node]) -> dict[Node, int]:
        changes = dict.fromkeys(ends, 0)
        for number in reversed(range(len(self.sections))):
            nodes = [(number, other) for other in self.sections[number].lanes]
            for node in nodes:
                if later := [changes[other] for other in self._ways_on(node, changes)]:
                    changes[node] = min(later)
            for _ in range(len(nodes) - 1):
                before = len(changes), sum(changes.get(node, 0) for node in nodes)
                for node in nodes:
                    if beside := [
                        changes[other] + 1 for _, other in self.sides(node) if other in changes
                    ]:
                        changes[node] = min(*beside, changes.get(node, beside[0]))
                if before == (len(changes), sum(changes.get(node, 0) for node in nodes)):
                    break
        return changes
