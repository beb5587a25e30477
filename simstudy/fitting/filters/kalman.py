"""The steps of the filter, in every lane. The block holds the median abundances and the covariance of their logs.

It is an extended Kalman filter on log abundances (Jazwinski 1970). Between readings, the mean m follows the model and
the covariance follows dP/dt = J P + P Jᵀ + diag(σ²), where J is the Jacobian. A reading then moves both:

    m  <-  m + c s        P  <-  P − c cᵀ k

Here c is each state's covariance with what is read. s and −k are the first and second derivatives of the reading's log
likelihood by its predicted level, which `experiment.weighing` gives for each kind of reading. For a normal error of
variance v about the prediction, s = error / v and k = 1 / v, which is Kalman's own update.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simstudy.experiment.readings import LEAST_ERROR, SLIP_VARIANCE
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
from simstudy.fitting.legs import begin_leg
from simstudy.fitting.losses.base import Batch
from simstudy.models.paths import FLOOR
from simstudy.native.jit import allocating, helper, inlined
from simstudy.native.lanes import (
    COVARIANCE,
    CV,
    IDLE,
    LANES,
    MOST_STATES,
    PRESENT,
    STATE,
    copy_row,
    entry,
    fill,
    multiply,
)
from simstudy.native.vector_math import exp, log
from simstudy.util.arrays import Bools, Floats

_LEAST_ACTIVE_AT_START = 0.1


class Work(NamedTuple):
    scale: Floats
    """The last reading, weighed."""
    wide: Floats
    """The same, were it a slip."""
    errors: Floats
    """A row for each species: the variance of its log error."""
    links: Floats
    """A row for each state: its covariance with what is read."""
    active: Floats
    """The share of the last reading that is not idle. A change in the state shows in it by only so much."""
    is_unconfirmed: Bools
    """For each species, whether all that is known of it rests on its first reading."""


@allocating
def new_work() -> Work:
    errors = np.empty(2 * LANES)
    links = np.empty(MOST_STATES * LANES)
    active = np.empty(LANES)
    return Work(new_scale(), new_scale(), errors, links, active, np.zeros(2, np.bool_))


@inlined
def _covariance(first: int, second: int) -> int:
    return entry(COVARIANCE, min(first, second), max(first, second))


@helper
def predict(advance: Callable[..., None], legs: Floats, leg: int, batch: Batch, work: Work) -> None:
    block, lanes, pace, _ = batch
    row = legs[leg]
    states = int(legs[leg, columns.STATES])
    for species in range(2):
        if not row[columns.FRESH] and legs[leg - 1, columns.DYING + species] > 0:
            multiply(block, PRESENT + species * LANES, lanes, 1 - legs[leg - 1, columns.DYING + species])
    steps = begin_leg(legs, leg, block, lanes, pace)
    for state in range(states):
        if row[columns.FRESH] or (state < 2 and row[columns.CARRIED + state] == 0):  # a species that is set is known
            for other in range(states):
                fill(block, _covariance(state, other), lanes, 0.0)
            if state < 2:
                work.is_unconfirmed[state] = False
    if row[columns.FRESH]:
        _begin_jar(row, block, lanes, work)
    advance(block, lanes, steps)
    for state in range(states):
        own = block[STATE + state * LANES :]
        for lane in range(lanes):
            own[lane] = FLOOR if abs(own[lane]) < FLOOR else own[lane]


@helper
def _begin_jar(row: Floats, block: Floats, lanes: int, work: Work) -> None:
    """A start that was read is as uncertain as any reading. One that is a parameter is exact."""
    for species in range(2):
        errors = work.errors[species * LANES :]
        variance = block[_covariance(species, species) :]
        for lane in range(lanes):
            errors[lane] = log(1 + block[CV + species * LANES + lane] ** 2) + LEAST_ERROR
        if not math.isnan(row[columns.START_VARIANCE + species]):
            work.is_unconfirmed[species] = True
            own, idle = block[STATE + species * LANES :], block[IDLE + species * LANES :]
            for lane in range(lanes):
                active = max(1 - idle[lane] / own[lane], _LEAST_ACTIVE_AT_START)
                own[lane] *= active
                variance[lane] = (errors[lane] + row[columns.START_VARIANCE + species]) / active**2


@helper
def weigh_reading(row: Floats, species: int, block: Floats, lanes: int, work: Work) -> None:
    """As if it could not be a slip."""
    scale = work.scale
    own = block[STATE + species * LANES :]
    errors = work.errors[species * LANES :]
    variance = block[_covariance(species, species) :]
    idle = block[IDLE + species * LANES :]
    active = work.active
    for lane in range(lanes):
        scale[MEAN + lane] = log(own[lane] + idle[lane])
    for lane in range(lanes):
        active[lane] = own[lane] / (own[lane] + idle[lane])
    for lane in range(lanes):
        scale[VARIANCE + lane] = active[lane] ** 2 * variance[lane] + errors[lane]
    _weigh(row, species, scale, lanes)


@inlined
def _weigh(row: Floats, species: int, scale: Floats, lanes: int) -> None:
    is_zero = row[columns.OBSERVED + species] == 0
    level = row[columns.LOG_OBSERVED + species]
    weigh(is_zero, row[columns.COUNT + species], level, scale, lanes)


@helper
def update(row: Floats, species: int, block: Floats, lanes: int, work: Work) -> None:
    """Take in the reading that was just weighed, with all that it may be."""
    scale = work.scale
    wide = work.wide
    slips = row[columns.SLIP_SHARE]
    doubts_start = work.is_unconfirmed[species]
    work.is_unconfirmed[species] = False
    if slips:
        variance = block[_covariance(species, species) :]
        for lane in range(lanes):
            wide[VARIANCE + lane] = work.active[lane] ** 2 * variance[lane] + SLIP_VARIANCE
        copy_row(scale, MEAN, wide, MEAN, lanes)
        _weigh(row, species, wide, lanes)
        allow_for_slips(2 * slips / (1 + slips) if doubts_start else slips, scale, wide, lanes)
    if row[columns.DYING + species] > 0:
        allow_for_extinction(block[PRESENT + species * LANES :], scale, lanes)
    _move(species, int(row[columns.STATES]), block, lanes, work)
    if slips and doubts_start:
        _allow_for_slipped_start(species, block, lanes, work)


@helper
def _move(species: int, states: int, block: Floats, lanes: int, work: Work) -> None:
    slope = work.scale[SLOPE:]
    curvature = work.scale[CURVATURE:]
    links = work.links
    for state in range(states):
        covariance = block[_covariance(species, state) :]
        link = links[state * LANES :]
        for lane in range(lanes):
            link[lane] = work.active[lane] * covariance[lane]
    for state in range(states):
        own = block[STATE + state * LANES :]
        link = links[state * LANES :]
        for lane in range(lanes):
            own[lane] *= exp(link[lane] * slope[lane])
        for other in range(state, states):
            covariance = block[_covariance(state, other) :]
            other_link = links[other * LANES :]
            for lane in range(lanes):
                covariance[lane] -= link[lane] * other_link[lane] * curvature[lane]


@helper
def _allow_for_slipped_start(species: int, block: Floats, lanes: int, work: Work) -> None:
    """If the first two readings disagree, either may be the slip. Were it the first, the species is at the second."""
    own = block[STATE + species * LANES :]
    variance = block[_covariance(species, species) :]
    for lane in range(lanes):
        chance = work.scale[SLIP_CHANCE + lane] / 2
        jump = SLIP_VARIANCE * work.wide[SLOPE + lane]
        left = SLIP_VARIANCE * (1 - SLIP_VARIANCE * work.wide[CURVATURE + lane])
        own[lane] *= exp(chance * jump)
        variance[lane] += chance * (left + (1 - chance) * jump**2)
