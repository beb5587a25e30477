"""Coexistence equilibria and their stability, found numerically so that any formula will do.

Newton's method looks for the state at which every per-capita rate is zero. The eigenvalues of the Jacobian there tell
what a small disturbance does: it fades if their real parts are all negative, and oscillates if they are complex.
A map's eigenvalues are given as the logarithms of its multipliers, so that the same holds for them.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numba
import numpy as np

from simstudy.models.kernels import kernel
from simstudy.models.model import Model
from simstudy.models.system import System
from simstudy.models.written import start_of
from simstudy.native.jit import MATRIX, VECTOR, compiled, helper, inlined
from simstudy.native.lanes import (
    COVARIATES,
    JACOBIAN,
    KERNEL,
    LANES,
    MOST_COVARIATES,
    MOST_STATES,
    PARAMETER_ROWS,
    PARAMETERS,
    RATE,
    STATE,
    entry,
    new_block,
    whole_vectors,
)
from simstudy.native.shapes import ANY, check_count, check_shape, up_to
from simstudy.native.vector_math import exp
from simstudy.util.arrays import Floats, Ints

_ITERATIONS = 50
_GRID = np.geomspace(1e-3, 1e3, 13)
_MOST_SEEDS = 2200
_AT_THE_EDGE = 1e-9  # a root at this share of the usual level is one without that species

KINDS = ("none", "stable node", "stable focus", "unstable focus", "unstable node", "saddle")


@dataclass(frozen=True)
class Equilibrium:
    state: tuple[float, ...]
    """Of the species."""
    eigenvalue: complex
    """The dominant one: the largest real part, and a positive imaginary part at a focus."""

    @property
    def prey(self) -> float:
        return self.state[0]

    @property
    def predator(self) -> float:
        return self.state[1]

    @property
    def kind(self) -> str:
        return f"{'stable' if self.eigenvalue.real < 0 else 'unstable'}{', oscillating' * bool(self.eigenvalue.imag)}"


def kinds(model: Model, parameters: Floats, near: Sequence[float]) -> Ints:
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


@helper
def _eliminate(block: Floats, lanes: int, states: int, sizes: Floats) -> None:
    """Gaussian elimination, from the last state up. `sizes` gets that of the terms which make up the first pivot."""
    for lane in range(lanes):
        sizes[lane] = abs(block[entry(JACOBIAN, 0, 0) + lane])
    for last in range(states - 1, 0, -1):
        pivots = block[entry(JACOBIAN, last, last) :]
        for lane in range(lanes):
            # A state may have no effect on its own rate. A slight one changes the steps, but not where they lead.
            others = 0.0
            for column in range(last):
                others += abs(block[entry(JACOBIAN, last, column) + lane])
            pivots[lane] = pivots[lane] if abs(pivots[lane]) > 1e-7 * others else -1e-7 * others
        for row in range(last):
            factors = block[entry(JACOBIAN, row, last) :]
            for lane in range(lanes):
                factors[lane] /= pivots[lane]
                block[RATE + row * LANES + lane] -= factors[lane] * block[RATE + last * LANES + lane]
            for column in range(last):
                own, subtracted = block[entry(JACOBIAN, row, column) :], block[entry(JACOBIAN, last, column) :]
                for lane in range(lanes):
                    own[lane] -= factors[lane] * subtracted[lane]
        for lane in range(lanes):
            sizes[lane] += abs(block[entry(JACOBIAN, 0, last) + lane] * block[entry(JACOBIAN, last, 0) + lane])


@helper
def _step(block: Floats, lanes: int, states: int, steps: Floats) -> int:
    """One of Newton's, in log abundances, after the elimination. `steps` gets it by (state, lane).

    Returns how many of those steps are more than rounding.
    """
    moving = 0
    for state in range(states):
        rates, own = block[RATE + state * LANES :], steps[state]
        for other in range(state):
            slopes, earlier = block[entry(JACOBIAN, state, other) :], steps[other]
            for lane in range(lanes):
                rates[lane] += slopes[lane] * earlier[lane]
        pivots, abundances = block[entry(JACOBIAN, state, state) :], block[STATE + state * LANES :]
        for lane in range(lanes):
            own[lane] = -rates[lane] / pivots[lane]
        for lane in range(lanes):
            abundances[lane] *= exp(_limited(own[lane]))
            moving += abs(own[lane]) > 1e-13
    return moving


def _check_shapes(rates: object, given: Floats, parameters: int, seeds: Floats, hidden: Floats, near: Floats) -> None:
    check_count("the number of parameters", parameters, up_to(PARAMETER_ROWS))
    check_shape("given", given, ANY, range(parameters, parameters + MOST_COVARIATES + 1))
    check_shape("seeds", seeds, ANY, len(near))
    check_shape("hidden", hidden, len(given), up_to(MOST_STATES - len(near)))


@compiled(MATRIX(KERNEL, MATRIX, numba.int64, MATRIX, MATRIX, VECTOR), _check_shapes)
def newton(
    rates: Callable[..., None], given: Floats, parameters: int, seeds: Floats, hidden: Floats, near: Floats
) -> Floats:
    """For each row of `given`: a root of the per-capita rates, and then the Jacobian there; or NaN.

    A row has so many parameters, and then the covariates. It is tried with every row of `seeds` for the species, and
    its own row of `hidden` for the other states. The root that is closest to `near` counts.
    """
    species, count = len(near), len(given) * len(seeds)
    states = species + hidden.shape[1]
    block = new_block()
    roots, least = np.full((len(given), states + states**2), np.nan), np.full(len(given), np.inf)
    steps, sizes, distances = np.empty((states, LANES)), np.empty(LANES), np.empty(LANES)
    for first in range(0, count, LANES):
        used = min(LANES, count - first)
        lanes = whole_vectors(used)
        for lane in range(lanes):
            own, seed = divmod(first + min(lane, used - 1), len(seeds))
            for state in range(states):
                start = seeds[seed, state] if state < species else hidden[own, state - species]
                block[STATE + state * LANES + lane] = start
            for index in range(given.shape[1]):
                row = PARAMETERS + index * LANES if index < parameters else COVARIATES + (index - parameters) * LANES
                block[row + lane] = given[own, index]
        for _ in range(_ITERATIONS):
            rates(block, lanes, 1)
            _eliminate(block, lanes, states, sizes)
            if not _step(block, lanes, states, steps):
                break
        for lane in range(used):
            distances[lane] = _distance_of_root(block, lane, steps, sizes[lane], near)
        rates(block, lanes, 1)
        for lane in range(used):
            own = (first + lane) // len(seeds)
            for state in range(states * (distances[lane] < least[own])):
                least[own], roots[own, state] = distances[lane], block[STATE + state * LANES + lane]
                for other in range(states):
                    roots[own, (state + 1) * states + other] = block[entry(JACOBIAN, state, other) + lane]
    return roots


@helper
def _distance_of_root(block: Floats, lane: int, steps: Floats, size: float, near: Floats) -> float:
    """On a log scale; infinite if the lane has found none."""
    # A determinant lost in rounding marks a run to the edge, where steps vanish too.
    is_root, distance = abs(block[entry(JACOBIAN, 0, 0) + lane]) > 1e-11 * size, 0.0
    for state in range(len(steps)):
        is_root &= abs(steps[state, lane]) < 1e-8
    for species in range(len(near) * is_root):
        distance += abs(math.log(block[STATE + species * LANES + lane] / near[species]))
    return distance if is_root else np.inf


def _roots(model: System, parameters: Floats, seeds: Floats, near: Floats) -> Floats:
    """What `newton` gives. Hidden states are sought from their first values."""
    rows = np.ascontiguousarray(parameters, dtype=float)
    hidden = rows.take([model.parameters.index(start_of(state)) for state in model.hidden_states], axis=1)
    return newton(kernel(model.dynamics, "rates"), rows, len(model.parameters), seeds, hidden, near)


def _closest(model: System, parameters: Floats, near: Sequence[float]) -> Floats:
    """Newton's method starts from a typical state, and from there with all species or one far lower or higher."""
    typical = np.array(near, dtype=float)
    return _roots(model, parameters, _seeds(len(near)) * typical, typical)


