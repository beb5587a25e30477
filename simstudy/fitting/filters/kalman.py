"""The steps of the filter, in every lane. The block holds the median abundances and the covariance of their logs.

It is an extended Kalman filter on log abundances (Jazwinski 1970). Between readings, the mean m follows the model and
the covariance follows dP/dt = J P + P Jᵀ + diag(σ²), where J is the Jacobian. A reading then moves both:

    m  <-  m + c s        P  <-  P − c cᵀ k

Here c is each state's covariance with what is read. s and −k are the first and second derivatives of the reading's log
likelihood by its predicted level, which `experiment.weighing` gives for each kind of reading. For a normal error of
variance v about the prediction, s = error / v and k = 1 / v, which is Kalman's own update.

A reading with an additive error is linear in the abundances, and not in their logs. It moves them by the factor
1 + c s, and leaves the covariance of the abundances themselves as Kalman's update would.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simstudy.experiment.readings import LEAST_ERROR, SLIP_VARIANCE, positive_factor, positive_start
from simstudy.experiment.weighing import (
    CURVATURE,
    MEAN,
    SLIP_CHANCE,
    SLOPE,
    VARIANCE,
    allow_for_extinction,
    allow_for_slips,
    new_scale,
    weigh,
)
from simstudy.fitting import legs as columns
from simstudy.fitting.legs import set_up_leg, settle_starts
from simstudy.fitting.losses.base import Batch
from simstudy.models.kernels.first_states import is_among, link_to_reading
from simstudy.models.solutions.paths import FLOOR
from simstudy.native.jit import allocating, helper, inlined
from simstudy.native.lanes import (
    ERROR_VARIANCE,
    LANES,
    LINK,
    MOST_STATES,
    MOVE,
    PRESENT,
    READING,
    READING_ERROR,
    SIGMA,
    SPREAD,
    STATE,
    copy_row,
    covariance_row,
    fill,
    multiply,
)
from simstudy.native.vector_math import exp, log
from simstudy.util.arrays import Bools, Floats

_STEPS_TO_THE_MODE = 3


class Work(NamedTuple):
    scale: Floats
    """The last reading, weighed."""
    wide: Floats
    """The same, were it a slip."""
    is_unconfirmed: Bools
    """For each species, whether all that is known of it rests on its first reading."""


@allocating
def new_work() -> Work:
    return Work(new_scale(), new_scale(), np.zeros(MOST_STATES, np.bool_))


@helper
def predict(advance: Callable[..., None], legs: Floats, leg: int, batch: Batch, work: Work) -> None:
    block, lanes, _, _ = batch
    flow(advance, legs[leg], block, lanes, begin(advance, legs, leg, batch, work))


@helper
def flow(advance: Callable[..., None], row: Floats, block: Floats, lanes: int, steps: int) -> None:
    advance(block, lanes, steps)
    for state in range(int(row[columns.STATES])):
        own = block[STATE + state * LANES :]
        for lane in range(lanes):
            own[lane] = FLOOR if abs(own[lane]) < FLOOR else own[lane]


@helper
def begin(advance: Callable[..., None], legs: Floats, leg: int, batch: Batch, work: Work) -> int:
    """Set a leg up, and return its number of steps."""
    block, lanes, pace, _ = batch
    row = legs[leg]
    count, states = int(row[columns.SPECIES]), int(row[columns.STATES])
    for species in range(count):
        if not row[columns.FRESH] and legs[leg - 1, columns.DYING + species] > 0:
            multiply(block, PRESENT + species * LANES, lanes, 1 - legs[leg - 1, columns.DYING + species])
    steps = set_up_leg(legs, leg, block, lanes, pace)
    for state in range(states):
        if row[columns.FRESH] or (state < count and row[columns.CARRIED + state] == 0):  # one that is set is known
            for other in range(states):
                fill(block, covariance_row(state, other), lanes, 0.0)
            work.is_unconfirmed[state] = False
    if row[columns.FRESH]:
        _share_noise_with_hidden(count, states, block, lanes)
        _begin_jar(advance, row, block, lanes, work)
    return steps


@helper
def _share_noise_with_hidden(count: int, states: int, block: Floats, lanes: int) -> None:
    """A hidden state whose own is NaN gets the root mean square of the species'."""
    for hidden in range(count, states):
        for lane in range(lanes if math.isnan(block[SIGMA + hidden * LANES]) else 0):
            squares = 0.0
            for species in range(count):
                squares += block[SIGMA + species * LANES + lane] ** 2
            block[SIGMA + hidden * LANES + lane] = math.sqrt(squares / count)


