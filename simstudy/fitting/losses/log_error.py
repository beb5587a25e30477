"""Errors on the log scale, d = log Y - log y: their squares (X²) or their absolute values (LAD).

    X² = Σ d² / log(1 + cv²)        LAD = Σ |d| / sqrt(log(1 + cv²))

Y is a reading and y its prediction. That comes from one whole path (ω), which takes all noise for reading error,
or from a reading a few samples before (ν), which takes it all for process noise (Jost and Arditi 2001).
"""

import math
from collections.abc import Callable

import numpy as np

from simstudy.experiment.readings import log_variance
from simstudy.experiment.series import Series
from simstudy.fitting.legs import LOG_OBSERVED, begin_leg, steps_ahead, whole_path
from simstudy.fitting.losses.base import RESIDUALS_SIGNATURE, Batch, Method, Residuals
from simstudy.models.paths import FLOOR
from simstudy.native.jit import compiled
from simstudy.native.lanes import LANES, PREY, fill
from simstudy.native.vector_math import log
from simstudy.util.arrays import Floats


@compiled(RESIDUALS_SIGNATURE)
def _log_residuals(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    block, lanes, pace, out = batch
    for leg in range(len(legs)):
        advance(block, lanes, begin_leg(legs, leg, block, lanes, pace))
        for species in range(2):
            source = np.uint64(PREY + species * LANES)
            target = np.uint64((2 * leg + species) * LANES)
            observed = legs[leg, LOG_OBSERVED + species]
            for lane in range(np.uint64(lanes)):
                value = block[source + np.uint64(lane)]
                value = FLOOR if abs(value) < FLOOR else value
                block[source + np.uint64(lane)] = value
                out[target + np.uint64(lane)] = observed - log(value)
            if math.isnan(observed):
                fill(out, (2 * leg + species) * LANES, lanes, 0.0)


LOG_RESIDUALS = Residuals(_log_residuals, "path", per_leg=2)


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
