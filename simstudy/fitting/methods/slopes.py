"""Gradient matching between neighbouring samples. It solves no equation, so it cheaply improves starts."""

from collections.abc import Callable

from simstudy.arrays import Floats
from simstudy.fitting.legs import DURATION, LOG_OBSERVED, begin_leg
from simstudy.fitting.methods.base import RESIDUALS_SIGNATURE, Residuals
from simstudy.native.jit import compiled
from simstudy.native.lanes import LANES, PREDATOR_RATE, PREY_RATE


@compiled(RESIDUALS_SIGNATURE)
def _slope_residuals(
    rates: Callable[..., None], legs: Floats, cv: float, block: Floats, lanes: int, pace: float, out: Floats
) -> None:
    for leg in range(len(legs)):
        begin_leg(legs, leg, block, lanes, 0.0)
        rates(block, lanes, 1)
        duration = legs[leg, DURATION]
        prey_change, predator_change = legs[leg, LOG_OBSERVED], legs[leg, LOG_OBSERVED + 1]
        pair = out[2 * leg * LANES :]
        for lane in range(lanes):
            pair[lane] = prey_change - duration * block[PREY_RATE + lane]
            pair[LANES + lane] = predator_change - duration * block[PREDATOR_RATE + lane]


SLOPE_RESIDUALS = Residuals(_slope_residuals, "rates", per_leg=2)
