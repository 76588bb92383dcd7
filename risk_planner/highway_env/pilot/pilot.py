"""The pilot: a small network that serves as the default policy of an ego with permitted speeds.

Two layers digest each car, their maximum over the cars sums up the traffic, and three more turn
that into a score for each action. `risk-planner coach` trains it, in this same model.
"""

from __future__ import annotations

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.processor import AVX512, VECTORS
from risk_planner.core.simd import (
    Floats,
    anywhere,
    load,
    maximum,
    multiply_add,
    splat,
    store,
    where,
)
from risk_planner.decision import Action
from risk_planner.ego.rollout_policy import RolloutPolicy
from risk_planner.highway_env.pilot.features import CAR_ROWS, NEAR, OWN_ROWS, encode
from risk_planner.highway_env.rollout_policy import mask_unsafe
from risk_planner.search import Batch
from risk_planner.world.records import EGO, FAR
from risk_planner.world.state import Observation

ACTIONS = len(Action)
VALUE = ACTIONS
"""The output that estimates the return. Only training reads it."""
_NARROW = 48
"""The width of the layers that digest each car."""
_WIDE = 80
"""The width of the layers that choose."""
_OUTPUTS = 8
"""A score for each action and the value, padded to a whole block."""
_BLOCK = 8 if VECTORS == AVX512 else 4
"""The outputs whose sums fit in the registers."""
LAYERS = {
    "context": (OWN_ROWS, _NARROW),
    "car": (CAR_ROWS, _NARROW),
    "threat": (_NARROW, _NARROW),
    "scene": (OWN_ROWS + _NARROW, _WIDE),
    "choice": (_WIDE, _WIDE),
    "scores": (_WIDE, _OUTPUTS),
}
"""Inputs and outputs. `Root.pilot` holds each layer's weights by input, and then its biases."""
_CONTEXT, _CAR, _THREAT, _SCENE, _CHOICE, _SCORES, SIZE = np.cumsum(
    [0, *((inputs + 1) * outputs for inputs, outputs in LAYERS.values())]
).tolist()
_TRAFFIC, _BIAS, _FIRST, _SECOND = np.cumsum([OWN_ROWS, _NARROW, _NARROW, _WIDE]).tolist()
"""Where things start in `Observation.activations`, which begins with the ego's own features."""


@kernel
def choose(obs: Observation, batch: Batch) -> None:
    """Take the available action with the highest score."""
    evaluate(obs)
    action, highest = splat(0.0), splat(-FAR)
    for option in range(ACTIONS):
        score = load(obs.activations[option])
        better = (load(obs.available[option]) > 0.0) & (score > highest)
        action, highest = where(better, option, action), where(better, score, highest)
    store(batch.action, action)


@kernel
def evaluate(obs: Observation) -> None:
    """Leave the inputs in `features`, and the outputs in the first rows of `activations`."""
    weights, rows = obs.root.pilot, obs.activations
    traffic, bias, first, second = rows[_TRAFFIC:], rows[_BIAS:], rows[_FIRST:], rows[_SECOND:]
    encode(obs)
    for i in range(OWN_ROWS):
        store(rows[i], load(obs.features[EGO, i]))
    _layer(weights[_CONTEXT:], rows, OWN_ROWS, bias, _NARROW, -FAR)
    for i in range(_NARROW):
        store(traffic[i], 0.0)
    for features in obs.features[1 : obs.root.setup[0].cars]:
        near = load(features[NEAR]) > 0.0
        if anywhere(near):
            _layer(weights[_CAR:], features, CAR_ROWS, first, _NARROW, -FAR)
            for i in range(_NARROW):
                store(first[i], maximum(load(first[i]) + load(bias[i]), 0.0))
            _layer(weights[_THREAT:], first, _NARROW, second, _NARROW, 0.0)
            for i in range(_NARROW):
                store(traffic[i], maximum(load(traffic[i]), where(near, load(second[i]), 0.0)))
    _layer(weights[_SCENE:], rows, OWN_ROWS + _NARROW, first, _WIDE, 0.0)
    _layer(weights[_CHOICE:], first, _WIDE, second, _WIDE, 0.0)
    _layer(weights[_SCORES:], second, _WIDE, rows, _OUTPUTS, -FAR)


@inline
def _layer(
    weights: NDArray[np.float32],
    source: NDArray[np.float32],
    inputs: int,
    target: NDArray[np.float32],
    outputs: int,
    least: float,
) -> None:
    """Write max(weights . source + biases, least), for up to 128 inputs.

    Many inputs are zero in every world, and are skipped. The sums of a block stay in registers.
    """
    low = high = 0
    for i in range(inputs):
        used = int(anywhere(load(source[i]) != 0.0)) << (i & 63)
        low, high = (low | used, high) if i < 64 else (low, high | used)
    for start in range(0, outputs, _BLOCK):
        w = weights[inputs * outputs + start :]
        sums = _four(w, 0), _four(w, _BLOCK - 4)
        for first, bits in ((0, low), (64, high)):
            while bits:
                row = np.uint64(first + trailing_zeros(bits))
                bits &= bits - 1
                x, at = load(source[row]), row * np.uint64(outputs) + np.uint64(start)
                upper = _add_four(sums[1], x, weights, at + np.uint64(4)) if _BLOCK > 4 else sums[1]
                sums = _add_four(sums[0], x, weights, at), upper
        for offset in range(_BLOCK):
            store(target[start + offset], maximum(sums[offset >> 2][offset & 3], least))


@inline
def _four(weights: NDArray[np.float32], at: int) -> tuple[Floats, ...]:
    a, b = splat(weights[at]), splat(weights[at + 1])
    return a, b, splat(weights[at + 2]), splat(weights[at + 3])


@inline
def _add_four(
    sums: tuple[Floats, ...], x: Floats, weights: NDArray[np.float32], at: np.uint64
) -> tuple[Floats, ...]:
    return (
        multiply_add(x, weights[at], sums[0]),
        multiply_add(x, weights[at + np.uint64(1)], sums[1]),
        multiply_add(x, weights[at + np.uint64(2)], sums[2]),
        multiply_add(x, weights[at + np.uint64(3)], sums[3]),
    )


POLICY = RolloutPolicy("pilot", choose, mask_unsafe)
