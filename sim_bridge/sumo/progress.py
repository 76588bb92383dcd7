"""How a trip in SUMO is going: what the referee, who knows no trip, leaves unjudged."""

from __future__ import annotations

import statistics

from risk_planner import Light, Scene, Vehicle
from sim_bridge.episode import Conduct, Episode, score
from sim_bridge.geometry import relative
from sim_bridge.referee.lights import OVER_THE_LINE
from sim_bridge.sumo.corridor import Corridor, Place
from sim_bridge.sumo.observation import speed_of
from sim_bridge.sumo.priority import Priorities
from sim_bridge.vehicle import RATE

DEADLOCK_TIME = 20.0
"""How long the ego may stand with nothing to wait for [s]."""
STANDING = 0.3
"""Whatever is slower than this is not getting anywhere [m/s]."""
VERGE = 1.0
"""A centre that is further outside the trip's lanes has left them [m]."""
MOTORWAY_LIMIT = 20.0
"""A lane with a higher limit is a motorway's or a ramp's [m/s]."""
_IN_SIGHT = 60.0
"""How far ahead the ego may be waiting for something [m]."""
_QUEUE_GAP = 15.0
"""An ego that stops this close behind something has joined a queue [m]."""
_DEADLOCK_PERIOD = 0.5
"""The time between two looks for something that the ego is waiting for [s]."""


class Progress:
    """Records arrival, deadlock, a lost route, forced braking, and the paper's reward and cost."""

    def __init__(
        self,
        episode: Episode,
        conduct: Conduct,
        corridor: Corridor,
        finish: float,
        priorities: Priorities,
    ) -> None:
        self._episode, self._conduct = episode, conduct
        self._corridor, self._finish, self._priorities = corridor, finish, priorities
        self._scores: list[tuple[float, float]] = []
        """The reward and the cost of each frame of the step that is under way."""
        self._stalled = 0.0

    def update(self, before: Scene, scene: Scene, nose: Place, is_out_of_time: bool) -> bool:
        """Record a frame that the referee has judged, and return whether the episode is over."""
        episode, conduct, ego = self._episode, self._conduct, scene.ego
        place = self._corridor.locate(ego.x, ego.y, nose.progress)
        forced = round(self._priorities.forced_braking(scene), 2)
        conduct.forced_braking = max(conduct.forced_braking, forced)
        if ego.speed < STANDING <= before.ego.speed and place.lane.speed_limit > MOTORWAY_LIMIT:
            conduct.motorway_stops += not _is_queueing(scene)
        self._check_deadlock(scene, nose)
        conduct.lost_route = place.distance > place.lane.width / 2 + VERGE and not episode.off_road

        wrecked = episode.crashed or episode.off_road
        failed = wrecked or conduct.struck or conduct.lost_route or conduct.deadlocked
        episode.arrived = not failed and nose.progress >= self._finish
        conduct.out_of_time = is_out_of_time and not (failed or episode.arrived)
        is_over = failed or episode.arrived or is_out_of_time

        lane = place.lane
        self._scores.append(
            score(ego.speed / lane.speed_limit, place.offset, ego.width, lane.width)
        )
        if is_over or len(self._scores) == RATE:
            reward, cost = map(statistics.fmean, zip(*self._scores, strict=True))
            episode.rewards.append(0.0 if wrecked else reward)
            episode.costs.append(1.0 if wrecked else cost)
            self._scores.clear()
        return is_over

    def _check_deadlock(self, scene: Scene, nose: Place) -> None:
        if scene.ego.speed >= STANDING:
            self._stalled = 0.0
        elif round(scene.time * RATE) % round(_DEADLOCK_PERIOD * RATE) == 0:
            has_cause = self._has_cause_to_wait(scene, nose)
            self._stalled = 0.0 if has_cause else self._stalled + _DEADLOCK_PERIOD
            self._conduct.deadlocked = self._stalled >= DEADLOCK_TIME

    def _has_cause_to_wait(self, scene: Scene, nose: Place) -> bool:
        def is_in_the_way(other: Vehicle) -> bool:
            place = self._corridor.locate(other.x, other.y, nose.progress, _IN_SIGHT)
            ahead = 0 < place.progress - nose.progress < _IN_SIGHT
            return ahead and place.distance < (place.lane.width + other.width) / 2

        if self._next_lights(scene, nose) & {Light.RED, Light.AMBER}:
            return True
        if self._priorities.is_blocking(scene):
            return False
        return any(speed_of(other) > STANDING and is_in_the_way(other) for other in scene.vehicles)

    def _next_lights(self, scene: Scene, nose: Place) -> set[Light]:
        """Return what the next lights show to the ego's lane, or else to any lane of its trip."""
        for progress, signals in self._corridor.lights:
            if -OVER_THE_LINE <= progress - nose.progress < _IN_SIGHT:
                own = [signals[nose.lane.id]] if nose.lane.id in signals else signals.values()
                return {signal.light for signal in scene.signals if signal.id in own}
        return set()


def _is_queueing(scene: Scene) -> bool:
    for other in scene.vehicles:
        ahead, aside = relative(scene.ego, other)
        gap = ahead - (scene.ego.length + other.length) / 2
        if ahead > 0 and gap < _QUEUE_GAP and abs(aside) < (scene.ego.width + other.width) / 2:
            return True
    return False
