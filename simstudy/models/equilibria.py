"""Coexistence equilibria and their stability, found numerically so that any formula will do."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from simstudy.arrays import Floats
from simstudy.models.kernels import kernel
from simstudy.models.model import Model
from simstudy.native.jit import MATRIX, compiled, inlined
from simstudy.native.lanes import (
    DERIVATIVES,
    KERNEL,
    LANES,
    PARAMETERS,
    PREDATOR,
    PREDATOR_RATE,
    PREY,
    PREY_RATE,
    new_block,
)
from simstudy.native.vector_math import exp

_ITERATIONS = 50
# Newton's method starts from these multiples of a typical state.
_SEEDS = np.array([(1, 1), (1e-2, 1e-2), (1e-4, 1e-4), (1e-3, 1), (1, 1e-3), (1e2, 1e2), (1e2, 1), (1, 1e2)])


@dataclass(frozen=True)
class Equilibrium:
    prey: float
    predator: float
    eigenvalue: complex
    """The dominant one: the largest real part, and a positive imaginary part at a focus."""


@inlined
def _limited(step: float) -> float:
    return 1.0 if step > 1 else -1.0 if step < -1 else step


@compiled(MATRIX(KERNEL, MATRIX, MATRIX))
def newton(rates: Callable[..., None], parameters: Floats, seeds: Floats) -> Floats:
    """For each row: the root of the per-capita rates, and the Jacobian's trace and determinant; or NaN."""
    block, roots, moves = new_block(), np.full((len(seeds), 4), np.nan), np.empty(LANES)
    for first in range(0, len(seeds), LANES):
        lanes = min(LANES, len(seeds) - first)
        for lane in range(lanes):
            block[PREY + lane], block[PREDATOR + lane] = seeds[first + lane, 0], seeds[first + lane, 1]
            for index in range(parameters.shape[1]):
                block[PARAMETERS + index * LANES + lane] = parameters[first + lane, index]
        for _ in range(_ITERATIONS):
            rates(block, lanes, 1)
            for lane in range(lanes):
                a, b = block[DERIVATIVES + lane], block[DERIVATIVES + LANES + lane]
                c, d = block[DERIVATIVES + 2 * LANES + lane], block[DERIVATIVES + 3 * LANES + lane]
                prey_rate, predator_rate = block[PREY_RATE + lane], block[PREDATOR_RATE + lane]
                prey_step = (b * predator_rate - d * prey_rate) / (a * d - b * c)
                predator_step = (c * prey_rate - a * predator_rate) / (a * d - b * c)
                block[PREY + lane] *= exp(_limited(prey_step))
                block[PREDATOR + lane] *= exp(_limited(predator_step))
                moves[lane] = abs(prey_step) + abs(predator_step)
        for lane in range(lanes):
            a, b = block[DERIVATIVES + lane], block[DERIVATIVES + LANES + lane]
            c, d = block[DERIVATIVES + 2 * LANES + lane], block[DERIVATIVES + 3 * LANES + lane]
            # A determinant lost in rounding marks a run to the edge of the plane, where steps vanish too.
            if moves[lane] < 1e-8 and abs(a * d - b * c) > 1e-11 * (abs(a * d) + abs(b * c)):
                root = roots[first + lane]
                root[0], root[1], root[2], root[3] = (block[PREY + lane], block[PREDATOR + lane], a + d, a * d - b * c)
    return roots


def equilibria(model: Model, parameters: Floats, near: tuple[float, float]) -> tuple[Floats, np.ndarray]:
    """For each row of parameters, the coexistence equilibrium and its dominant eigenvalue; NaN if none.

    `near` is a typical state. Of several equilibria, the one closest to it on a log scale counts.
    """
    seeds = np.tile(_SEEDS * near, (len(parameters), 1))
    roots = newton(kernel(model, "rates"), np.repeat(parameters, len(_SEEDS), axis=0), seeds)
    roots = roots.reshape(len(parameters), len(_SEEDS), 4)
    distances = np.fmin(np.abs(np.log(roots[..., :2] / near)).sum(axis=2), np.inf)
    closest = roots[np.arange(len(roots)), distances.argmin(axis=1)]
    half_trace, determinant = closest[:, 2] / 2, closest[:, 3]
    return closest[:, :2], half_trace + np.sqrt((half_trace**2 - determinant).astype(complex))


def equilibrium(model: Model, parameters: Mapping[str, float], near: tuple[float, float]) -> Equilibrium | None:
    ((prey, predator),), (eigenvalue,) = equilibria(model, model.vector(parameters)[None], near)
    return None if math.isnan(prey) else Equilibrium(float(prey), float(predator), complex(eigenvalue))
