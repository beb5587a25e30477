"""The steps of a filter that does not linearise the model from one sample to the next.

Its lanes hold the members of a cloud, which all have the same parameters. A leg is cut into a few short flows. Over
each, a member is carried by `kalman`, and gathers the noise as its own covariance. Before the next, it is moved to a
draw from that. So the cloud bends and skews as real paths would. The noise of the last flow is not drawn, and meets the
reading by Kalman's update, which keeps the weights even however precise the reading is.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simstudy.experiment import weighing
from simstudy.experiment.readings import SLIP_VARIANCE
from simstudy.fitting import legs as columns
from simstudy.fitting.filters import kalman, members
from simstudy.fitting.filters.extinction import decide_fate, lose_last_individuals
from simstudy.fitting.filters.members import product, total
from simstudy.fitting.filters.shock_table import draw, scrambled
from simstudy.fitting.losses.base import Batch
from simstudy.native.jit import allocating, helper
from simstudy.native.lanes import (
    ERROR_VARIANCE,
    LANES,
    MOST_STATES,
    RATE,
    STATE,
    STEP,
    WAITING,
    aligned,
    covariance_row,
    fill,
    new_block,
)
from simstudy.native.vector_math import exp
from simstudy.util.arrays import Bools, Floats

# The sums over the members for each reading: of the weights before and after it, and of what they expect of it.
_BEFORE, _AFTER, _ERROR, _SQUARE, _SLIP = range(5)
# The share of its covariance that a member keeps when it is moved. More evens the weights, and linearises more.
_KEPT, _KEPT_BY_PARTICLES = 0.3, 0.1
_OF_A_SURE_COUNT = -math.log(2 * math.pi) - 0.1  # only a member whose steps have failed can do better
_ONE_IN = 10
_MOST_COUNTING_VARIANCE = math.pi**2 / 6 + 1e-9  # of a first count of 0


class Cloud(NamedTuple):
    block: Floats
    """After a leg, every lane has the cloud's mean and covariance."""
    table: Floats
    notes: Floats
    weights: Floats
    normals: Floats
    sums: Floats
    work: kalman.Work
    was_unconfirmed: Bools


@allocating
def new_cloud(legs: Floats) -> Cloud:
    states, count = int(legs[0, columns.STATES]), int(legs[0, columns.MEMBERS])
    table, notes = members.new_table(states, count), members.new_table(states, count)
    sums, flags = np.zeros((MOST_STATES, _SLIP + 1)), np.zeros(MOST_STATES, np.bool_)
    return Cloud(
        new_block(), table, notes, aligned(LANES), aligned(MOST_STATES * LANES), sums, kalman.new_work(), flags
    )


@helper
def set_out(legs: Floats, block: Floats, lane: int, cloud: Cloud) -> None:
    """With the parameters in one lane of a batch."""
    for first, end in ((0, RATE), (WAITING, WAITING + LANES * LANES)):
        for row in range(first, end, LANES):
            fill(cloud.block, row, LANES, block[row + lane])
    members.merge(cloud.table, int(legs[0, columns.STATES]), cloud.block)


