"""Clutton-Brock's losses, which allow for observation error in the start of each prediction.

For species j, with Y observed, y predicted and X the observed start,

    w = (cv Y_j)² + Σ_k (∂y_j/∂X_k)² (cv X_k)²
    CB1 = Σ (y - Y)² / w
    CB2 = Σ ½ [(y - Y)² / w + log(2π w)]

CB2 is a sum of squares too: log w is the constant log (cv Y)² plus a part that is never negative.
"""

import math
from collections.abc import Callable

import numpy as np

from simstudy.fitting.legs import (
    CARRIED,
    FORMULAS,
    FRESH,
    OBSERVED,
    SPECIES,
    START,
    STATES,
    begin_leg,
    by_species,
    row_of_reading,
    steps_ahead,
)
from simstudy.fitting.losses.base import RESIDUALS_SIGNATURE, Batch, Method, Residuals
from simstudy.fitting.losses.log_error import LOG_RESIDUALS
from simstudy.models.kernels.first_states import is_among
from simstudy.native.jit import compiled, helper
from simstudy.native.lanes import LANES, READING_SLOPES, SENSITIVITY, SPREAD, STATE, entry, fill, multiply
from simstudy.native.vector_math import log
from simstudy.util.arrays import Floats


@helper
def _seed_derivatives(leg: Floats, block: Floats, lanes: int) -> None:
    """Seeded with the start, they come out as X_k ∂y/∂X_k."""
    count = int(leg[SPECIES])
    for state in range(int(leg[STATES])):
        is_read = state < count and leg[FRESH] and not math.isnan(leg[START + state])
        for by in range(int(leg[STATES])):
            row = entry(SENSITIVITY, state, by)
            if is_read or (leg[FRESH] and state >= count):
                fill(block, row, lanes, 0.0)
            elif state < count:
                multiply(block, row, lanes, leg[CARRIED + state])
        is_formula = is_among(state, int(leg[FORMULAS]))
        for lane in range(lanes if is_read else 0):
            share = block[entry(READING_SLOPES, state, state) + lane] if is_formula else 1.0
            block[entry(SENSITIVITY, state, state) + lane] = block[STATE + state * LANES + lane] / share


@helper
def _square_derivatives(leg: Floats, species: int, predicted: Floats, block: Floats, lanes: int) -> None:
    """Leave their sum over the starts in SPREAD."""
    fill(block, SPREAD, lanes, 0.0)
    for by in range(int(leg[SPECIES])):
        if not is_among(species, int(leg[FORMULAS])):
            derivatives = block[entry(SENSITIVITY, species, by) :]
            for lane in range(lanes):
                block[SPREAD + lane] += derivatives[lane] ** 2
            continue
        for lane in range(lanes):
            derivative = 0.0
            for state in range(int(leg[STATES])):
                by_state = block[entry(READING_SLOPES, species, state) + lane] / block[STATE + state * LANES + lane]
                derivative += by_state * block[entry(SENSITIVITY, state, by) + lane]
            block[SPREAD + lane] += (predicted[lane] * derivative) ** 2


@helper
def _weighted_residuals(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch, terms: int) -> None:
    """`terms` is the number of outputs for each value: its error, and for CB2 also the price of its weight."""
    block, lanes, pace, out = batch
    for leg in range(len(legs)):
        steps = begin_leg(advance, legs, leg, block, lanes, pace)
        _seed_derivatives(legs[leg], block, lanes)
        advance(block, lanes, steps)
        count = int(legs[leg, SPECIES])
        for species in range(count):
            target = (count * leg + species) * terms * LANES
            observed = legs[leg, OBSERVED + species]
            if math.isnan(observed):
                fill(out, target, terms * LANES, 0.0)
                continue
            predicted = block[row_of_reading(legs, leg, species) :]
            _square_derivatives(legs[leg], species, predicted, block, lanes)
            spread = block[SPREAD:]
            errors = out[target:]
            penalties = out[target + LANES :]
            for lane in range(lanes):
                widening = 1 + spread[lane] * (1 / observed**2)
                error = (predicted[lane] - observed) / (cv * observed * math.sqrt(widening))
                errors[lane] = error if predicted[lane] > 0 else np.nan
                if terms == 2:
                    penalties[lane] = math.sqrt(log(widening))


@compiled(RESIDUALS_SIGNATURE)
def _cb1_residuals(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    _weighted_residuals(advance, legs, cv, batch, 1)


@compiled(RESIDUALS_SIGNATURE)
def _cb2_residuals(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    _weighted_residuals(advance, legs, cv, batch, 2)


def _cb1(residuals: Floats, legs: Floats, cv: float) -> float:
    return float(np.square(residuals).sum())


def _cb2(residuals: Floats, legs: Floats, cv: float) -> float:
    constant = np.nansum(np.log(2 * np.pi * (cv * by_species(legs, OBSERVED)) ** 2))
    return float(np.square(residuals).sum() + constant) / 2


METHODS = (
    Method(
        "cb1",
        "CB1",
        "short predictions, weighted by the error in their starts",
        steps_ahead,
        Residuals(_cb1_residuals, "tangent", per_species=1),
        _cb1,
        LOG_RESIDUALS,
        weighs_by_cv=True,
    ),
    Method(
        "cb2",
        "CB2",
        "the likelihood form of CB1, which pays for large weights",
        steps_ahead,
        Residuals(_cb2_residuals, "tangent", per_species=2),
        _cb2,
        LOG_RESIDUALS,
        weighs_by_cv=True,
    ),
)
