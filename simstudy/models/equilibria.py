"""Coexistence equilibria and their stability, found numerically so that any formula will do.

Newton's method looks for the state at which every per-capita rate is zero. The eigenvalues of the Jacobian there tell
what a small disturbance does: it fades if their real parts are all negative, and oscillates if they are complex.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np

from simstudy.models.kernels import kernel
from simstudy.models.model import Model, start_of
from simstudy.native.jit import MATRIX, compiled, helper, inlined
from simstudy.native.lanes import (
    COVARIATES,
    JACOBIAN,
    KERNEL,
    LANES,
    MOST_COVARIATES,
    MOST_STATES,
    PARAMETER_ROWS,
    PARAMETERS,
    PREDATOR,
    PREDATOR_BY_PREDATOR,
    PREDATOR_BY_PREY,
    PREDATOR_RATE,
    PREY,
    PREY_BY_PREDATOR,
    PREY_BY_PREY,
    PREY_RATE,
    RATE,
    STATE,
    entry,
    new_block,
)
from simstudy.native.shapes import ANY, check_count, check_shape, up_to
from simstudy.native.vector_math import exp
from simstudy.util.arrays import Floats, Ints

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
    trace, determinant = _trace_and_determinant(_closest(model, parameters, near))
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


@helper
def _eliminate_hidden(block: Floats, lanes: int, states: int) -> None:
    """Gaussian elimination, which leaves a linear system of the two species alone."""
    for hidden in range(states - 1, 1, -1):
        pivots = block[entry(JACOBIAN, hidden, hidden) :]
        for lane in range(lanes):
            # A state may have no effect on its own rate. A slight one changes the steps, but not where they lead.
            others = abs(block[entry(JACOBIAN, hidden, 0) + lane]) + abs(block[entry(JACOBIAN, hidden, 1) + lane])
            pivots[lane] = pivots[lane] if abs(pivots[lane]) > 1e-7 * others else -1e-7 * others
        for row in range(hidden):
            for lane in range(lanes):
                factor = block[entry(JACOBIAN, row, hidden) + lane] / pivots[lane]
                block[RATE + row * LANES + lane] -= factor * block[RATE + hidden * LANES + lane]
                for column in range(hidden):
                    block[entry(JACOBIAN, row, column) + lane] -= factor * block[entry(JACOBIAN, hidden, column) + lane]


@helper
def _step(block: Floats, lanes: int, states: int, steps: Floats) -> None:
    """One of Newton's, in log abundances. `steps` gets it by (state, lane)."""
    _eliminate_hidden(block, lanes, states)
    for lane in range(lanes):
        a, b, c, d = _jacobian(block, lane)
        prey_rate, predator_rate = block[PREY_RATE + lane], block[PREDATOR_RATE + lane]
        steps[0, lane] = (b * predator_rate - d * prey_rate) / (a * d - b * c)
        steps[1, lane] = (c * prey_rate - a * predator_rate) / (a * d - b * c)
        block[PREY + lane] *= exp(_limited(steps[0, lane]))
        block[PREDATOR + lane] *= exp(_limited(steps[1, lane]))
    for hidden in range(2, states):
        for lane in range(lanes):
            rate = block[RATE + hidden * LANES + lane]
            for other in range(hidden):
                rate += block[entry(JACOBIAN, hidden, other) + lane] * steps[other, lane]
            steps[hidden, lane] = -rate / block[entry(JACOBIAN, hidden, hidden) + lane]
            block[STATE + hidden * LANES + lane] *= exp(_limited(steps[hidden, lane]))


def _check_shapes(rates: object, given: Floats, parameters: int, seeds: Floats) -> None:
    check_count("the number of parameters", parameters, up_to(PARAMETER_ROWS))
    check_shape("seeds", seeds, ANY, range(2, MOST_STATES + 1))
    check_shape("given", given, len(seeds), range(parameters, parameters + MOST_COVARIATES + 1))


