"""The states behind readings that are formulas, such as N behind φ N, at the start of a prediction.

Each such reading settles the state of its own species, and the other states stay as they are. That is Newton's method,
and it is written as Kalman's update of a state of which nothing is known. So it leaves their covariance too.
"""

from collections.abc import Callable, Mapping, Sequence

import numba
import numpy as np

from simstudy.models.dynamics import TIME as TIME_NAME
from simstudy.models.dynamics import Dynamics
from simstudy.models.kernels import kernel
from simstudy.native.jit import MATRIX, compiled, helper, inlined
from simstudy.native.lanes import (
    COVARIATES,
    ERROR_VARIANCE,
    KERNEL,
    LANES,
    LINK,
    MOST_COVARIATES,
    MOST_STATES,
    MOVE,
    PARAMETER_ROWS,
    PARAMETERS,
    READING,
    READING_SLOPES,
    SPREAD,
    STATE,
    TIME,
    WANTED,
    covariance_row,
    entry,
    fill,
    new_block,
    set_state,
)
from simstudy.native.shapes import ANY, check_shape, up_to
from simstudy.native.vector_math import exp, log
from simstudy.util.arrays import Floats

_UNKNOWN = 100.0  # the variance of a log abundance of which nothing is known
_MOST_ITERATIONS, _LONGEST_MOVE, _SETTLED = 12, 4.0, 1e-5
# A reading may be lower than any state can make it, as N + 50 may be read as 45. The state then stops at this share.
_LEAST_SHARE = 0.1


@inlined
def is_among(species: int, chosen: int) -> bool:
    """Some species are given as one number, which has a bit for each."""
    return (chosen >> species) & 1 == 1


def as_bits(species: Sequence[int]) -> int:
    return sum(1 << each for each in species)


@helper
def link_to_reading(block: Floats, lanes: int, states: int, species: int) -> None:
    """Leave each log state's covariance with the log of this formula in LINK, and the variance of that in SPREAD."""
    fill(block, SPREAD, lanes, 0.0)
    for state in range(states):
        link = block[LINK + state * LANES :]
        fill(link, 0, lanes, 0.0)
        for other in range(states):
            slope, covariance = block[entry(READING_SLOPES, species, other) :], block[covariance_row(state, other) :]
            for lane in range(lanes):
                link[lane] += slope[lane] * covariance[lane]
        slope = block[entry(READING_SLOPES, species, state) :]
        for lane in range(lanes):
            block[SPREAD + lane] += slope[lane] * link[lane]


@helper
def settle(reads: Callable[..., None], block: Floats, lanes: int, states: int, chosen: int) -> None:
    """Move the states of the `chosen` species until their log readings are those in WANTED.

    The readings' errors are in ERROR_VARIANCE. The other states must have their variances on the diagonal.
    """
    for _ in range(_MOST_ITERATIONS):
        reads(block, lanes, 0)
        for state in range(states):
            fill(block, MOVE + state * LANES, lanes, 0.0)
            for other in range(state + 1, states):
                fill(block, covariance_row(state, other), lanes, 0.0)
            if is_among(state, chosen):
                fill(block, covariance_row(state, state), lanes, _UNKNOWN)
        for species in range(states):
            if is_among(species, chosen):
                _take_in(block, lanes, states, species, chosen)
        if _move(block, lanes, states, chosen) < _SETTLED:
            return


@helper
def _take_in(block: Floats, lanes: int, states: int, species: int, chosen: int) -> None:
    link_to_reading(block, lanes, states, species)
    for lane in range(lanes):
        error = block[WANTED + species * LANES + lane] - log(block[READING + species * LANES + lane])
        for state in range(states):
            error -= block[entry(READING_SLOPES, species, state) + lane] * block[MOVE + state * LANES + lane]
        precision = 1 / (block[SPREAD + lane] + block[ERROR_VARIANCE + species * LANES + lane] + 1e-10)
        for state in range(states):
            gain = block[LINK + state * LANES + lane] * precision
            if is_among(state, chosen):
                block[MOVE + state * LANES + lane] += gain * error
            for other in range(state, states):
                if is_among(state, chosen) or is_among(other, chosen):
                    block[covariance_row(state, other) + lane] -= gain * block[LINK + other * LANES + lane]


@helper
def _move(block: Floats, lanes: int, states: int, chosen: int) -> float:
    """Returns the longest move."""
    longest = 0.0
    for state in range(states):
        for lane in range(lanes if is_among(state, chosen) else 0):
            share = block[entry(READING_SLOPES, state, state) + lane]
            least = min(log(_LEAST_SHARE / share), 0.0) if 0 < share < 1 - 1e-9 else -_LONGEST_MOVE
            move = min(max(block[MOVE + state * LANES + lane], least), _LONGEST_MOVE)
            block[STATE + state * LANES + lane] *= exp(move)
            longest = abs(move) if abs(move) > longest else longest
    return longest


def _check_shapes(reads: object, parameters: Floats, inputs: Floats, states: Floats, chosen: int) -> None:
    check_shape("states", states, ANY, up_to(MOST_STATES))
    check_shape("parameters", parameters, len(states), up_to(PARAMETER_ROWS))
    check_shape("inputs", inputs, len(states), range(1, MOST_COVARIATES + 2))


@compiled(numba.void(KERNEL, MATRIX, MATRIX, MATRIX, numba.int64), _check_shapes)
def settle_each(reads: Callable[..., None], parameters: Floats, inputs: Floats, states: Floats, chosen: int) -> None:
    """Each row of `states` has readings for the chosen species, and gets their states instead."""
    block = new_block()
    for first in range(0, len(states), LANES):
        lanes = min(LANES, len(states) - first)
        for lane in range(lanes):
            for index in range(parameters.shape[1]):
                block[PARAMETERS + index * LANES + lane] = parameters[first + lane, index]
            block[TIME + lane] = inputs[first + lane, 0]
            for index in range(1, inputs.shape[1]):
                block[COVARIATES + (index - 1) * LANES + lane] = inputs[first + lane, index]
            for state in range(states.shape[1]):
                set_state(block, state, lane, states[first + lane, state])
                block[WANTED + state * LANES + lane] = log(block[STATE + state * LANES + lane])
                block[covariance_row(state, state) + lane] = 0.0
        settle(reads, block, lanes, states.shape[1], chosen)
        for lane in range(lanes):
            for state in range(states.shape[1]):
                if states[first + lane, state] != 0:
                    states[first + lane, state] = block[STATE + state * LANES + lane]


def states_behind(
    dynamics: Dynamics, values: Mapping[str, float | Floats], readings: Floats, chosen: Sequence[int] | None = None
) -> Floats:
    """From (row, species) to (row, state). `values` has the parameters, the hidden states and any inputs, by name.

    Each value is one number, or one for each row. With `chosen`, the other species' columns are states already.
    """

    def columns(names: Sequence[str]) -> Floats:
        table = np.empty((len(readings), len(names)))
        for column, name in enumerate(names):
            table[:, column] = values.get(name, 0.0)
        return table

    states = np.hstack((readings, columns(dynamics.states[readings.shape[1] :])))
    bits = as_bits([each for each in dynamics.behind_formulas if chosen is None or each in chosen])
    if bits:
        reads = kernel(dynamics.allowing_absence(not readings.all()), "rates")
        inputs = columns((TIME_NAME, *dynamics.covariates))
        settle_each(reads, columns(dynamics.parameters), inputs, states := np.ascontiguousarray(states), bits)
    return states
