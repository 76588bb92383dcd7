"""The kinds of hazard that the planner is never modelled, tuned or trained on.

Whoever works on the planner should not read on, nor look at drawings of these drives.

held-out-1, at a limit of 11 to 15 m/s
    Cue: an oncoming car slows, edges to the centre line and halts.
    Hazard: it turns across the lane, into a drive that is not on the map.
    Twin: it waits.

held-out-2, at a limit of 11 to 15 m/s
    Cue: a car backs down a drive and halts at the kerb.
    Hazard: it backs on into the lane.
    Twin: it waits.

Both set off when the ego passes a fixed point.
"""

from __future__ import annotations

import math

from numpy.random import Generator

from sim_bridge.hazards.case import Actor, Author, Case, Run, car_size, ease
from sim_bridge.hazards.roads import KERB, LANE_WIDTH, draw_frame, street


def _first(rng: Generator, harmless: bool) -> Case:
    """An oncoming car slows and edges to the centre line. It turns into a drive, or waits."""
    limit = rng.uniform(11, 15)
    frame, size = draw_frame(rng, limit), car_size(rng)
    station, radius = limit * rng.uniform(5.5, 7.0), rng.uniform(5.0, 6.5)
    speed, edging = rng.uniform(6, 8), rng.uniform(0.3, 0.6)
    approach = Run(speed, (0.0, speed / 3.2, 0.0))
    turn = Run(0.0, (0.0, rng.uniform(2.2, 3.0), 0.0 if harmless else rng.uniform(3.5, 4.5)))
    start = station + approach(3.2)

    def drive(time: float, since: float) -> tuple[float, float]:
        angle = min(turn(since) / radius, math.pi / 2)
        across = radius * (1 - math.cos(angle)) + turn(since) - radius * angle
        offset = LANE_WIDTH - edging * ease(time, 2.5) - across
        return start - approach(time) - radius * math.sin(angle), offset

    trigger = station - radius - limit * rng.uniform(1.6, 2.5)
    return Case(frame, street(frame, limit), (Actor(drive, size, resting=math.pi),), trigger)


def _second(rng: Generator, harmless: bool) -> Case:
    """A car backs down a drive and halts at the kerb. It backs on into the lane, or waits."""
    limit = rng.uniform(11, 15)
    frame, size = draw_frame(rng, limit), car_size(rng)
    station, pace = limit * rng.uniform(5.5, 7.0), rng.uniform(1.5, 2.2)
    approach = Run(1.0, (rng.uniform(1.0, 2.0), 1.0, 0.0))
    start = KERB - rng.uniform(0.1, 0.5) - size[0] / 2 - approach(station / limit)
    rate, reach = rng.uniform(1.2, 2.0), rng.uniform(3.0, 4.0)
    backing = Run(0.0, (0.0, rate, pace), (reach / pace, rate, 0.0))

    def drive(time: float, since: float) -> tuple[float, float]:
        return station, start + approach(time) + (0.0 if harmless else backing(since))

    car = Actor(drive, size, facing=-math.pi / 2)
    return Case(frame, street(frame, limit), (car,), station - limit * rng.uniform(1.15, 1.9))


AUTHORS: dict[str, Author] = {"held-out-1": _first, "held-out-2": _second}
