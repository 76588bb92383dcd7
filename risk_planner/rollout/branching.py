"""What a plan may branch on: whether the car that matters most turns, slows or drives on."""

from __future__ import annotations

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.model import OPEN_LOOP, WIDTH, Batch
from risk_planner.world.records import EGO
from risk_planner.world.state import Observation, Root

_DRIVES_ON, _SLOWS, _TURNS_LEFT, _TURNS_RIGHT = range(4)
# These are set by judgement.
_TURNED_SINE = 0.3
"""A car has turned once the sine of its change of heading is past this."""
_BRAKING = 1.0
"""A car that brakes harder is slowing [m/s^2]."""
_CRAWL_SPEED = 1.5
"""A car that is slower counts as slowing too [m/s]."""
_SAME_WAY_COSINE = 0.8
"""A car may cross the ego's way if the cosine between their headings is below this."""
_MEETING_TIME = 6.0
"""How far ahead its closest approach to the ego is sought [s]."""
_MEETING_RANGE = 25.0
"""It matters if that approach is nearer than this [m]."""


@kernel
def choose_focus(root: Root) -> None:
    """Take the most relevant car that is coming towards the ego at a junction, if any."""
    setup, ego = root.setup[0], root.initial_states[EGO]
    for index in range(1, setup.cars if setup.crossings else 0):
        car = root.initial_states[index]
        if (
            car.on_lane
            and not car.unseen
            and car.cos * ego.cos + car.sin * ego.sin < _SAME_WAY_COSINE
        ):
            vx = car.speed * car.cos - ego.speed * ego.cos
            vy = car.speed * car.sin - ego.speed * ego.sin
            time = min(-(car.x * vx + car.y * vy) / max(vx * vx + vy * vy, 0.01), _MEETING_TIME)
            if time > 0 and (car.x + vx * time) ** 2 + (car.y + vy * time) ** 2 < _MEETING_RANGE**2:
                setup.focus = index
                return


@inline
def write_outcomes(obs: Observation, batch: Batch) -> None:
    index = obs.root.setup[0].focus
    car, initial = obs.objects[index], obs.root.initial_states[index]
    for world in range(WIDTH):
        outcome = _DRIVES_ON
        if index != EGO:
            turn = car.sin[world] * initial.cos - car.cos[world] * initial.sin
            if abs(turn) > _TURNED_SINE:
                outcome = _TURNS_LEFT if turn > 0 else _TURNS_RIGHT
            elif car.acceleration[world] < -_BRAKING or car.speed[world] < _CRAWL_SPEED:
                outcome = _SLOWS
        batch.outcome[world] = OPEN_LOOP - outcome
