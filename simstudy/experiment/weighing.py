"""The likelihood of one reading in every lane, if the log abundance is normal beforehand.

A scale is a small block of its own. It is given the MEAN and the VARIANCE of the log density, error included, and
is left with the reading's log likelihood ℓ in four rows:

    -2 ℓ = log 2π + SCORE² + LOG_SPREAD,    SLOPE = dℓ/dMEAN,    CURVATURE = -d²ℓ/dMEAN².

For a density, the score is the error in standard deviations, and the spread is the variance. The slope and the
curvature give the mean and the variance of anything normal after the reading, which is all that a filter needs.
"""

import math

import numpy as np

from simstudy.native.jit import allocating, helper, inlined
from simstudy.native.lanes import LANES
from simstudy.native.vector_math import exp, log
from simstudy.util.arrays import Floats

_SIZE = 10 * LANES
MEAN, VARIANCE, SCORE, LOG_SPREAD, SLOPE, CURVATURE, SLIP_CHANCE, _FIRST, _SECOND, _THIRD = range(0, _SIZE, LANES)
_LOG_2PI = math.log(2 * math.pi)
# About the squared score at which a slip becomes the better explanation.
_SATURATION = 14.0


@allocating
def new_scale() -> Floats:
    return np.zeros(_SIZE)


@helper
def weigh(is_zero: bool, count: float, level: float, scale: Floats, lanes: int) -> None:
    """The first three arguments are those of a `Reading`."""
    if not math.isnan(count):
        _weigh_count(count, level, scale, lanes)
    elif is_zero:
        _weigh_unseen(level, scale, lanes)
    else:
        for lane in range(lanes):
            scale[LOG_SPREAD + lane] = log(scale[VARIANCE + lane])
        for lane in range(lanes):
            error = level - scale[MEAN + lane]
            precision = 1 / scale[VARIANCE + lane]
            scale[SCORE + lane] = error * math.sqrt(precision)
            scale[SLOPE + lane] = error * precision
            scale[CURVATURE + lane] = precision


@helper
def _weigh_unseen(log_limit: float, scale: Floats, lanes: int) -> None:
    """The chance of lying below the limit is Φ(z)."""
    for lane in range(lanes):
        spread = math.sqrt(scale[VARIANCE + lane])
        z = (log_limit - scale[MEAN + lane]) / spread
        if z < -30:  # where Φ underflows, its asymptotic series takes over
            hazard = -z / (1 - 1 / z**2 + 3 / z**4 - 15 / z**6)
            log_chance = -(z**2 + _LOG_2PI) / 2 - math.log(hazard)
        else:
            tail = math.erfc(abs(z) / math.sqrt(2)) / 2
            log_chance = math.log(tail) if z < 0 else math.log1p(-tail)
            hazard = math.exp(-(z**2 + _LOG_2PI) / 2 - log_chance)
        scale[SCORE + lane] = -math.sqrt(-2 * log_chance)
        scale[LOG_SPREAD + lane] = -_LOG_2PI
        scale[SLOPE + lane] = -hazard / spread
        scale[CURVATURE + lane] = hazard * (z + hazard) / spread**2


@helper
def _weigh_count(count: float, level: float, scale: Floats, lanes: int) -> None:
    """By Laplace's approximation around the likeliest log density, with the first correction for its skew."""
    _find_mode(count, level, scale, lanes)
    # ℓ if the count were its own mean. Its terms cancel for a large count, where Stirling's series takes over.
    at_best = count * math.log(max(count, 1.0)) - count - math.lgamma(count + 1)
    if count > 1e4:
        at_best = -(_LOG_2PI + math.log(count)) / 2 - 1 / (12 * count)
    for lane in range(lanes):
        scale[LOG_SPREAD + lane] = log(1 + scale[VARIANCE + lane] * scale[_SECOND + lane])
    for lane in range(lanes):
        variance = scale[VARIANCE + lane]
        error = level - scale[MEAN + lane]
        offset, expected = scale[_FIRST + lane], scale[_SECOND + lane]
        narrowing = 1 / (1 + variance * expected)
        surplus = _surplus(count, offset, expected)
        deviance = 2 * (surplus - count * offset) + (offset + error) ** 2 / variance
        scale[SCORE + lane] = math.sqrt(abs(deviance)) * (1.0 if (error > 0) & (count > 0) else -1.0)
        # The corrections are the first terms of a series in the variance that is left, and are damped as it grows.
        share = 1 - narrowing
        left = variance * narrowing / (1 + variance * narrowing / 6)
        scale[LOG_SPREAD + lane] -= 2 * at_best + _LOG_2PI + left * share * (5 * share - 3) / 12
        scale[SLOPE + lane] = -surplus - share * left / (2 * variance)
        scale[CURVATURE + lane] = expected * narrowing


@inlined
def _surplus(count: float, offset: float, expected: float) -> float:
    """expected - count, which is count (exp(offset) - 1). Of a billion, a subtraction would leave too few digits."""
    by_series = count * offset * (1 + offset * (1 / 2 + offset * (1 / 6 + offset * (1 / 24))))
    return by_series if (abs(offset) < 1e-3) & (count > 0) else expected - count


