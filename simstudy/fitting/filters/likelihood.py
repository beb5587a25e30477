"""The likelihood under both kinds of noise, by the Gaussian filter of `kalman` or by a `cloud`.

Each of the n readings has a score d and a spread S, which for a density are its error in standard deviations and its
variance (see `experiment/weighing.py`), so that

    -2 log L = n log 2π + Σ log S + Σ d² = n (log 2π + log s + q),

where s is the geometric mean of S, and q the mean of d². The search minimises n s exp(q - 1), which
has the same optimum, is about the size of an sse, and is a sum of squares: the n terms s d², and
one more, n s (exp(q - 1) - q), which vanishes where the variances have the right size.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simstudy.experiment import weighing
from simstudy.fitting.filters import cloud, kalman
from simstudy.fitting.filters.feeding_legs import weigh_trial
from simstudy.fitting.legs import (
    DYING,
    FEEDING,
    LEVEL,
    OBSERVED,
    SAMPLE,
    SPECIES,
    TOLD_STATE,
    UNIT,
    count_predicted,
    whole_path,
)
from simstudy.fitting.losses.base import RESIDUALS_SIGNATURE, Batch, Method, Residuals
from simstudy.native.jit import Compiled, compiled, helper
from simstudy.native.lanes import LANES, PRESENT, SPREAD, STATE, copy_row, covariance_row, fill
from simstudy.native.vector_math import exp, expm1, log
from simstudy.util.arrays import Floats

_KINDS = 10
# What the filter tells of each leg and species. The readings of a sample are taken in one after another.
(
    ERROR,  # log observed - log predicted, unless the errors are additive
    EXPECTED,  # the level that was expected just before the reading
    WEIGHT,  # how sharply the reading tells that: for a density, 1 over the standard deviation of its error
    STANDARD_ERROR,  # how hard it pulls: for a density, its error times that weight. Both are 0 for a sure slip
    SLIP_CHANCE,
    RESIDUAL,  # its signed root deviance, were it no slip: for a density, its error in standard deviations
    LOG_LIKELIHOOD,  # given all earlier readings
    MEAN,  # the log abundance, given all readings so far
    VARIANCE,
    ALIVE,  # the chance that the species is there
) = range(_KINDS)


@compiled(RESIDUALS_SIGNATURE)
def _likelihood_residuals(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    block, lanes, _, out = batch
    work = kalman.new_work()
    count = 0
    each_leg = int(legs[0, SPECIES])
    scale = work.scale
    squares = np.zeros(LANES)
    log_spreads = np.zeros(LANES)
    for leg in range(len(legs)):
        is_trial = legs[leg, SAMPLE] == FEEDING
        if is_trial:
            weigh_trial(advance, legs, leg, batch, scale)
        else:
            kalman.predict(advance, legs, leg, batch, work)
        for species in range(each_leg):
            if math.isnan(legs[leg, OBSERVED + species]):
                fill(out, (each_leg * leg + species) * LANES, lanes, 0.0)
                continue
            if not is_trial:
                kalman.weigh_reading(advance, legs[leg], species, block, lanes, work)
                kalman.update(legs[leg], species, block, lanes, work)
            copy_row(scale, weighing.SCORE, out, (each_leg * leg + species) * LANES, lanes)
            for lane in range(lanes):
                squares[lane] += scale[weighing.SCORE + lane] ** 2
                log_spreads[lane] += scale[weighing.LOG_SPREAD + lane]
            count += 1
    _as_squares(out, each_leg * len(legs), count, squares, log_spreads, lanes)


@compiled(RESIDUALS_SIGNATURE)
def _cloud_residuals(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    block, lanes, pace, out = batch
    own = cloud.new_cloud(legs)
    count = 0
    each_leg = int(legs[0, SPECIES])
    scale = own.work.scale
    squares = np.zeros(LANES)
    log_spreads = np.zeros(LANES)
    for lane in range(lanes):
        cloud.set_out(legs, block, lane, own)
        for leg in range(len(legs)):
            is_trial = legs[leg, SAMPLE] == FEEDING
            if is_trial:
                weigh_trial(advance, legs, leg, Batch(own.block, 1, pace, out), scale)
            else:
                cloud.follow(
                    advance, legs, leg, pace * (log_spreads[lane] < np.inf), own
                )  # a lost cloud needs no steps
            for species in range(each_leg):
                place = (each_leg * leg + species) * LANES + lane
                out[place] = 0.0
                if math.isnan(legs[leg, OBSERVED + species]):
                    continue
                if not is_trial:
                    cloud.weigh(legs[leg], species, own)
                out[place] = weighing.levelled(scale[weighing.SCORE])
                squares[lane] += out[place] ** 2
                log_spreads[lane] += scale[weighing.LOG_SPREAD] + scale[weighing.SCORE] ** 2 - out[place] ** 2
                count += lane == 0
    _as_squares(out, each_leg * len(legs), count, squares, log_spreads, lanes)


@helper
def _as_squares(out: Floats, outputs: int, count: int, squares: Floats, log_spreads: Floats, lanes: int) -> None:
    """Scale the scores, and add the last term. In the terms above, the root is √s and the excess is q - 1."""
    last, roots = out[outputs * LANES :], log_spreads
    for lane in range(lanes):
        roots[lane] = exp(log_spreads[lane] / (2 * count))
        excess = squares[lane] / count - 1
        last[lane] = roots[lane] * math.copysign(math.sqrt(count * abs(_beyond_linear(excess))), excess)
    for output in range(outputs):
        scores = out[output * LANES :]
        for lane in range(lanes):
            scores[lane] *= roots[lane]


@helper
def _beyond_linear(x: float) -> float:
    """exp(x) - 1 - x, which finite differences need to full precision near 0."""
    return x**2 * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x / 120))) if abs(x) < 1e-3 else expm1(x) - x


@compiled(RESIDUALS_SIGNATURE)
def _filtered(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    block, lanes, _, out = batch
    work = kalman.new_work()
    count = int(legs[0, SPECIES])
    for leg in range(len(legs)):
        kalman.predict(advance, legs, leg, batch, work)
        row, of_leg = legs[leg], out[_KINDS * count * leg * LANES :]
        for place in range(_KINDS * count):
            fill(of_leg, place * LANES, lanes, 0.0)
        for species in range(count):
            if not math.isnan(row[OBSERVED + species]):
                median = block[kalman.expect_reading(advance, row, species, block, lanes) :]
                for lane in range(lanes):
                    level = median[lane] / row[UNIT] if row[UNIT] else log(median[lane])
                    of_leg[(_KINDS * species + ERROR) * LANES + lane] = _error(row, species, level)
        for species in range(count):
            if not math.isnan(row[OBSERVED + species]):
                told = of_leg[_KINDS * species * LANES :]
                kalman.weigh_reading(advance, row, species, block, lanes, work)
                _tell_pull(work.scale, lanes, told)
                kalman.update(row, species, block, lanes, work)
                _tell_likelihood(row, species, block, lanes, work.scale, told)
        _tell_states(advance, row, block, lanes, of_leg)


@compiled(RESIDUALS_SIGNATURE)
def _filtered_by_cloud(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    block, lanes, pace, out = batch
    own = cloud.new_cloud(legs)
    count = int(legs[0, SPECIES])
    scale = own.work.scale
    for lane in range(lanes):
        cloud.set_out(legs, block, lane, own)
        for leg in range(len(legs)):
            cloud.follow(advance, legs, leg, pace, own)
            row, of_leg = legs[leg], out[_KINDS * count * leg * LANES + lane :]
            for place in range(_KINDS * count):
                of_leg[place * LANES] = 0.0
            for species in range(count):
                if not math.isnan(row[OBSERVED + species]):
                    told = of_leg[_KINDS * species * LANES :]
                    cloud.weigh(row, species, own)
                    told[ERROR * LANES] = _error(row, species, scale[weighing.MEAN])
                    _tell_pull(scale, 1, told)
                    _tell_likelihood(row, species, own.block, 1, scale, told)
            _tell_states(advance, row, own.block, 1, of_leg)


@helper
def _tell_states(advance: Callable[..., None], leg: Floats, block: Floats, lanes: int, of_leg: Floats) -> None:
    for species in range(int(leg[SPECIES])):
        told = of_leg[_KINDS * species * LANES :]
        median = block[kalman.expect_reading(advance, leg, species, block, lanes) :]
        for lane in range(lanes):
            told[MEAN * LANES + lane] = log(median[lane])
        copy_row(block, SPREAD, told, VARIANCE * LANES, lanes)
        copy_row(block, PRESENT + species * LANES, told, ALIVE * LANES, lanes)
    if leg[TOLD_STATE] > 0:
        state = int(leg[TOLD_STATE])
        for lane in range(lanes):
            of_leg[MEAN * LANES + lane] = log(block[STATE + state * LANES + lane])
        copy_row(block, covariance_row(state, state), of_leg, VARIANCE * LANES, lanes)


@helper
def _error(leg: Floats, species: int, level: float) -> float:
    """A zero is as far off as the prediction lies above half of the least that could be seen."""
    error = leg[LEVEL + species] - level
    return min(error - math.log(2), 0.0) if leg[OBSERVED + species] == 0 and not leg[UNIT] else error


@helper
def _tell_pull(scale: Floats, lanes: int, told: Floats) -> None:
    """Of a reading that has been weighed as if it could not be a slip."""
    for lane in range(lanes):
        weight = math.sqrt(scale[weighing.CURVATURE + lane] + 1e-12)
        told[EXPECTED * LANES + lane] = scale[weighing.MEAN + lane]
        told[WEIGHT * LANES + lane] = weight
        told[STANDARD_ERROR * LANES + lane] = scale[weighing.SLOPE + lane] / weight
    copy_row(scale, weighing.SCORE, told, RESIDUAL * LANES, lanes)


@helper
def _tell_likelihood(leg: Floats, species: int, block: Floats, lanes: int, scale: Floats, told: Floats) -> None:
    """Of the same reading, once it has been taken in."""
    if leg[DYING + species] > 0:  # a zero is no surprise if the species has died out
        copy_row(scale, weighing.SCORE, told, RESIDUAL * LANES, lanes)
    constant = math.log(2 * math.pi * (leg[UNIT] or 1.0) ** 2)
    for lane in range(lanes):
        deviance = constant + scale[weighing.SCORE + lane] ** 2 + scale[weighing.LOG_SPREAD + lane]
        told[LOG_LIKELIHOOD * LANES + lane] = -deviance / 2
        chance = scale[weighing.SLIP_CHANCE + lane]
        trust = math.sqrt(abs(1 - chance) * block[PRESENT + species * LANES + lane])
        told[WEIGHT * LANES + lane] *= trust
        told[STANDARD_ERROR * LANES + lane] *= trust
        told[SLIP_CHANCE * LANES + lane] = chance


def _negative_log_likelihood(residuals: Floats, legs: Floats, cv: float) -> float:
    """Of the counts, the log densities and any kills, given each jar's first sample.

    With additive errors it is of the densities themselves.
    """
    count = count_predicted(legs)
    return count / 2 * (math.log(2 * math.pi * np.square(residuals * (legs[0, UNIT] or 1)).sum() / count) + 1)


def _by_both(gaussian: Compiled, by_cloud: Compiled, per_species: int, overall: int = 0) -> Residuals:
    plain = Residuals(gaussian, "moments", per_species, overall)
    return replace(plain, by_cloud=replace(plain, function=by_cloud))


FILTERED = _by_both(_filtered, _filtered_by_cloud, _KINDS)
_STATE_SPACE = Method(
    "state_space",
    "State space",
    "the likelihood of process noise and observation error together, by a Kalman filter",
    whole_path,
    _by_both(_likelihood_residuals, _cloud_residuals, per_species=1, overall=1),
    _negative_log_likelihood,
    FILTERED,
    weighs_by_cv=True,
    fits_noise=True,
)
_LIKELIHOOD = replace(
    _STATE_SPACE,
    name="likelihood",
    label="Likelihood",
    description="the state-space likelihood of the experiment as it was run, with its counts, zeros and slips",
    takes_all_readings=True,
)
# A simulation study lists it among its methods. Its fits are the likelihood's, and the choice is that of `analyse`.
_VERDICT = replace(
    _LIKELIHOOD,
    name="verdict",
    label="Verdict",
    description="the fits of the likelihood, with a model named only if its lead passes the calibration and survives "
    "the other explanations",
)
METHODS = _STATE_SPACE, _LIKELIHOOD, _VERDICT
