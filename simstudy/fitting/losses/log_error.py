"""Errors on the log scale, d = log Y - log y: their squares (X²) or their absolute values (LAD).

    X² = Σ d² / log(1 + cv²)        LAD = Σ |d| / sqrt(log(1 + cv²))

Y is a reading and y its prediction. That comes from one whole path (ω), which takes all noise for reading error,
or from a reading a few samples before (ν), which takes it all for process noise (Jost and Arditi 2001).
With additive errors, d = Y - y.
"""

import math
from collections.abc import Callable

import numpy as np

from simstudy.experiment.readings import log_variance
from simstudy.experiment.series import Series
from simstudy.fitting.legs import LEVEL, SPECIES, UNIT, begin_leg, row_of_reading, steps_ahead, whole_path
from simstudy.fitting.losses.base import RESIDUALS_SIGNATURE, Batch, Method, Residuals
from simstudy.models.solutions.paths import FLOOR
from simstudy.native.jit import compiled
from simstudy.native.lanes import LANES, STATE, fill
from simstudy.native.vector_math import log
from simstudy.util.arrays import Floats


@compiled(RESIDUALS_SIGNATURE)
def _log_residuals(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    block, lanes, pace, out = batch
    for leg in range(len(legs)):
        advance(block, lanes, begin_leg(advance, legs, leg, block, lanes, pace))
        count = int(legs[leg, SPECIES])
        unit = legs[leg, UNIT]
        for species in range(count):
            state = np.uint64(STATE + species * LANES)
            source = np.uint64(row_of_reading(legs, leg, species))
            target = np.uint64((count * leg + species) * LANES)
            observed = legs[leg, LEVEL + species]
            for lane in range(np.uint64(lanes)):
                value = block[state + np.uint64(lane)]
                block[state + np.uint64(lane)] = FLOOR if abs(value) < FLOOR else value
            if math.isnan(observed):
                fill(out, (count * leg + species) * LANES, lanes, 0.0)
            elif unit:
                for lane in range(np.uint64(lanes)):
                    value = block[source + np.uint64(lane)]
                    out[target + np.uint64(lane)] = observed - value / unit if value >= 0 else np.nan
            else:
                for lane in range(np.uint64(lanes)):
                    out[target + np.uint64(lane)] = observed - log(block[source + np.uint64(lane)])


LOG_RESIDUALS = Residuals(_log_residuals, "path", per_species=1)


def squares(residuals: Floats, legs: Floats, cv: float) -> float:
    """Σ d² / log(1 + cv²)"""
    return float(np.square(residuals).sum()) / log_variance(cv)


def _absolute_values(residuals: Floats, legs: Floats, cv: float) -> float:
    """Σ |d| / sqrt(log(1 + cv²))"""
    return float(np.abs(residuals).sum()) / math.sqrt(log_variance(cv))


def _method(name: str, label: str, description: str, legs: Callable[[Series, int], Floats], absolute: bool) -> Method:
    loss = _absolute_values if absolute else squares
    return Method(name, label, description, legs, LOG_RESIDUALS, loss, LOG_RESIDUALS, absolute=absolute)


METHODS = (
    _method("x2_omega", "X²ω", "least squares along one whole path", whole_path, absolute=False),
    _method("x2_nu", "X²ν", "least squares of short predictions", steps_ahead, absolute=False),
    _method("lad_omega", "LADω", "least absolute deviations along one whole path", whole_path, absolute=True),
    _method("lad_nu", "LADν", "least absolute deviations of short predictions", steps_ahead, absolute=True),
)
