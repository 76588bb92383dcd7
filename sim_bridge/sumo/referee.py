"""Keeps an episode's record, by the same rules whoever drives, and says when it is over."""

from __future__ import annotations

import statistics

from risk_planner import Kind, Light, Scene, Vehicle
from risk_planner.maps import lanes_at
from sim_bridge.episode import Conduct, Episode, score
from sim_bridge.sumo.corridor import Corridor, Place
from sim_bridge.sumo.observation import relative, speed_of
from sim_bridge.sumo.priority import Priorities
from sim_bridge.sumo.session import RATE, TICK
from sim_bridge.vehicle import Scorer

DURATION = 60
"""The time that the ego has to arrive in [s]."""
DEADLOCK_TIME = 20.0
"""How long it may stand with nothing to wait for [s]."""
STANDING = 0.3
"""[m/s]"""
VERGE = 1.0
"""A centre that is further outside the trip's lanes has left them [m]."""
OVER_THE_LINE = 0.5
"""A bumper that is this far past a stop line has crossed it [m]."""
MOTORWAY_LIMIT = 20.0
"""A lane with a higher limit is a motorway's or a ramp's [m/s]."""
_IN_SIGHT = 60.0
"""How far ahead the ego may be waiting for something [m]."""
_QUEUE_GAP = 15.0
"""[m]"""


class Referee:
    def __init__(
        self,
        episode: Episode,
        corridor: Corridor,
        finish: float,
        priorities: Priorities,
        start: Scene,
        nose: Place,
    ) -> None:
        self.conduct = episode.conduct = Conduct()
        episode.full_length = DURATION
        self._episode, self._corridor, self._finish = episode, corridor, finish
        self._priorities = priorities
        self._scorer = Scorer(start.road)
        self._lights = [each for each in corridor.lights if each[0] > nose.progress]
        self._speed = start.ego.speed
        self._second: list[tuple[float, float, float]] = []
        self._walked_into: set[int] = set()
        self._stalled = 0.0

    def update(self, scene: Scene, nose: Place, lane_change: float) -> bool:
        """Record one frame of the true scene, and return whether the episode is over."""
        episode, conduct, ego = self._episode, self.conduct, scene.ego
        place = self._corridor.locate(ego.x, ego.y, nose.progress)
        self._priorities.update(scene, nose)
        conduct.time = scene.time
        conduct.distance += (ego.speed + self._speed) / 2 * TICK
        # Rounded, so that braking at exactly the threshold, as SUMO's drivers do, is not past it.
        braking = round((self._speed - ego.speed) / TICK, 2)
        conduct.hardest_braking = max(conduct.hardest_braking, braking)
        forced = round(self._priorities.forced_braking(scene), 2)
        conduct.forced_braking = max(conduct.forced_braking, forced)
        if ego.speed < STANDING <= self._speed and place.lane.speed_limit > MOTORWAY_LIMIT:
            conduct.motorway_stops += not _is_queueing(scene)
        self._speed = ego.speed

        self._check_lights(scene, nose)
        self._check_collisions(scene, lane_change)
        self._check_deadlock(scene, nose)
        if place.distance > place.lane.width / 2 + VERGE:
            lanes = lanes_at(scene.road, ego.x, ego.y, ego.heading)
            conduct.lost_route = any(lane is not place.lane for lane in lanes)
            episode.off_road = not conduct.lost_route
        failed = episode.crashed or episode.off_road
        failed |= conduct.struck or conduct.lost_route or conduct.deadlocked
        episode.arrived = not failed and nose.progress >= self._finish
        over = failed or episode.arrived or scene.time >= DURATION
        self._note_frame(scene, place, over)
        return over

    def _check_lights(self, scene: Scene, nose: Place) -> None:
        while self._lights and nose.progress > self._lights[0][0] + OVER_THE_LINE:
            self.conduct.red_lights_run += self._next_lights(scene, nose) == {Light.RED}
            del self._lights[0]

    def _next_lights(self, scene: Scene, nose: Place) -> set[Light]:
        """Return what the next lights show to the ego's lane, or else to any lane of its trip."""
        signals = self._lights[0][1]
        own = [signals[nose.lane.id]] if nose.lane.id in signals else signals.values()
        return {signal.light for signal in scene.signals if signal.id in own}

    def _check_collisions(self, scene: Scene, lane_change: float) -> None:
        collisions = self._scorer.update(scene.time, scene.ego, scene.vehicles, lane_change)
        self._walked_into &= {collision.other for collision in collisions}
        for collision in collisions:
            other = next(each for each in scene.vehicles if each.id == collision.other)
            standing = scene.ego.speed < STANDING
            if other.kind == Kind.PEDESTRIAN and (standing or other.id in self._walked_into):
                self._walked_into.add(other.id)  # SUMO's people walk through a standing car.
            elif self._priorities.has_priority(other.id, scene.time):
                self._episode.crashed = True
            elif collision.from_behind or standing:
                self.conduct.struck = True
                self._episode.struck_from_behind = collision.from_behind
            else:
                self._episode.crashed = True

    def _check_deadlock(self, scene: Scene, nose: Place) -> None:
        if scene.ego.speed >= STANDING:
            self._stalled = 0.0
        elif round(scene.time * RATE) % (RATE // 2) == 0:  # Looking twice a second is enough.
            self._stalled = 0.0 if self._has_cause_to_wait(scene, nose) else self._stalled + 0.5
            self.conduct.deadlocked = self._stalled >= DEADLOCK_TIME

    def _has_cause_to_wait(self, scene: Scene, nose: Place) -> bool:
        def is_in_the_way(other: Vehicle) -> bool:
            place = self._corridor.locate(other.x, other.y, nose.progress, _IN_SIGHT)
            ahead = 0 < place.progress - nose.progress < _IN_SIGHT
            return ahead and place.distance < (place.lane.width + other.width) / 2

        lit = self._lights and self._lights[0][0] - nose.progress < _IN_SIGHT
        if lit and self._next_lights(scene, nose) & {Light.RED, Light.AMBER}:
            return True
        if self._priorities.is_blocking(scene):
            return False
        return any(speed_of(other) > STANDING and is_in_the_way(other) for other in scene.vehicles)

    def _note_frame(self, scene: Scene, place: Place, over: bool) -> None:
        episode, ego, lane = self._episode, scene.ego, place.lane
        scores = score(ego.speed / lane.speed_limit, place.offset, ego.width, lane.width)
        self._second.append((ego.speed, *scores))
        if over or len(self._second) == RATE:
            speed, reward, cost = map(statistics.fmean, zip(*self._second, strict=True))
            wrecked = episode.crashed or episode.off_road
            episode.speeds.append(speed)
            episode.rewards.append(0.0 if wrecked else reward)
            episode.costs.append(1.0 if wrecked else cost)
            self._second.clear()


def _is_queueing(scene: Scene) -> bool:
    for other in scene.vehicles:
        ahead, aside = relative(scene.ego, other)
        gap = ahead - (scene.ego.length + other.length) / 2
        if ahead > 0 and gap < _QUEUE_GAP and abs(aside) < (scene.ego.width + other.width) / 2:
            return True
    return False
