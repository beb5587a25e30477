"""Feeding trials as legs that follow those of the jars, so that one likelihood has both."""

import math
from collections.abc import Callable

import numpy as np

from simstudy.experiment.feeding import FeedingTrials
from simstudy.experiment.kills import best_log_likelihood, poisson_deviance
from simstudy.experiment.weighing import LOG_SPREAD, SCORE
from simstudy.fitting import legs
from simstudy.fitting.losses.base import Batch
from simstudy.native.jit import helper
from simstudy.native.lanes import DISPERSION, PREY, STEP, fill
from simstudy.native.vector_math import log
from simstudy.util.arrays import Floats

# In place of a filter's further columns. The prey's column of OBSERVED has the kills.
_OFFERED = legs.COUNT  # the prey that may be eaten; NaN if they are replaced
_KILLS_PER_DROP = legs.COUNT + 1  # what turns the fall of the prey's density into kills
_AT_BEST = legs.COUNT + 2
_PACED = legs.COUNT + 3  # it gets as many steps as a leg of this duration
# Prey that are replaced are followed only until about this share has gone, and the kills are scaled up.
_SLIGHT_DROP = 1e-5
_LOG_2PI = math.log(2 * math.pi)


def feeding_legs(trials: FeedingTrials, interval: float) -> Floats:
    """`interval` is the time between the samples of the series, by which the steps are set."""
    table = legs.blank(len(trials), species=2, width=legs.SETTINGS)
    depletion = trials.eaten / trials.prey
    followed = _SLIGHT_DROP / np.maximum(depletion, depletion.mean()) if trials.replaced else 1.0
    table[:, legs.DURATION] = followed * trials.duration
    table[:, legs.START : legs.START + 2] = trials.densities
    table[:, legs.OBSERVED], table[:, legs.SAMPLE] = trials.eaten, legs.FEEDING
    table[:, _OFFERED] = np.nan if trials.replaced else trials.prey
    table[:, _KILLS_PER_DROP] = trials.volume / followed
    table[:, _AT_BEST] = best_log_likelihood(trials.eaten, None if trials.replaced else trials.prey)
    table[:, _PACED] = interval * (1e-6 if trials.replaced else 0.25 + 2 * depletion)
    return table


@helper
def weigh_trial(advance: Callable[..., None], table: Floats, leg: int, batch: Batch, scale: Floats) -> None:
    """Leave its likelihood in a scale, as `experiment.weighing` does that of a reading."""
    block, lanes, pace, _ = batch
    row = table[leg]
    left = scale[SCORE:]
    start = row[legs.START]
    eaten = row[legs.OBSERVED]
    offered = row[_OFFERED]
    legs.set_up_leg(table, leg, block, lanes, pace)
    steps = math.ceil(row[_PACED] * pace)
    fill(block, STEP, lanes, row[legs.DURATION] / steps)
    fill(left, 0, lanes, start)
    for _ in range(steps):
        advance(block, lanes, 1)
        for lane in range(lanes):
            # A step that overshoots, and so ends below 0 or above its start, has eaten the last prey.
            left[lane] = block[PREY + lane] if 0 < block[PREY + lane] <= left[lane] else 0.0
            block[PREY + lane] = max(left[lane], 1e-30)
    for lane in range(lanes):
        expected = (start - left[lane]) * row[_KILLS_PER_DROP]
        dispersion = block[DISPERSION + lane]
        deviance = poisson_deviance(eaten, expected)
        if not math.isnan(offered):
            deviance += poisson_deviance(offered - eaten, left[lane] * row[_KILLS_PER_DROP])
        scale[SCORE + lane] = math.copysign(math.sqrt(deviance / dispersion), eaten - expected)
        scale[LOG_SPREAD + lane] = log(dispersion) - 2 * row[_AT_BEST] - _LOG_2PI