@cache
def _seeds(species: int) -> Floats:
    alone = np.eye(species)
    return np.vstack((np.outer([1, 1e-2, 1e-4], np.ones(species)), 1e-3**alone, [1e2] * species, 1e2**alone))


def _trace_and_determinant(roots: Floats) -> tuple[Floats, Floats]:
    """For a model of two states."""
    a, b, c, d = roots[:, 2:].T
    return a + d, a * d - b * c


def _dominant(model: System, roots: Floats) -> np.ndarray:
    states = len(model.states)
    if states == 2 and not model.is_map:  # in closed form, since sampling takes millions of them
        trace, determinant = _trace_and_determinant(roots)
        return trace / 2 + np.sqrt((trace**2 / 4 - determinant).astype(complex))
    found = np.isfinite(roots).all(axis=1)
    eigenvalues = np.linalg.eigvals(roots[found, states:].reshape(-1, states, states)).astype(complex)
    if model.is_map:
        eigenvalues = np.log(np.where(eigenvalues == -1, 1e-300, 1 + eigenvalues))
    dominant = np.full(len(roots), complex(np.nan, np.nan))
    dominant[found] = np.sort_complex(eigenvalues)[:, -1]
    return dominant.real + 1j * np.abs(dominant.imag)


def equilibria(model: System, parameters: Floats, near: Sequence[float]) -> tuple[Floats, np.ndarray]:
    """For each row of parameters, the equilibrium with all species, and its dominant eigenvalue; NaN if none.

    A row ends with the values of the model's covariates. `near` is a typical state of the species. Of several
    equilibria, the one closest to it on a log scale counts.
    """
    closest = _closest(model, parameters, near)
    return closest[:, : len(near)], _dominant(model, closest)


