"""Find fits that cycle between the samples, where no data can contradict them.

A cycle that is about as short as the sampling interval can pass through almost any readings. So the fitted path is
followed step by step, and the time between the peaks of its first species is measured.
"""

from collections.abc import Callable

import numpy as np

from simstudy.fitting.legs import CARRIED, FRESH, SPECIES, begin_leg
from simstudy.fitting.losses.base import RESIDUALS_SIGNATURE, Batch, Residuals
from simstudy.native.jit import compiled
from simstudy.native.lanes import LANES, STATE, STEP, fill
from simstudy.util.arrays import Floats

# A fit is aliased if those peaks are closer than this many median sampling intervals.
LEAST_PERIOD = 3.0
# A turn counts once the species has moved back by this factor; less is rounding error at an equilibrium.
_TURN = 1 + 1e-6


@compiled(RESIDUALS_SIGNATURE)
def _peak_gaps(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    """The shortest time from a peak to the next."""
    block, lanes, pace, out = batch
    rising = np.zeros(LANES, np.bool_)
    extreme, extreme_time, last_peak = np.empty(LANES), np.empty(LANES), np.empty(LANES)
    time = 0.0
    fill(out, 0, lanes, np.inf)
    for leg in range(len(legs)):
        steps = begin_leg(advance, legs, leg, block, lanes, pace)
        starts_anew = legs[leg, FRESH] != 0
        for species in range(int(legs[leg, SPECIES])):  # a manipulation can make a peak that is no part of a cycle
            starts_anew |= legs[leg, CARRIED + species] != 1
        if starts_anew:
            for lane in range(lanes):
                rising[lane] = False
                extreme[lane] = block[STATE + lane]
                last_peak[lane] = -np.inf
        for _ in range(steps):
            advance(block, lanes, 1)
            time += block[STEP]
            for lane in range(lanes):
                level = block[STATE + lane]
                if rising[lane] and level * _TURN < extreme[lane]:
                    gap = extreme_time[lane] - last_peak[lane]
                    out[lane] = min(out[lane], gap)
                    rising[lane] = False
                    last_peak[lane] = extreme_time[lane]
                elif level > extreme[lane] * _TURN:
                    rising[lane] = True
                if rising[lane] == (level > extreme[lane]):
                    extreme[lane], extreme_time[lane] = level, time


PEAK_GAPS = Residuals(_peak_gaps, "path", per_species=0, overall=1)
