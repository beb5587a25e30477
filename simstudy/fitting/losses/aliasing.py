"""Find fits that cycle between the samples, where no data can contradict them.

A cycle that is about as short as the sampling interval can pass through almost any readings. So the fitted path is
followed step by step, and the time between its prey peaks is measured.
"""

from collections.abc import Callable

import numpy as np

from simstudy.fitting.legs import CARRIED, FRESH, begin_leg
from simstudy.fitting.losses.base import RESIDUALS_SIGNATURE, Batch, Residuals
from simstudy.native.jit import compiled
from simstudy.native.lanes import LANES, PREY, STEP, fill
from simstudy.util.arrays import Floats

# A fit is aliased if its prey peaks are closer than this many median sampling intervals.
LEAST_PERIOD = 3.0
# A turn counts once the prey has moved back by this factor; less is rounding error at an equilibrium.
_TURN = 1 + 1e-6


@compiled(RESIDUALS_SIGNATURE)
def _peak_gaps(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    """For each leg, the shortest time from a prey peak that is passed in it back to the peak before."""
    block, lanes, pace, out = batch
    rising = np.zeros(LANES, np.bool_)
    extreme, extreme_time, last_peak = np.empty(LANES), np.empty(LANES), np.empty(LANES)
    time = 0.0
    for leg in range(len(legs)):
        steps = begin_leg(legs, leg, block, lanes, pace)
        fill(out, leg * LANES, lanes, np.inf)
        # A manipulation can make a peak that is no part of a cycle.
        if legs[leg, FRESH] or legs[leg, CARRIED] != 1 or legs[leg, CARRIED + 1] != 1:
            for lane in range(lanes):
                rising[lane] = False
                extreme[lane] = block[PREY + lane]
                last_peak[lane] = -np.inf
        for _ in range(steps):
            advance(block, lanes, 1)
            time += block[STEP]
            for lane in range(lanes):
                prey = block[PREY + lane]
                if rising[lane] and prey * _TURN < extreme[lane]:
                    gap = extreme_time[lane] - last_peak[lane]
                    out[leg * LANES + lane] = min(out[leg * LANES + lane], gap)
                    rising[lane] = False
                    last_peak[lane] = extreme_time[lane]
                elif prey > extreme[lane] * _TURN:
                    rising[lane] = True
                if rising[lane] == (prey > extreme[lane]):
                    extreme[lane], extreme_time[lane] = prey, time


PEAK_GAPS = Residuals(_peak_gaps, "path", per_leg=1)
