"""A series as a table of legs. Each leg is one prediction: where it starts, for how long, what was seen."""

import math

import numpy as np

from simstudy.experiment.series import Manipulation, Series
from simstudy.fitting.smoothing import sampling_interval, smooth_logs
from simstudy.native.jit import helper, inlined
from simstudy.native.lanes import LANES, PREY, STEP, copy_row, fill, multiply
from simstudy.util.arrays import Floats, Ints

# Columns. A pair is prey, then predator.
DURATION = 0
START = 1  # a pair; NaN carries on from the end of the leg before
OBSERVED = 3  # a pair; NaN is missing
LOG_OBSERVED = 5  # a pair
CARRIED = 7  # a pair: the factor on what is carried on, and 0 where START takes its place
FRESH = 9  # whether a new prediction begins here
SAMPLE = 10  # the sample at which the leg ends; -1 if it ends at a manipulation, and FEEDING for a feeding trial
FEEDING = -2
# The further columns of a filter's legs. There OBSERVED may be 0, and LOG_OBSERVED is a reading's `level`.
COUNT = 11  # a pair; NaN for a density
START_VARIANCE = 13  # a pair: of a start that comes from a reading, besides that of cv; NaN if it is exact
DYING = 15  # a pair: the chance that the species dies out at the end of the leg
SLIP_SHARE, STATES = 17, 18
# After those come any number of settings, each of three columns. One is made as its leg begins: the block's row to
# set, or NO_ROW to end the list; the row to copy into it, or NO_ROW; and otherwise the value that it gets.
SETTINGS, NO_ROW = 19, -1


def whole_path(series: Series, horizon: int) -> Floats:
    """One leg to each sample, all on one path. The first has no length."""
    targets = np.arange(len(series))
    legs = _table(series, np.maximum(targets - 1, 0), targets, np.full((len(series), 2), np.nan), series.abundances)
    legs[1:, FRESH] = False
    return _cut_at_manipulations(series, legs)


def at_states(states: Floats) -> Floats:
    """Legs of no length, which only set the block to each of these states."""
    legs = np.zeros((len(states), COUNT))
    legs[:, START : START + 2] = states
    return legs


def steps_ahead(series: Series, horizon: int) -> Floats:
    """A leg to each sample from the one `horizon` samples before it."""
    origins, targets = origins_and_targets(series, horizon)
    legs = _table(series, origins, targets, series.interpolated[origins], series.abundances[targets])
    return _cut_at_manipulations(series, legs)


def between_samples(series: Series) -> Floats:
    """A leg between neighbouring samples, with their geometric mean as start and their ratio as seen."""
    known = series.interpolated
    targets = np.arange(1, len(series))
    legs = _table(series, targets - 1, targets, np.sqrt(known[:-1]) * np.sqrt(known[1:]), known[1:] / known[:-1])
    return legs[~np.isnan(legs).any(axis=1) & series.undisturbed(series.time[:-1], series.time[1:])]


def smoothed(series: Series, horizon: int) -> Floats:
    """A leg of one sampling interval at each inner sample: the smoothed state, and the change by its slope."""
    interval = sampling_interval(series)
    samples = np.arange(len(series))
    levels, slopes = smooth_logs(series, interval)
    changes = np.where(np.isnan(series.abundances), np.nan, np.exp(interval * slopes))
    legs = _table(series, samples, samples, np.exp(levels), changes)
    legs[:, DURATION] = interval
    # A slope at the end of a stretch is mostly noise.
    known = np.isfinite(levels.sum(axis=1))
    return legs[1:-1][known[:-2] & known[1:-1] & known[2:] & series.undisturbed(series.time[:-2], series.time[2:])]


def count_predicted(legs: Floats) -> int:
    return int(np.isfinite(legs[:, OBSERVED : OBSERVED + 2]).sum())