def equilibrium(model: System, parameters: Mapping[str, float], near: Sequence[float]) -> Equilibrium | None:
    (state,), (eigenvalue,) = equilibria(model, model.vector(parameters)[None], near)
    return None if math.isnan(state[0]) else Equilibrium(tuple(state.tolist()), complex(eigenvalue))


def all_equilibria(model: System, parameters: Mapping[str, float], near: Sequence[float]) -> list[Equilibrium]:
    """Every one with all species that many seeds around `near` lead to, in the order of the first species."""
    count = len(near)
    if len(_GRID) ** count <= _MOST_SEEDS:
        seeds = np.stack(np.meshgrid(*[_GRID] * count), axis=-1).reshape(-1, count)
    else:
        seeds = np.random.default_rng(0).choice(_GRID, (_MOST_SEEDS, count))
    row = model.vector(parameters)[None]
    roots = np.concatenate([_roots(model, row, seed[None], seed) for seed in seeds * near])
    found: list[Equilibrium] = []
    for state, eigenvalue in zip(roots[:, :count].tolist(), _dominant(model, roots).tolist(), strict=True):
        is_inside = (np.divide(state, near) > _AT_THE_EDGE).all()
        if is_inside and not any(np.allclose(state, each.state, 1e-5, 0) for each in found):
            found.append(Equilibrium(tuple(state), eigenvalue))
    return sorted(found, key=lambda each: each.state)


def prey_alone(model: Model, parameters: Mapping[str, float], near: float) -> list[float]:
    """The levels at which the prey's own growth changes sign."""
    from scipy.optimize import brentq  # slow to import

    def growth(prey: Any) -> Any:
        with np.errstate(all="ignore"):
            return model.evaluate("growth", parameters, prey, np.float64(0)) + 0 * prey

    levels = near * np.geomspace(1e-5, 1.01e5, 1000)
    signs = np.sign(growth(levels))
    return [brentq(growth, *levels[index : index + 2]) for index in np.flatnonzero(signs[:-1] * signs[1:] < 0)]
