"""The likelihood under both kinds of noise, by an extended Kalman filter on log abundances.

Each of the n predicted values has an innovation v with variance S, so that

    -2 log L = n log 2π + Σ log S + Σ v² / S = n (log 2π + log s + q),

where s is the geometric mean of S, and q the mean of v² / S. The search minimises n s exp(q - 1), which
has the same optimum, is about the size of an sse, and is a sum of squares: the n terms s v² / S, and
one more, n s (exp(q - 1) - q), which vanishes where the variances have the right size.
"""

import math
from collections.abc import Callable

import numpy as np

from simstudy.arrays import Floats
from simstudy.fitting.legs import CARRIED, LOG_OBSERVED, START, begin_leg, count_predicted, from_first_sample
from simstudy.fitting.methods.base import RESIDUALS_SIGNATURE, Batch, Method, Residuals
from simstudy.native.jit import compiled, helper, inlined
from simstudy.native.lanes import COVARIANCE, CV, LANES, PREY, entry, fill
from simstudy.native.vector_math import exp, expm1, log

# What the filter tells of each leg, a pair each: log observed - log predicted; the same in standard
# deviations, the predator's given the prey's; and the filtered log abundances, with their variances.
ERROR, STANDARD_ERROR, MEAN, VARIANCE = range(0, 8, 2)
_PER_LEG = 8

_BETWEEN = entry(COVARIANCE, 0, 1)
# Rows of the filter's own block of lanes. The shifts move the counted species' log abundance, and the other's.
_WORK = 8 * LANES
_NOISE, _INNOVATION, _SCORE, _SHIFT, _OTHER_SHIFT, _SQUARES, _LOG_VARIANCES, _SCALE = range(0, _WORK, LANES)


@inlined
def _variance(species: int) -> int:
    return entry(COVARIANCE, species, species)


@helper
def _begin(cv: float, legs: Floats, block: Floats, lanes: int) -> Floats:
    """An observed start is as uncertain as any count. One that is a parameter is exact."""
    work = np.zeros(_WORK)
    for lane in range(lanes):
        work[_NOISE + lane] = log(1 + cv**2 + block[CV + lane] ** 2)  # one of the two is 0
        block[_variance(0) + lane] = 0.0 if math.isnan(legs[0, START]) else work[_NOISE + lane]
        block[_BETWEEN + lane] = 0.0
        block[_variance(1) + lane] = 0.0 if math.isnan(legs[0, START + 1]) else work[_NOISE + lane]
    return work


@helper
def _predict(advance: Callable[..., None], legs: Floats, leg: int, block: Floats, lanes: int, pace: float) -> None:
    for species in range(2):
        if leg and legs[leg, CARRIED + species] == 0:  # a species that is set is known
            fill(block, _variance(species), lanes, 0.0)
            fill(block, _BETWEEN, lanes, 0.0)
    advance(block, lanes, begin_leg(legs, leg, block, lanes, pace))


@helper
def _update(species: int, observed: float, block: Floats, lanes: int, work: Floats) -> None:
    """Take in one log count, and leave its standardised innovation in the row _SCORE."""
    own, other = block[PREY + species * LANES :], block[PREY + (1 - species) * LANES :]
    own_variance, other_variance = block[_variance(species) :], block[_variance(1 - species) :]
    covariance = block[_BETWEEN:]
    for lane in range(lanes):
        work[_INNOVATION + lane] = observed - log(own[lane])
    for lane in range(lanes):
        work[_LOG_VARIANCES + lane] += log(own_variance[lane] + work[_NOISE + lane])
    for lane in range(lanes):
        innovation, precision = work[_INNOVATION + lane], 1 / (own_variance[lane] + work[_NOISE + lane])
        work[_SHIFT + lane] = own_variance[lane] * precision * innovation
        work[_OTHER_SHIFT + lane] = covariance[lane] * precision * innovation
        work[_SCORE + lane] = innovation * math.sqrt(precision)
        work[_SQUARES + lane] += innovation**2 * precision
        other_variance[lane] -= covariance[lane] ** 2 * precision
        own_variance[lane] *= work[_NOISE + lane] * precision
        covariance[lane] *= work[_NOISE + lane] * precision
    for lane in range(lanes):
        own[lane] *= exp(work[_SHIFT + lane])
    for lane in range(lanes):
        other[lane] *= exp(work[_OTHER_SHIFT + lane])


