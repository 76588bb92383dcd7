"""The pilot: a small network that serves as the default policy of an ego with permitted speeds.

Two layers digest each car, their maximum over the cars sums up the traffic, and three more turn
that into a score for each action. `risk-planner coach` trains it, in this same model.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Floats,
    Mask,
    anywhere,
    bundle,
    load,
    maximum,
    multiply_add,
    splat,
    store,
    where,
)
from risk_planner.decision import Action
from risk_planner.policies.learned.features import CAR_ROWS, OWN_ROWS, is_heeded, see_car, see_self
from risk_planner.search import Batch
from risk_planner.world.frenet import bends
from risk_planner.world.state import EGO, FAR, Model

ACTIONS = len(Action)
VALUE = ACTIONS
"""The output that estimates the return. Only training reads it."""
_NARROW, _WIDE, _BLOCK = 48, 80, 8
LAYERS = {
    "context": (OWN_ROWS, _NARROW),
    "car": (CAR_ROWS, _NARROW),
    "threat": (_NARROW, _NARROW),
    "scene": (OWN_ROWS + _NARROW, _WIDE),
    "choice": (_WIDE, _WIDE),
    "scores": (_WIDE, _BLOCK),
}
"""Inputs and outputs. `Model.pilot` holds each layer's weights by input, and then its biases."""
_CONTEXT, _CAR, _THREAT, _SCENE, _CHOICE, _SCORES, SIZE = np.cumsum(
    [0, *((inputs + 1) * outputs for inputs, outputs in LAYERS.values())]
).tolist()
_TRAFFIC, _BIAS, _FIRST, _SECOND = np.cumsum([OWN_ROWS, _NARROW, _NARROW, _WIDE]).tolist()
"""Where things start in `Model.activations`, which begins with what `see_self` writes."""
CAR_PERCEPTS = _SECOND + _WIDE
"""And where `consider_car` leaves what `see_car` wrote."""


@inline
def pilot_action(model: Model, batch: Batch) -> Floats:
    """Return the allowed action with the highest score."""
    think(model)
    scores = model.activations
    action, highest = splat(0.0), splat(-FAR)
    for option in range(ACTIONS):
        better = (load(batch.allowed[option]) > 0.0) & (load(scores[option]) > highest)
        action, highest = (
            where(better, option, action),
            where(better, load(scores[option]), highest),
        )
    return action


@inner
def think(model: Model) -> None:
    """Leave the network's outputs in the first rows of `Model.activations`."""
    consider_self(model)
    curved = bends(bundle(model.cars[EGO]))
    for index in range(1, model.setup[0].cars):
        heeded = is_heeded(model, index)
        if anywhere(heeded):
            consider_car(model, index, curved, heeded)
    conclude(model)


@inline
def consider_self(model: Model) -> None:
    rows = model.activations
    see_self(model, rows)
    _layer(model.pilot[_CONTEXT:], rows, OWN_ROWS, rows[_BIAS:], _NARROW, -FAR)
    for i in range(_NARROW):
        store(rows[_TRAFFIC + i], 0.0)


@inline
def consider_car(model: Model, index: int, curved: bool, heeded: Mask) -> None:
    weights, rows = model.pilot, model.activations
    traffic, bias, first, second = rows[_TRAFFIC:], rows[_BIAS:], rows[_FIRST:], rows[_SECOND:]
    percepts = rows[CAR_PERCEPTS:]
    see_car(model, index, curved, percepts)
    _layer(weights[_CAR:], percepts, CAR_ROWS, first, _NARROW, -FAR)
    for i in range(_NARROW):
        store(first[i], maximum(load(first[i]) + load(bias[i]), 0.0))
    _layer(weights[_THREAT:], first, _NARROW, second, _NARROW, 0.0)
    for i in range(_NARROW):
        store(traffic[i], maximum(load(traffic[i]), where(heeded, load(second[i]), 0.0)))


@inline
def conclude(model: Model) -> None:
    weights, rows = model.pilot, model.activations
    first, second = rows[_FIRST:], rows[_SECOND:]
    _layer(weights[_SCENE:], rows, OWN_ROWS + _NARROW, first, _WIDE, 0.0)
    _layer(weights[_CHOICE:], first, _WIDE, second, _WIDE, 0.0)
    _layer(weights[_SCORES:], second, _WIDE, rows, _BLOCK, -FAR)


@inline
def _layer(
    weights: NDArray[np.float32],
    source: NDArray[np.float32],
    inputs: int,
    target: NDArray[np.float32],
    outputs: int,
    least: float,
) -> None:
    """Write max(weights . source + biases, least), eight outputs at a time, in registers."""
    for start in range(0, outputs, _BLOCK):
        w = weights[inputs * outputs + start :]
        a, b, c, d = splat(w[0]), splat(w[1]), splat(w[2]), splat(w[3])
        e, f, g, h = splat(w[4]), splat(w[5]), splat(w[6]), splat(w[7])
        for i in range(inputs):
            x, at = load(source[i]), np.uint64(i * outputs + start)
            a = multiply_add(x, weights[at], a)
            b = multiply_add(x, weights[at + np.uint64(1)], b)
            c = multiply_add(x, weights[at + np.uint64(2)], c)
            d = multiply_add(x, weights[at + np.uint64(3)], d)
            e = multiply_add(x, weights[at + np.uint64(4)], e)
            f = multiply_add(x, weights[at + np.uint64(5)], f)
            g = multiply_add(x, weights[at + np.uint64(6)], g)
            h = multiply_add(x, weights[at + np.uint64(7)], h)
        for offset, total in enumerate((a, b, c, d, e, f, g, h)):
            store(target[start + offset], maximum(total, least))