@helper
def _find_mode(count: float, level: float, scale: Floats, lanes: int) -> None:
    """Leave the likeliest log density, less `level`, in the row _FIRST, and its expected count in _SECOND.

    With ω the variance times that count, ω + log ω is known. Winitzki's formula solves this to 2%, and two steps
    of Halley's method do the rest.
    """
    size = max(count, 1.0)
    for lane in range(lanes):
        scale[_THIRD + lane] = log(size * scale[VARIANCE + lane])
    for lane in range(lanes):
        scale[_FIRST + lane] = count * scale[VARIANCE + lane] - (level - scale[MEAN + lane])
    for lane in range(lanes):
        known = scale[_FIRST + lane] + scale[_THIRD + lane]
        scale[_SECOND + lane] = (known if known > 0 else 0.0) + log(1 + exp(-abs(known)))
    for lane in range(lanes):
        rough = scale[_SECOND + lane]
        scale[_SECOND + lane] = rough * (1 - log(1 + rough) / (2 + rough))
    for lane in range(lanes):
        omega = scale[_SECOND + lane]
        by_logarithm = log(omega) - scale[_THIRD + lane]
        scale[_FIRST + lane] = by_logarithm if omega > 1 else scale[_FIRST + lane] - omega
    for _ in range(2):
        for lane in range(lanes):
            scale[_SECOND + lane] = size * exp(scale[_FIRST + lane])
        for lane in range(lanes):
            variance, offset, expected = scale[VARIANCE + lane], scale[_FIRST + lane], scale[_SECOND + lane]
            excess = variance * _surplus(count, offset, expected) + offset + level - scale[MEAN + lane]
            slope = 1 + variance * expected
            step = excess * slope / (slope**2 - excess * (slope - 1) / 2)
            scale[_FIRST + lane] -= step
            scale[_SECOND + lane] = expected * (1 - step + step**2 / 2)


@inlined
def levelled(score: float) -> float:
    return score / math.sqrt(math.sqrt(1 + (score**2 / _SATURATION) ** 2))


@helper
def allow_for_slips(share: float, scale: Floats, wide: Floats, lanes: int) -> None:
    """Mix in `wide`, the same reading weighed as a slip, and leave the chance that it is one in SLIP_CHANCE.

    The score levels off, and the spread takes the rest, so that a slip does not steer a search either.
    """
    usual_cost = -2 * math.log1p(-share)
    slip_cost = -2 * math.log(share)
    for lane in range(lanes):
        usual = usual_cost + scale[SCORE + lane] ** 2 + scale[LOG_SPREAD + lane]
        slip = slip_cost + wide[SCORE + lane] ** 2 + wide[LOG_SPREAD + lane]
        scale[_FIRST + lane] = usual - slip
        scale[_SECOND + lane] = slip if slip < usual else usual
    for lane in range(lanes):
        scale[_THIRD + lane] = exp(-abs(scale[_FIRST + lane]) / 2)  # the odds of the worse explanation
    for lane in range(lanes):
        scale[_SECOND + lane] -= 2 * log(1 + scale[_THIRD + lane])
    for lane in range(lanes):
        odds, score = scale[_THIRD + lane], levelled(scale[SCORE + lane])
        chance = (1.0 if scale[_FIRST + lane] > 0 else odds) / (1 + odds)
        rest = (odds if scale[_FIRST + lane] > 0 else 1.0) / (1 + odds)
        scale[SCORE + lane], scale[LOG_SPREAD + lane] = score, scale[_SECOND + lane] - score**2
        disagreement = chance * rest * (scale[SLOPE + lane] - wide[SLOPE + lane]) ** 2
        scale[SLOPE + lane] = rest * scale[SLOPE + lane] + chance * wide[SLOPE + lane]
        scale[CURVATURE + lane] = rest * scale[CURVATURE + lane] + chance * wide[CURVATURE + lane] - disagreement
        scale[SLIP_CHANCE + lane] = chance


@helper
def allow_for_extinction(alive: Floats, scale: Floats, lanes: int) -> None:
    """A zero is certain if the species has died out. `alive` has the chance that it has not, which is updated."""
    for lane in range(lanes):
        if_alive = alive[lane] * math.exp(-(scale[SCORE + lane] ** 2 + scale[LOG_SPREAD + lane] + _LOG_2PI) / 2)
        likelihood = if_alive + (1 - alive[lane])
        alive[lane] = if_alive / likelihood
        deviance = -2 * math.log(likelihood)
        score = -math.sqrt(abs(deviance) + 1e-4)  # the root of a rounding error would spoil finite differences
        scale[SCORE + lane] = score
        scale[LOG_SPREAD + lane] = deviance - score**2 - _LOG_2PI
        scale[SLOPE + lane] *= alive[lane]
        scale[CURVATURE + lane] *= alive[lane]
        scale[SLIP_CHANCE + lane] *= alive[lane]
