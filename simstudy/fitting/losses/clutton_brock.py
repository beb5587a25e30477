"""Clutton-Brock's losses, which allow for observation error in the start of each prediction.

For species j, with Y observed, y predicted and X the observed start,

    w = (cv Y_j)² + Σ_k (∂y_j/∂X_k)² (cv X_k)²
    CB1 = Σ (y - Y)² / w
    CB2 = Σ ½ [(y - Y)² / w + log(2π w)]

CB2 is a sum of squares too: log w is the constant log (cv Y)² plus a part that is never negative.
"""

import math
from collections.abc import Callable

import numba
import numpy as np

from simstudy.fitting.legs import CARRIED, FRESH, OBSERVED, START, begin_leg, steps_ahead
from simstudy.fitting.losses.base import RESIDUALS_SIGNATURE, Batch, Method, Residuals
from simstudy.fitting.losses.log_error import LOG_RESIDUALS
from simstudy.native.jit import compiled, helper
from simstudy.native.lanes import LANES, PREY, SENSITIVITY, entry, fill, multiply
from simstudy.native.vector_math import log
from simstudy.util.arrays import Floats


@helper
def _weighted_residuals(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch, terms: int) -> None:
    """`terms` is the number of outputs for each value: its error, and for CB2 also the price of its weight."""
    block, lanes, pace, out = batch
    for leg in range(len(legs)):
        # Seeded with the start, the derivatives come out as X_k ∂y/∂X_k.
        for species in range(2):
            for by in range(2):
                row = entry(SENSITIVITY, species, by)
                if legs[leg, FRESH]:
                    fill(block, row, lanes, legs[leg, START + species] if species == by else 0.0)
                else:
                    multiply(block, row, lanes, legs[leg, CARRIED + species])
        advance(block, lanes, begin_leg(legs, leg, block, lanes, pace))
        for species in range(2):
            target = (2 * leg + species) * terms * LANES
            observed = legs[leg, OBSERVED + species]
            if math.isnan(observed):
                fill(out, target, terms * LANES, 0.0)
                continue
            predicted = block[PREY + species * LANES :]
            by_prey, by_predator = block[entry(SENSITIVITY, species, 0) :], block[entry(SENSITIVITY, species, 1) :]
            errors = out[target:]
            penalties = out[target + LANES :]
            for lane in range(lanes):
                widening = 1 + (by_prey[lane] ** 2 + by_predator[lane] ** 2) * (1 / observed**2)
                error = (predicted[lane] - observed) / (cv * observed * math.sqrt(widening))
                errors[lane] = error if predicted[lane] > 0 else np.nan
                if terms == 2:
                    penalties[lane] = math.sqrt(log(widening))


@compiled(RESIDUALS_SIGNATURE)
def _cb1_residuals(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    _weighted_residuals(advance, legs, cv, batch, numba.int64(1))


@compiled(RESIDUALS_SIGNATURE)
def _cb2_residuals(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    _weighted_residuals(advance, legs, cv, batch, numba.int64(2))


def _cb1(residuals: Floats, legs: Floats, cv: float) -> float:
    return float(np.square(residuals).sum())


def _cb2(residuals: Floats, legs: Floats, cv: float) -> float:
    constant = np.nansum(np.log(2 * np.pi * (cv * legs[:, OBSERVED : OBSERVED + 2]) ** 2))
    return float(np.square(residuals).sum() + constant) / 2


METHODS = (
    Method(
        "cb1",
        "CB1",
        "short predictions, weighted by the error in their starts",
        steps_ahead,
        Residuals(_cb1_residuals, "tangent", per_leg=2),
        _cb1,
        LOG_RESIDUALS,
        weighs_by_cv=True,
    ),
    Method(
        "cb2",
        "CB2",
        "the likelihood form of CB1, which pays for large weights",
        steps_ahead,
        Residuals(_cb2_residuals, "tangent", per_leg=4),
        _cb2,
        LOG_RESIDUALS,
        weighs_by_cv=True,
    ),
)