def origins_and_targets(series: Series, horizon: int) -> tuple[Ints, Ints]:
    """The indices of the samples that predictions start from and end at.

    A start needs both species. Where one is missing, the prediction starts from the last complete
    sample before, so no other value is lost.
    """
    known = series.interpolated if series.is_staggered else series.abundances
    index = np.arange(len(series))
    last_complete = np.maximum.accumulate(np.where(np.isnan(known).any(axis=1), -1, index))
    origins = last_complete[:-horizon]
    targets = index[horizon:]
    usable = (origins >= 0) & ~np.isnan(series.abundances[targets]).all(axis=1)
    return origins[usable], targets[usable]


def automatic_horizon(series: Series) -> int:
    """The first lag at which both species' autocorrelation is below 0.5."""
    values = series.interpolated
    centred = np.nan_to_num(values / np.nanmean(values, axis=0) - 1)
    half_variance = 0.5 * (centred**2).sum(axis=0)
    for lag in range(1, len(series)):
        covariance = (centred[lag:] * centred[:-lag]).sum(axis=0)
        if ((covariance < half_variance) | (half_variance == 0)).all():
            return lag
    return 1


def _table(series: Series, origins: Ints, targets: Ints, starts: Floats, observed: Floats) -> Floats:
    durations = series.time[targets] - series.time[origins]
    carried = np.isnan(starts)
    fresh = np.ones(len(targets))
    return np.column_stack((durations, starts, observed, np.log(observed), carried, fresh, targets))


def _cut_at_manipulations(series: Series, legs: Floats) -> Floats:
    """Cut each leg that passes a manipulation in two: one that ends there unseen, and one that begins with it."""
    if not series.manipulations:
        return legs
    pieces = []
    for leg in legs:
        end = series.time[int(leg[SAMPLE])]
        begin = series.time[np.abs(series.time - (end - leg[DURATION])).argmin()]  # free of rounding error
        for each in series.manipulations:
            if begin <= each.time < end:
                before, leg = _cut(leg, each, begin, end)
                begin = each.time
                pieces.append(before)
        pieces.append(leg)
    return np.array(pieces)


def _cut(leg: Floats, manipulation: Manipulation, begin: float, end: float) -> tuple[Floats, Floats]:
    before, after = leg.copy(), leg.copy()
    before[DURATION] = manipulation.time - begin
    before[OBSERVED : LOG_OBSERVED + 2] = np.nan
    before[SAMPLE] = -1

    after[DURATION] = end - manipulation.time
    after[FRESH] = False
    after[START : START + 2], after[CARRIED : CARRIED + 2] = np.nan, 1
    after[START + manipulation.column] = manipulation.set or np.nan
    after[CARRIED + manipulation.column] = manipulation.scale or 0
    return before, after


@helper
def _make_settings(settings: Floats, block: Floats, lanes: int) -> None:
    for first in range(0, len(settings), 3):
        row = int(settings[first])
        source = int(settings[first + 1])
        if row == NO_ROW:
            return
        if source == NO_ROW:
            fill(block, row, lanes, settings[first + 2])
        else:
            copy_row(block, source, block, row, lanes)


@inlined
def begin_leg(legs: Floats, leg: int, block: Floats, lanes: int, pace: float) -> int:
    """Set the block up for a leg at `pace` steps per unit of time, and return its number of steps."""
    for species in range(2):
        if not math.isnan(legs[leg, START + species]):
            fill(block, PREY + species * LANES, lanes, legs[leg, START + species])
        elif legs[leg, CARRIED + species] != 1:
            multiply(block, PREY + species * LANES, lanes, legs[leg, CARRIED + species])
    if legs.shape[1] > SETTINGS:
        _make_settings(legs[leg, SETTINGS:], block, lanes)
    # Paces are often whole steps per interval; rounding error must not add one.
    steps = math.ceil(legs[leg, DURATION] * pace * (1 - 1e-9))
    fill(block, STEP, lanes, legs[leg, DURATION] / max(steps, 1))
    return steps