@helper
def _begin_jar(advance: Callable[..., None], row: Floats, block: Floats, lanes: int, work: Work) -> None:
    """A start that was read is as uncertain as any reading. One that is a parameter is exact."""
    _set_errors(row, block, lanes)
    for factor in range(int(row[columns.STATES] - row[columns.OWN_FACTORS]), int(row[columns.STATES])):
        fill(block, STATE + factor * LANES, lanes, 1.0)
        spread, variance = block[SIGMA + factor * LANES :], block[covariance_row(factor, factor) :]
        for lane in range(lanes):
            variance[lane] = spread[lane] ** 2
    for species in range(int(row[columns.SPECIES])):
        if math.isnan(row[columns.START_VARIANCE + species]):
            continue
        work.is_unconfirmed[species] = True
        own, errors = block[STATE + species * LANES :], block[ERROR_VARIANCE + species * LANES :]
        for lane in range(lanes if row[columns.UNIT] else 0):
            sd = math.sqrt(errors[lane]) * row[columns.UNIT]
            own[lane] = positive_start(own[lane], sd)
            errors[lane] = (sd / own[lane]) ** 2
        for lane in range(lanes):
            errors[lane] += row[columns.START_VARIANCE + species]
        copy_row(errors, 0, block, covariance_row(species, species), lanes)
    settle_starts(advance, row, columns.START_VARIANCE, block, lanes)
    _set_errors(row, block, lanes)


@helper
def _set_errors(row: Floats, block: Floats, lanes: int) -> None:
    unit = row[columns.UNIT]
    for species in range(int(row[columns.SPECIES])):
        sizes, errors = block[READING_ERROR + species * LANES :], block[ERROR_VARIANCE + species * LANES :]
        for lane in range(lanes):
            errors[lane] = ((sizes[lane] / unit) ** 2 if unit else log(1 + sizes[lane] ** 2)) + LEAST_ERROR


@helper
def expect_reading(advance: Callable[..., None], row: Floats, species: int, block: Floats, lanes: int) -> int:
    """Return the block's row that has its median. The variance of its log is left in SPREAD, and its links in LINK."""
    states = int(row[columns.STATES])
    if is_among(species, int(row[columns.FORMULAS])):
        advance(block, lanes, 0)
        link_to_reading(block, lanes, states, species)
        return READING + species * LANES
    for state in range(states):
        copy_row(block, covariance_row(species, state), block, LINK + state * LANES, lanes)
    copy_row(block, covariance_row(species, species), block, SPREAD, lanes)
    return STATE + species * LANES


@helper
def weigh_reading(
    advance: Callable[..., None], row: Floats, species: int, block: Floats, lanes: int, work: Work
) -> None:
    """As if it could not be a slip."""
    scale = work.scale
    median = block[expect_reading(advance, row, species, block, lanes) :]
    errors, spread = block[ERROR_VARIANCE + species * LANES :], block[SPREAD:]
    if row[columns.UNIT]:
        slopes, shifts = scale[SLOPE:], scale[CURVATURE:]  # which the weighing has yet to fill
        for lane in range(lanes):
            slopes[lane], shifts[lane] = median[lane] / row[columns.UNIT] if median[lane] >= 0 else np.nan, 0.0
        if row[columns.MEMBERS] > 0:
            _shift_to_mode(row[columns.LEVEL + species], errors, spread, slopes, shifts, lanes)
        for lane in range(lanes):
            scale[MEAN + lane] = slopes[lane] * (1 - shifts[lane])
            spread[lane] *= slopes[lane] ** 2
        for state in range(int(row[columns.STATES])):
            link = block[LINK + state * LANES :]
            for lane in range(lanes):
                link[lane] *= slopes[lane]
    else:
        for lane in range(lanes):
            scale[MEAN + lane] = log(median[lane])
    for lane in range(lanes):
        scale[VARIANCE + lane] = spread[lane] + errors[lane]
    weigh_level(row, species, scale, lanes)


