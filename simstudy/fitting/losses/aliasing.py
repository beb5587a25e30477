"""Find fits that cycle between the samples, where no data can contradict them.

A cycle that is about as short as the sampling interval can pass through almost any readings. So the fitted path is
followed step by step, and the time between the peaks of its first species is measured.
"""

from collections.abc import Callable

import numpy as np

from simstudy.fitting.legs import CARRIED, FRESH, SPECIES, begin_leg
from simstudy.fitting.losses.base import RESIDUALS_SIGNATURE, Batch, Residuals
from simstudy.native.jit import compiled
from simstudy.native.lanes import LANES, MOVE, STATE, STEP, copy_row, fill
from simstudy.util.arrays import Floats

# A fit is aliased if those peaks are closer than this many median sampling intervals.
LEAST_PERIOD = 3.0
# A turn counts once the species has moved back by this factor; less is rounding error at an equilibrium.
_TURN = 1 + 1e-6
# Rows that only a filter uses otherwise.
_IS_RISING, _EXTREME, _EXTREME_TIME, _LAST_PEAK = range(MOVE, MOVE + 4 * LANES, LANES)


@compiled(RESIDUALS_SIGNATURE)
def _peak_gaps(advance: Callable[..., None], legs: Floats, cv: float, batch: Batch) -> None:
    """The shortest time from a peak to the next."""
    block, lanes, pace, out = batch
    fill(out, 0, lanes, np.inf)
    time = 0.0
    for leg in range(len(legs)):
        steps = begin_leg(advance, legs, leg, block, lanes, pace)
        starts_anew = legs[leg, FRESH] != 0
        for species in range(int(legs[leg, SPECIES])):  # a manipulation can make a peak that is no part of a cycle
            starts_anew |= legs[leg, CARRIED + species] != 1
        if starts_anew:
            copy_row(block, STATE, block, _EXTREME, lanes)
            for row, value in ((_IS_RISING, 0.0), (_EXTREME_TIME, time), (_LAST_PEAK, -np.inf)):
                fill(block, row, lanes, value)
        for _ in range(steps):
            advance(block, lanes, 1)
            time += block[STEP]
            for lane in range(lanes):
                level, extreme, then = block[STATE + lane], block[_EXTREME + lane], block[_EXTREME_TIME + lane]
                was_rising, last_peak, least = block[_IS_RISING + lane] > 0, block[_LAST_PEAK + lane], out[lane]
                has_peaked = was_rising & (level * _TURN < extreme)
                is_rising = (was_rising | (level > extreme * _TURN)) & (not has_peaked)
                goes_further = is_rising == (level > extreme)
                out[lane] = then - last_peak if has_peaked & (then - last_peak < least) else least
                block[_LAST_PEAK + lane] = then if has_peaked else last_peak
                block[_IS_RISING + lane] = 1.0 if is_rising else 0.0
                block[_EXTREME + lane] = level if goes_further else extreme
                block[_EXTREME_TIME + lane] = time if goes_further else then


PEAK_GAPS = Residuals(_peak_gaps, "path", per_species=0, overall=1)