@helper
def follow(advance: Callable[..., None], legs: Floats, leg: int, pace: float, cloud: Cloud) -> None:
    """Over a leg and through its readings. `weigh` then tells of each."""
    row, table, block = legs[leg], cloud.table, cloud.block
    states, key = int(row[columns.STATES]), scrambled(scrambled(int(row[columns.SHUFFLE])) + leg)
    for species in range(MOST_STATES):
        cloud.was_unconfirmed[species] = cloud.work.is_unconfirmed[species]
        fill(cloud.sums[species], 0, _SLIP + 1, 0.0)
    for group in range(table.shape[1] // LANES):
        for species in range(MOST_STATES):
            cloud.work.is_unconfirmed[species] = cloud.was_unconfirmed[species]
        members.load(table, group, states, block, cloud.weights)
        steps = kalman.begin(advance, legs, leg, Batch(block, LANES, pace, block), cloud.work)
        _travel(advance, legs, leg, steps, key, group, cloud)
        _take_readings(advance, row, cloud)
        members.store(table, group, states, block, cloud.weights)
    is_read = _charge_losses(row, cloud)
    members.summarise(table, states, cloud.notes, block)
    if leg + 1 == len(legs) or legs[leg + 1, columns.FRESH] or (is_read and not row[columns.RESAMPLES]):
        members.merge(table, states, block)
    elif is_read:
        members.resample(table, cloud.notes, key / 2**31)


@helper
def _travel(
    advance: Callable[..., None], legs: Floats, leg: int, steps: int, key: int, group: int, cloud: Cloud
) -> None:
    row, block = legs[leg], cloud.block
    states, flows, is_even = int(row[columns.STATES]), int(row[columns.FLOWS]), not row[columns.RESAMPLES]
    drawn = states - int(row[columns.OWN_FACTORS])  # a jar's factors never change, so draws would only use them up
    for species in range(int(row[columns.SPECIES])):
        if row[columns.FRESH]:
            draw(is_even, key, group, flows * drawn + species, cloud.normals)
            _skew_start(row, species, block, cloud.normals)
            if not is_even and cloud.work.is_unconfirmed[species]:
                _let_start_slip(row, species, key + group, cloud)
        elif legs[leg - 1, columns.DYING + species] > 0:
            draw(is_even, key, group, flows * drawn + species, cloud.normals)
            decide_fate(species, block, cloud.normals, cloud.weights)
    for flow in range(flows):
        for state in range(drawn):
            draw(is_even, key, group, flow * drawn + state, cloud.normals[state * LANES :])
        members.scatter(drawn, states, block, cloud.normals, _KEPT if is_even else _KEPT_BY_PARTICLES)
        own_steps = max((steps + flows - 1) // flows, 1)
        fill(block, STEP, LANES, row[columns.DURATION] / (flows * own_steps))
        kalman.flow(advance, row, block, LANES, own_steps)
        lose_last_individuals(row, row[columns.DURATION] / flows, block, cloud.weights)


@helper
def _skew_start(row: Floats, species: int, block: Floats, normals: Floats) -> None:
    """A low first count leaves a long tail towards still fewer. A lognormal, turned round, has nearly that shape."""
    variance = row[columns.START_VARIANCE + species]
    if not 0 < variance < _MOST_COUNTING_VARIANCE or row[columns.FORMULAS]:
        return
    drawn, bend = (1 - _KEPT_BY_PARTICLES) * variance, math.sqrt(variance) / 3
    size = math.sqrt(drawn / math.expm1(bend**2))
    own, left = block[STATE + species * LANES :], block[covariance_row(species, species) :]
    for lane in range(LANES):
        own[lane] *= exp(size * (1 - exp(bend * (normals[lane] - bend / 2))))
        left[lane] -= drawn


@helper
def _let_start_slip(row: Floats, species: int, key: int, cloud: Cloud) -> None:
    """Some particles take the first reading for a slip, with weights to match. `kalman` only guesses at that."""
    share = row[columns.SLIP_SHARE]
    if not share or row[columns.FORMULAS]:
        return
    cloud.work.is_unconfirmed[species] = False
    variance, errors = cloud.block[covariance_row(species, species) :], cloud.block[ERROR_VARIANCE + species * LANES :]
    chosen = scrambled(key + species * LANES) % _ONE_IN
    for lane in range(LANES):
        is_slip = lane % _ONE_IN == chosen
        variance[lane] += SLIP_VARIANCE - errors[lane] if is_slip else 0.0
        cloud.weights[lane] *= _ONE_IN * (share if is_slip else (1 - share) / (_ONE_IN - 1))


@helper
def _take_readings(advance: Callable[..., None], row: Floats, cloud: Cloud) -> None:
    weights, scale = cloud.weights, cloud.work.scale
    errors, squares = cloud.normals, cloud.normals[LANES:]
    for species in range(int(row[columns.SPECIES])):
        if math.isnan(row[columns.OBSERVED + species]):
            continue
        kalman.weigh_reading(advance, row, species, cloud.block, LANES, cloud.work)
        level, sums = row[columns.LEVEL + species], cloud.sums[species]
        for lane in range(LANES):
            error = scale[weighing.MEAN + lane] - level
            square = error**2 + scale[weighing.VARIANCE + lane]
            is_sound = (square < 1e6) & (scale[weighing.VARIANCE + lane] > 0) & (weights[lane] > 0)
            weights[lane] = weights[lane] if is_sound else 0.0
            errors[lane], squares[lane] = (error if is_sound else 0.0), (square if is_sound else 0.0)
        sums[_BEFORE] += total(weights, LANES)
        sums[_ERROR] += product(weights, errors, LANES)
        sums[_SQUARE] += product(weights, squares, LANES)
        kalman.update(row, species, cloud.block, LANES, cloud.work)
        least = -1300.0 if math.isnan(row[columns.COUNT + species]) else _OF_A_SURE_COUNT
        for lane in range(LANES):
            deviance = scale[weighing.SCORE + lane] ** 2 + scale[weighing.LOG_SPREAD + lane]
            weights[lane] = weights[lane] * exp(-deviance / 2) if (least < deviance) & (deviance < 1300) else 0.0
        for lane in range(LANES):
            errors[lane] = scale[weighing.SLIP_CHANCE + lane] if weights[lane] > 0 else 0.0
        sums[_AFTER] += total(weights, LANES)
        sums[_SLIP] += product(weights, errors, LANES)


@helper
def _charge_losses(row: Floats, cloud: Cloud) -> bool:
    """Turn the sums into means, and each reading's weight into its likelihood. Returns whether there is a reading.

    The first bears the weight that was lost on the way, by members that ran away or lost a species too early.
    """
    earlier, is_read = 1.0, False
    for species in range(int(row[columns.SPECIES])):
        if not math.isnan(row[columns.OBSERVED + species]):
            sums, is_read = cloud.sums[species], True
            sums[_ERROR] /= sums[_BEFORE]
            sums[_SQUARE] /= sums[_BEFORE]
            sums[_SLIP] /= sums[_AFTER]
            sums[_AFTER], earlier = sums[_AFTER] / earlier, sums[_AFTER]
    return is_read


@helper
def weigh(row: Floats, species: int, cloud: Cloud) -> None:
    """Leave a reading in the first lane of the cloud's scale. All but its likelihood is as if the cloud were normal."""
    scale, sums = cloud.work.scale, cloud.sums[species]
    scale[weighing.MEAN] = row[columns.LEVEL + species] + sums[_ERROR]
    scale[weighing.VARIANCE] = abs(sums[_SQUARE] - sums[_ERROR] ** 2) + 1e-18
    kalman.weigh_level(row, species, scale, 1)
    deviance = -2 * math.log(sums[_AFTER])
    if row[columns.DYING + species] > 0:  # a zero is no surprise if the species has died out
        scale[weighing.SCORE] = -math.sqrt(abs(deviance + math.log(2 * math.pi)) + 1e-4)
    scale[weighing.LOG_SPREAD] = deviance - scale[weighing.SCORE] ** 2
    scale[weighing.SLIP_CHANCE] = sums[_SLIP]