@compiled(RESIDUALS_SIGNATURE)
def _likelihood_residuals(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    block, lanes, pace, out = batch
    work, count = _begin(cv, legs, block, lanes), 0
    for leg in range(len(legs)):
        _predict(advance, legs, leg, block, lanes, pace)
        for species in range(2):
            seen, scores = not math.isnan(legs[leg, LOG_OBSERVED + species]), out[(2 * leg + species) * LANES :]
            if seen:
                _update(species, legs[leg, LOG_OBSERVED + species], block, lanes, work)
                count += 1
            for lane in range(lanes):
                scores[lane] = work[_SCORE + lane] if seen else 0.0

    # In the terms of this module's docstring, scale is √s and excess is q - 1.
    last = out[2 * len(legs) * LANES :]
    for lane in range(lanes):
        scale, excess = exp(work[_LOG_VARIANCES + lane] / (2 * count)), work[_SQUARES + lane] / count - 1
        work[_SCALE + lane] = scale
        last[lane] = scale * math.copysign(math.sqrt(count * abs(_beyond_linear(excess))), excess)
    for output in range(2 * len(legs)):
        scores = out[output * LANES :]
        for lane in range(lanes):
            scores[lane] *= work[_SCALE + lane]


@helper
def _beyond_linear(x: float) -> float:
    """exp(x) - 1 - x, which finite differences need to full precision near 0."""
    return x**2 * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x / 120))) if abs(x) < 1e-3 else expm1(x) - x


@compiled(RESIDUALS_SIGNATURE)
def _filtered(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    block, lanes, pace, out = batch
    work = _begin(cv, legs, block, lanes)
    for leg in range(len(legs)):
        _predict(advance, legs, leg, block, lanes, pace)
        told, observed = out[_PER_LEG * leg * LANES :], legs[leg, LOG_OBSERVED:]
        for species in range(2):
            for lane in range(lanes):
                error = observed[species] - log(block[PREY + species * LANES + lane])
                told[(ERROR + species) * LANES + lane] = 0.0 if math.isnan(observed[species]) else error
        for species in range(2):
            if not math.isnan(observed[species]):
                _update(species, observed[species], block, lanes, work)
            for lane in range(lanes):
                score = 0.0 if math.isnan(observed[species]) else work[_SCORE + lane]
                told[(STANDARD_ERROR + species) * LANES + lane] = score
        for species in range(2):
            for lane in range(lanes):
                told[(MEAN + species) * LANES + lane] = log(block[PREY + species * LANES + lane])
                told[(VARIANCE + species) * LANES + lane] = block[_variance(species) + lane]


def _negative_log_likelihood(residuals: Floats, legs: Floats, cv: float) -> float:
    """Of the log abundances, given the first sample."""
    count = count_predicted(legs)
    return count / 2 * (math.log(2 * math.pi * np.square(residuals).sum() / count) + 1)


# A covariance changes twice as fast as the mean.
FILTERED = Residuals(_filtered, "moments", _PER_LEG, stiffness=2)
METHOD = Method(
    "state_space",
    "State space",
    "the likelihood of process noise and observation error together, by a Kalman filter",
    from_first_sample,
    Residuals(_likelihood_residuals, "moments", per_leg=2, overall=1, stiffness=2),
    _negative_log_likelihood,
    FILTERED,
    weighs_by_cv=True,
    fits_noise=True,
)
