"""Coexistence equilibria and their stability, found numerically so that any formula will do."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy.arrays import Floats, Ints
from simstudy.models.kernels import kernel
from simstudy.models.model import Model
from simstudy.native.jit import MATRIX, compiled, inlined
from simstudy.native.lanes import (
    KERNEL,
    LANES,
    PARAMETERS,
    PREDATOR,
    PREDATOR_BY_PREDATOR,
    PREDATOR_BY_PREY,
    PREDATOR_RATE,
    PREY,
    PREY_BY_PREDATOR,
    PREY_BY_PREY,
    PREY_RATE,
    new_block,
)
from simstudy.native.vector_math import exp

_ITERATIONS = 50
# Newton's method starts from these multiples of a typical state.
_SEEDS = np.array([(1, 1), (1e-2, 1e-2), (1e-4, 1e-4), (1e-3, 1), (1, 1e-3), (1e2, 1e2), (1e2, 1), (1, 1e2)])
_GRID = np.geomspace(1e-3, 1e3, 13)

KINDS = ("none", "stable node", "stable focus", "unstable focus", "unstable node", "saddle")


@dataclass(frozen=True)
class Equilibrium:
    prey: float
    predator: float
    eigenvalue: complex
    """The dominant one: the largest real part, and a positive imaginary part at a focus."""


def kinds(model: Model, parameters: Floats, near: tuple[float, float]) -> Ints:
    """For each row of parameters, the position in KINDS of the equilibrium that is closest to `near`."""
    trace, determinant = _closest(model, parameters, near)[:, 2:].T
    is_focus = trace**2 < 4 * determinant
    conditions = {
        "none": np.isnan(trace),
        "saddle": determinant < 0,
        "stable focus": (trace < 0) & is_focus,
        "stable node": trace < 0,
        "unstable focus": is_focus,
    }
    return np.select(list(conditions.values()), list(map(KINDS.index, conditions)), KINDS.index("unstable node"))


@inlined
def _limited(step: float) -> float:
    return 1.0 if step > 1 else -1.0 if step < -1 else step


@inlined
def _jacobian(block: Floats, lane: int) -> tuple[float, float, float, float]:
    """Its first row, and then its second."""
    first = block[PREY_BY_PREY + lane], block[PREY_BY_PREDATOR + lane]
    return first[0], first[1], block[PREDATOR_BY_PREY + lane], block[PREDATOR_BY_PREDATOR + lane]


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
                a, b, c, d = _jacobian(block, lane)
                prey_rate, predator_rate = block[PREY_RATE + lane], block[PREDATOR_RATE + lane]
                prey_step = (b * predator_rate - d * prey_rate) / (a * d - b * c)
                predator_step = (c * prey_rate - a * predator_rate) / (a * d - b * c)
                block[PREY + lane] *= exp(_limited(prey_step))
                block[PREDATOR + lane] *= exp(_limited(predator_step))
                moves[lane] = abs(prey_step) + abs(predator_step)
        for lane in range(lanes):
            a, b, c, d = _jacobian(block, lane)
            # A determinant lost in rounding marks a run to the edge of the plane, where steps vanish too.
            if moves[lane] < 1e-8 and abs(a * d - b * c) > 1e-11 * (abs(a * d) + abs(b * c)):
                root = roots[first + lane]
                root[0], root[1], root[2], root[3] = (block[PREY + lane], block[PREDATOR + lane], a + d, a * d - b * c)
    return roots


def _roots(model: Model, parameters: Floats, seeds: Floats) -> Floats:
    """What `newton` gives, as (row of parameters, seed, value)."""
    rows = np.repeat(parameters, len(seeds), axis=0)
    return newton(kernel(model.system, "rates"), rows, np.tile(seeds, (len(parameters), 1))).reshape(-1, len(seeds), 4)


def _closest(model: Model, parameters: Floats, near: tuple[float, float]) -> Floats:
    roots = _roots(model, parameters, _SEEDS * near)
    distances = np.fmin(np.abs(np.log(roots[..., :2] / near)).sum(axis=2), np.inf)
    return roots[np.arange(len(roots)), distances.argmin(axis=1)]


def _dominant(roots: Floats) -> np.ndarray:
    half_trace, determinant = roots[:, 2] / 2, roots[:, 3]
    return half_trace + np.sqrt((half_trace**2 - determinant).astype(complex))


def equilibria(model: Model, parameters: Floats, near: tuple[float, float]) -> tuple[Floats, np.ndarray]:
    """For each row of parameters, the coexistence equilibrium and its dominant eigenvalue; NaN if none.

    `near` is a typical state. Of several equilibria, the one closest to it on a log scale counts.
    """
    closest = _closest(model, parameters, near)
    return closest[:, :2], _dominant(closest)


def equilibrium(model: Model, parameters: Mapping[str, float], near: tuple[float, float]) -> Equilibrium | None:
    ((prey, predator),), (eigenvalue,) = equilibria(model, model.vector(parameters)[None], near)
    return None if math.isnan(prey) else Equilibrium(float(prey), float(predator), complex(eigenvalue))


def all_equilibria(model: Model, parameters: Mapping[str, float], near: tuple[float, float]) -> list[Equilibrium]:
    """Every one with both species that a grid of seeds around `near` leads to, by rising prey."""
    seeds = np.stack(np.meshgrid(_GRID, _GRID), axis=-1).reshape(-1, 2) * near
    (roots,) = _roots(model, model.vector(parameters)[None], seeds)
    found: list[Equilibrium] = []
    for state, eigenvalue in zip(roots[:, :2].tolist(), _dominant(roots).tolist(), strict=True):
        if not math.isnan(state[0]) and not any(
            np.allclose(state, (each.prey, each.predator), 1e-5, 0) for each in found
        ):
            found.append(Equilibrium(state[0], state[1], eigenvalue))
    return sorted(found, key=lambda each: each.prey)


def prey_alone(model: Model, parameters: Mapping[str, float], near: float) -> list[float]:
    """The levels at which the prey's own growth changes sign."""
    from scipy.optimize import brentq  # slow to import

    def growth(prey: Any) -> Any:
        with np.errstate(all="ignore"):
            return model.evaluate("growth", parameters, prey, np.float64(0)) + 0 * prey

    levels = near * np.geomspace(1e-5, 1.01e5, 1000)
    signs = np.sign(growth(levels))
    return [brentq(growth, *levels[index : index + 2]) for index in np.flatnonzero(signs[:-1] * signs[1:] < 0)]