@helper
def _shift_to_mode(
    reading: float, errors: Floats, variances: Floats, levels: Floats, shifts: Floats, lanes: int
) -> None:
    """Move each level to the likeliest one after a reading with an additive error, and note its shift in the logarithm.

    A member of a cloud is linearised there, which is exact for a precise reading and keeps the skew of its noise.
    """
    for _ in range(_STEPS_TO_THE_MODE):
        for lane in range(lanes):
            level, gain = levels[lane], variances[lane] * levels[lane]
            step = gain * (reading - level * (1 - shifts[lane])) / (gain * level + errors[lane]) - shifts[lane]
            factor = positive_factor(step)
            levels[lane], shifts[lane] = level * factor, shifts[lane] + log(factor)


@inlined
def weigh_level(row: Floats, species: int, scale: Floats, lanes: int) -> None:
    is_zero = row[columns.OBSERVED + species] == 0 and not row[columns.UNIT]
    weigh(is_zero, row[columns.COUNT + species], row[columns.LEVEL + species], scale, lanes)


@helper
def update(row: Floats, species: int, block: Floats, lanes: int, work: Work) -> None:
    """Take in the reading that was just weighed, with all that it may be."""
    scale = work.scale
    wide = work.wide
    slips = row[columns.SLIP_SHARE]
    doubts_start = work.is_unconfirmed[species]
    work.is_unconfirmed[species] = False
    if slips:
        spread = block[SPREAD:]
        for lane in range(lanes):
            wide[VARIANCE + lane] = spread[lane] + SLIP_VARIANCE
        copy_row(scale, MEAN, wide, MEAN, lanes)
        weigh_level(row, species, wide, lanes)
        allow_for_slips(2 * slips / (1 + slips) if doubts_start else slips, scale, wide, lanes)
    if row[columns.DYING + species] > 0:
        allow_for_extinction(block[PRESENT + species * LANES :], scale, lanes)
    states = int(row[columns.STATES])
    _narrow(states, block, lanes, scale)
    if row[columns.UNIT] and not row[columns.MEMBERS] > 0:
        _move_abundances(states, block, lanes, scale)
    else:
        _move_logarithms(states, block, lanes, scale)
    if slips and doubts_start:
        _allow_for_slipped_start(species, block, lanes, work)


@helper
def _narrow(states: int, block: Floats, lanes: int, scale: Floats) -> None:
    curvature = scale[CURVATURE:]
    for state in range(states):
        link = block[LINK + state * LANES :]
        for other in range(state, states):
            covariance, other_link = block[covariance_row(state, other) :], block[LINK + other * LANES :]
            for lane in range(lanes):
                covariance[lane] -= link[lane] * other_link[lane] * curvature[lane]


@helper
def _move_logarithms(states: int, block: Floats, lanes: int, scale: Floats) -> None:
    slope = scale[SLOPE:]
    for state in range(states):
        own, link = block[STATE + state * LANES :], block[LINK + state * LANES :]
        for lane in range(lanes):
            own[lane] *= exp(link[lane] * slope[lane])


@helper
def _move_abundances(states: int, block: Floats, lanes: int, scale: Floats) -> None:
    for state in range(states):
        own, link = block[STATE + state * LANES :], block[LINK + state * LANES :]
        factor = block[MOVE + state * LANES :]
        for lane in range(lanes):
            factor[lane] = positive_factor(link[lane] * scale[SLOPE + lane])
            own[lane] *= factor[lane]
        for other in range(state + 1):
            covariance, other_factor = block[covariance_row(state, other) :], block[MOVE + other * LANES :]
            for lane in range(lanes):
                covariance[lane] /= factor[lane] * other_factor[lane]


@helper
def _allow_for_slipped_start(species: int, block: Floats, lanes: int, work: Work) -> None:
    """If the first two readings disagree, either may be the slip. Were it the first, the species is at the second."""
    own = block[STATE + species * LANES :]
    variance = block[covariance_row(species, species) :]
    for lane in range(lanes):
        chance = work.scale[SLIP_CHANCE + lane] / 2
        jump = SLIP_VARIANCE * work.wide[SLOPE + lane]
        left = SLIP_VARIANCE * (1 - SLIP_VARIANCE * work.wide[CURVATURE + lane])
        own[lane] *= exp(chance * jump)
        variance[lane] += chance * (left + (1 - chance) * jump**2)
