"""The likelihood under both kinds of noise, by a Gaussian filter on log abundances.

Between samples it is an extended Kalman filter. Each of the n readings then has a score d and a spread S, which for
a density are its error in standard deviations and its variance (see `experiment/weighing.py`), so that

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
from simstudy.fitting.filters import kalman
from simstudy.fitting.filters.feeding_legs import weigh_trial
from simstudy.fitting.legs import FEEDING, LOG_OBSERVED, OBSERVED, SAMPLE, count_predicted, whole_path
from simstudy.fitting.losses.base import RESIDUALS_SIGNATURE, Batch, Method, Residuals
from simstudy.native.jit import compiled, helper
from simstudy.native.lanes import COVARIANCE, IDLE, LANES, PRESENT, PREY, copy_row, entry, fill
from simstudy.native.vector_math import exp, expm1, log
from simstudy.util.arrays import Floats

_PER_LEG = 16
# What the filter tells of each leg, a pair each. The predator's reading is taken in after the prey's.
(
    ERROR,  # log observed - log predicted
    EXPECTED,  # the log abundance just before the reading
    WEIGHT,  # how sharply the reading tells that: for a density, 1 over the standard deviation of its error
    STANDARD_ERROR,  # how hard it pulls: for a density, its error times that weight. Both are 0 for a sure slip
    SLIP_CHANCE,
    MEAN,  # the log abundance, given all readings so far
    VARIANCE,
    ALIVE,  # the chance that the species is there
) = range(0, _PER_LEG, 2)


@compiled(RESIDUALS_SIGNATURE)
def _likelihood_residuals(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    block, lanes, _, out = batch
    work = kalman.new_work()
    count = 0
    scale = work.scale
    squares = np.zeros(LANES)
    log_spreads = np.zeros(LANES)
    for leg in range(len(legs)):
        is_trial = legs[leg, SAMPLE] == FEEDING
        if is_trial:
            weigh_trial(advance, legs, leg, batch, scale)
        else:
            kalman.predict(advance, legs, leg, batch, work)
        for species in range(2):
            if math.isnan(legs[leg, OBSERVED + species]):
                fill(out, (2 * leg + species) * LANES, lanes, 0.0)
                continue
            if not is_trial:
                kalman.weigh_reading(legs[leg], species, block, lanes, work)
                kalman.update(legs[leg], species, block, lanes, work)
            copy_row(scale, weighing.SCORE, out, (2 * leg + species) * LANES, lanes)
            for lane in range(lanes):
                squares[lane] += scale[weighing.SCORE + lane] ** 2
                log_spreads[lane] += scale[weighing.LOG_SPREAD + lane]
            count += 1

    # In the terms of this module's docstring, the root is √s and the excess is q - 1.
    last = out[2 * len(legs) * LANES :]
    roots = np.empty(LANES)
    for lane in range(lanes):
        roots[lane] = exp(log_spreads[lane] / (2 * count))
        excess = squares[lane] / count - 1
        last[lane] = roots[lane] * math.copysign(math.sqrt(count * abs(_beyond_linear(excess))), excess)
    for output in range(2 * len(legs)):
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
    for leg in range(len(legs)):
        kalman.predict(advance, legs, leg, batch, work)
        for row in range(_PER_LEG):
            fill(out, (_PER_LEG * leg + row) * LANES, lanes, 0.0)
        for species in range(2):
            _tell_error(legs[leg], species, block, lanes, out[(_PER_LEG * leg + species) * LANES :])
        for species in range(2):
            if not math.isnan(legs[leg, OBSERVED + species]):
                _tell_update(legs[leg], species, block, lanes, work, out[(_PER_LEG * leg + species) * LANES :])
        for species in range(2):
            told = out[(_PER_LEG * leg + species) * LANES :]
            for lane in range(lanes):
                told[MEAN * LANES + lane] = log(block[PREY + species * LANES + lane])
            copy_row(block, entry(COVARIANCE, species, species), told, VARIANCE * LANES, lanes)
            copy_row(block, PRESENT + species * LANES, told, ALIVE * LANES, lanes)


@helper
def _tell_error(leg: Floats, species: int, block: Floats, lanes: int, told: Floats) -> None:
    """A zero is as far off as the prediction lies above half of the least that could be seen."""
    if not math.isnan(leg[OBSERVED + species]):
        for lane in range(lanes):
            counted = block[PREY + species * LANES + lane] + block[IDLE + species * LANES + lane]
            error = leg[LOG_OBSERVED + species] - log(counted)
            told[ERROR * LANES + lane] = error if leg[OBSERVED + species] else min(error - math.log(2), 0.0)


@helper
def _tell_update(leg: Floats, species: int, block: Floats, lanes: int, work: kalman.Work, told: Floats) -> None:
    scale = work.scale
    kalman.weigh_reading(leg, species, block, lanes, work)
    for lane in range(lanes):
        weight = math.sqrt(scale[weighing.CURVATURE + lane] + 1e-12)
        told[EXPECTED * LANES + lane] = scale[weighing.MEAN + lane]
        told[WEIGHT * LANES + lane] = weight
        told[STANDARD_ERROR * LANES + lane] = scale[weighing.SLOPE + lane] / weight
    kalman.update(leg, species, block, lanes, work)
    for lane in range(lanes):
        chance = scale[weighing.SLIP_CHANCE + lane]
        trust = math.sqrt(abs(1 - chance) * block[PRESENT + species * LANES + lane])
        told[WEIGHT * LANES + lane] *= trust
        told[STANDARD_ERROR * LANES + lane] *= trust
        told[SLIP_CHANCE * LANES + lane] = chance


def _negative_log_likelihood(residuals: Floats, legs: Floats, cv: float) -> float:
    """Of the counts, the log densities and any kills, given each jar's first sample."""
    count = count_predicted(legs)
    return count / 2 * (math.log(2 * math.pi * np.square(residuals).sum() / count) + 1)


# A covariance changes twice as fast as the mean.
FILTERED = Residuals(_filtered, "moments", _PER_LEG, stiffness=2)
_STATE_SPACE = Method(
    "state_space",
    "State space",
    "the likelihood of process noise and observation error together, by a Kalman filter",
    whole_path,
    Residuals(_likelihood_residuals, "moments", per_leg=2, overall=1, stiffness=2),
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
