"""Gradient matching. It solves no equation, so it also serves to improve the starts of other methods cheaply.

The loss is Σ (Δ (s − f))² over samples and species. s is the slope of the smoothed log abundance, f is the model's
per-capita rate at the smoothed abundances, and Δ is a sampling interval (Varah 1982; Ellner and others 2002).
"""

import math
from collections.abc import Callable

from simstudy.fitting.legs import DURATION, LEVEL, SPECIES, begin_leg, smoothed
from simstudy.fitting.losses.base import RESIDUALS_SIGNATURE, Batch, Method, Residuals
from simstudy.fitting.losses.log_error import squares
from simstudy.native.jit import compiled
from simstudy.native.lanes import LANES, RATE, fill
from simstudy.util.arrays import Floats


@compiled(RESIDUALS_SIGNATURE)
def _slope_residuals(rates: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    block, lanes, _, out = batch
    for leg in range(len(legs)):
        begin_leg(rates, legs, leg, block, lanes, 0.0)
        rates(block, lanes, 1)
        duration = legs[leg, DURATION]
        count = int(legs[leg, SPECIES])
        for species in range(count):
            change = legs[leg, LEVEL + species]
            errors, own = out[(count * leg + species) * LANES :], block[RATE + species * LANES :]
            for lane in range(lanes):
                errors[lane] = change - duration * own[lane]
            if math.isnan(change):
                fill(errors, 0, lanes, 0.0)


SLOPE_RESIDUALS = Residuals(_slope_residuals, "rates", per_species=1)
METHOD = Method(
    "gradient_matching",
    "Gradient",
    "least squares between the model's rates and the slopes of the smoothed series",
    smoothed,
    SLOPE_RESIDUALS,
    squares,
    SLOPE_RESIDUALS,
)
