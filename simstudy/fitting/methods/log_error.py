"""Errors on the log scale, d = log Y - log y: their squares (X²) or their absolute values (LAD)."""

import math
from collections.abc import Callable

import numpy as np

from simstudy.arrays import Floats
from simstudy.fitting.legs import LOG_OBSERVED, begin_leg, steps_ahead, whole_path
from simstudy.fitting.methods.base import RESIDUALS_SIGNATURE, Method, Residuals
from simstudy.native.jit import compiled
from simstudy.native.lanes import LANES, PREY, fill
from simstudy.native.vector_math import log

# A path that collapses rests here, short of the slow subnormal numbers. Its error is huge either way.
_FLOOR = 1e-150


@compiled(RESIDUALS_SIGNATURE)
def _log_residuals(
    advance: Callable[..., None], legs: Floats, cv: float, block: Floats, lanes: int, pace: float, out: Floats
) -> None:
    for leg in range(len(legs)):
        advance(block, lanes, begin_leg(legs, leg, block, lanes, pace))
        for species in range(2):
            source, target = np.uint64(PREY + species * LANES), np.uint64((2 * leg + species) * LANES)
            observed = legs[leg, LOG_OBSERVED + species]
            for lane in range(np.uint64(lanes)):
                value = block[source + np.uint64(lane)]
                value = _FLOOR if abs(value) < _FLOOR else value
                block[source + np.uint64(lane)] = value
                out[target + np.uint64(lane)] = observed - log(value)
            if math.isnan(observed):
                fill(out, (2 * leg + species) * LANES, lanes, 0.0)


LOG_RESIDUALS = Residuals(_log_residuals, "path", per_leg=2)


def log_variance(cv: float) -> float:
    """The variance of the logarithm of a lognormal error with this coefficient of variation."""
    return math.log1p(cv**2)


def squares(residuals: Floats, legs: Floats, cv: float) -> float:
    """Σ d² / log(1 + cv²)"""
    return float(np.square(residuals).sum()) / log_variance(cv)


def _absolute_values(residuals: Floats, legs: Floats, cv: float) -> float:
    """Σ |d| / sqrt(log(1 + cv²))"""
    return float(np.abs(residuals).sum()) / math.sqrt(log_variance(cv))


METHODS = tuple(
    Method(
        f"{stem}_{suffix}", label + letter, f"{aim} {span}", legs, LOG_RESIDUALS, loss, LOG_RESIDUALS, absolute=absolute
    )
    for stem, label, aim, loss, absolute in (
        ("x2", "X²", "least squares", squares, False),
        ("lad", "LAD", "least absolute deviations", _absolute_values, True),
    )
    for suffix, letter, span, legs in (
        ("omega", "ω", "along one whole path", whole_path),
        ("nu", "ν", "of short predictions", steps_ahead),
    )
)