@compiled(MATRIX(KERNEL, MATRIX, numba.int64, MATRIX), _check_shapes)
def newton(rates: Callable[..., None], given: Floats, parameters: int, seeds: Floats) -> Floats:
    """For each row: the root of the per-capita rates, and then the Jacobian there; or NaN.

    `given` has so many parameters, and then the covariates.
    """
    count, states = seeds.shape
    block = new_block()
    roots = np.full((count, states + states**2), np.nan)
    steps = np.empty((states, LANES))
    is_root = np.empty(LANES, np.bool_)
    for first in range(0, count, LANES):
        lanes = min(LANES, count - first)
        for lane in range(lanes):
            for state in range(states):
                block[STATE + state * LANES + lane] = seeds[first + lane, state]
            for index in range(given.shape[1]):
                row = PARAMETERS + index * LANES if index < parameters else COVARIATES + (index - parameters) * LANES
                block[row + lane] = given[first + lane, index]
        for _ in range(_ITERATIONS):
            rates(block, lanes, 1)
            _step(block, lanes, states, steps)
        for lane in range(lanes):
            a, b, c, d = _jacobian(block, lane)
            # A determinant lost in rounding marks a run to the edge of the plane, where steps vanish too.
            is_root[lane] = abs(a * d - b * c) > 1e-11 * (abs(a * d) + abs(b * c))
            for state in range(states):
                is_root[lane] &= abs(steps[state, lane]) < 1e-8
        rates(block, lanes, 1)
        for lane in range(lanes):
            for state in range(states * is_root[lane]):
                roots[first + lane, state] = block[STATE + state * LANES + lane]
                for other in range(states):
                    roots[first + lane, (state + 1) * states + other] = block[entry(JACOBIAN, state, other) + lane]
    return roots


def _roots(model: Model, parameters: Floats, seeds: Floats) -> Floats:
    """What `newton` gives, as (row of parameters, seed, value). Hidden states are sought from their first values."""
    rows = np.repeat(parameters, len(seeds), axis=0)
    hidden = rows[:, [model.parameters.index(start_of(state)) for state in model.hidden]]
    starts = np.ascontiguousarray(np.hstack((np.tile(seeds, (len(parameters), 1)), hidden)))
    roots = newton(kernel(model.system, "rates"), rows, len(model.parameters), starts)
    return roots.reshape(len(parameters), len(seeds), -1)


def _closest(model: Model, parameters: Floats, near: tuple[float, float]) -> Floats:
    roots = _roots(model, parameters, _SEEDS * near)
    distances = np.fmin(np.abs(np.log(roots[..., :2] / near)).sum(axis=2), np.inf)
    return roots[np.arange(len(roots)), distances.argmin(axis=1)]


def _trace_and_determinant(roots: Floats) -> tuple[Floats, Floats]:
    """For a model of two states."""
    a, b, c, d = roots[:, 2:].T
    return a + d, a * d - b * c


def _dominant(roots: Floats) -> np.ndarray:
    states = math.isqrt(roots.shape[1])
    if states == 2:  # in closed form, since sampling takes millions of them
        trace, determinant = _trace_and_determinant(roots)
        return trace / 2 + np.sqrt((trace**2 / 4 - determinant).astype(complex))
    found = np.isfinite(roots).all(axis=1)
    dominant = np.full(len(roots), complex(np.nan, np.nan))
    dominant[found] = np.sort_complex(np.linalg.eigvals(roots[found, states:].reshape(-1, states, states)))[:, -1]
    return dominant


def equilibria(model: Model, parameters: Floats, near: tuple[float, float]) -> tuple[Floats, np.ndarray]:
    """For each row of parameters, the coexistence equilibrium and its dominant eigenvalue; NaN if none.

    A row ends with the values of the model's covariates. `near` is a typical state. Of several equilibria, the one
    closest to it on a log scale counts.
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
