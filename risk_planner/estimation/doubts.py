"""What a scene holds that the model cannot vouch for. Any such doubt withholds the certificate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from risk_planner.config import MAX_SIMULATED
from risk_planner.estimation.reports import Flaw
from risk_planner.scene import MAX_SPEED, Scene
from risk_planner.world.sight import outruns_sight

OLDEST_INPUT = 0.6
"""The greatest age of a scene that the model allows for [s]."""
_ROLLING_BACK = 0.1
"""An ego that moves backwards more slowly is standing, as far as odometry can tell [m/s]."""


def rolls_back(scene: Scene) -> bool:
    return scene.ego.speed < -_ROLLING_BACK


def find_doubts(
    scene: Scene, flaws: Sequence[Flaw], unchecked: Sequence[int], duration: float
) -> Iterator[str]:
    """`unchecked` are the ids of objects that can reach the ego, and are not simulated.

    `duration` is how far ahead the certificate looks [s].
    """
    if unchecked:
        yield (
            f"object {unchecked[0]}{_and_others(unchecked)} could reach the ego, "
            f"but only {MAX_SIMULATED} objects can be simulated"
        )
    # With a value unknown, only an object that is too far off at any speed is surely harmless.
    if flaws := [
        flaw for flaw in flaws if flaw.distance < (MAX_SPEED + abs(scene.ego.speed)) * duration
    ]:
        yield f"object {flaws[0].id}{_and_others(flaws)} has no usable {flaws[0].lacks}"
    if scene.age > OLDEST_INPUT:
        yield f"the input is {scene.age:.1f} s old, and the model allows for {OLDEST_INPUT:g} s"
    if rolls_back(scene):
        yield "the ego is moving backwards, which the model does not cover"
    if outruns_sight(scene):
        sight = scene.mission.sensor_range
        yield f"the ego is too fast to stop within its sensor_range of {sight:g} m"


def _and_others(items: Sequence[object]) -> str:
    return f" (and {len(items) - 1} more)" if items[1:] else ""
