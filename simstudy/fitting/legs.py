"""A series as a table of legs. Each leg is one prediction: where it starts, for how long, what was seen."""

import math
from collections.abc import Callable

import numpy as np

from simstudy.experiment.series import Manipulation, Series
from simstudy.fitting.smoothing import sampling_interval, smooth_logs
from simstudy.models.dynamics import Dynamics
from simstudy.models.kernels.first_states import as_bits, is_among, settle
from simstudy.native.jit import helper, inlined
from simstudy.native.lanes import (
    ERROR_VARIANCE,
    LANES,
    MOST_STATES,
    READING,
    STATE,
    STEP,
    WANTED,
    copy_row,
    covariance_row,
    fill,
    multiply,
)
from simstudy.native.vector_math import log
from simstudy.util.arrays import Floats, Ints

# Columns.
DURATION = 0
BEGIN = 1  # the time at which it does
FRESH = 2  # whether a new prediction begins here
SAMPLE = 3  # the sample at which the leg ends; -1 if it ends at a manipulation, and FEEDING for a feeding trial
FEEDING = -2
SPECIES, STATES = 4, 5  # how many there are
FORMULAS = 6  # the species that are read through formulas, as bits
UNIT = 7  # that of additive errors; 0 if the errors are those of logarithms
# Each of these is the first of a column for each species.
START = 8  # NaN carries on from the end of the leg before. That of a fresh leg is a reading, and any other a state
CARRIED = START + MOST_STATES  # the factor on what is carried on, and 0 where START takes its place
OBSERVED = CARRIED + MOST_STATES  # NaN is missing
LEVEL = OBSERVED + MOST_STATES  # the same on the scale of the errors: its logarithm, or in the UNIT
# The further columns of a filter's legs. There OBSERVED may be 0.
COUNT = LEVEL + MOST_STATES  # NaN for a density
START_VARIANCE = COUNT + MOST_STATES  # of a start that comes from a reading, besides its error's; NaN if it is exact
DYING = START_VARIANCE + MOST_STATES  # the chance that the species dies out at the end of the leg
SLIP_SHARE = DYING + MOST_STATES
OWN_FACTORS = SLIP_SHARE + 1  # how many of the last states are factors by which the jar's parameters differ
MORTAL, IS_MAP = OWN_FACTORS + 1, OWN_FACTORS + 2  # the species that die out with their last individual, as bits
FLOWS, MEMBERS, RESAMPLES, SHUFFLE = range(IS_MAP + 1, IS_MAP + 5)  # see filters/cloud.py
TOLD_STATE = SHUFFLE + 1  # if it is above 0, the filter tells of this state in place of the first species
# After those come any number of settings, each of three columns. One is made as its leg begins: the block's row to
# set, or NO_ROW to end the list; the row to copy into it, or NO_ROW; and otherwise the value that it gets.
SETTINGS, NO_ROW = TOLD_STATE + 1, -1


def by_species(legs: Floats, first: int) -> Floats:
    """A view of the columns that begin at this one."""
    return legs[:, first : first + (int(legs[0, SPECIES]) if len(legs) else MOST_STATES)]


def blank(count: int, species: int, width: int = COUNT) -> Floats:
    """Fresh legs of no length, on which nothing is seen."""
    legs = np.full((count, width), np.nan)
    legs[:, :START] = 0
    legs[:, FRESH] = True
    legs[:, SPECIES] = legs[:, STATES] = species
    return legs


def of_system(legs: Floats, dynamics: Dynamics) -> Floats:
    """The same table, which now knows of hidden states and of readings that are formulas."""
    legs[:, STATES] = len(dynamics.states)
    legs[:, FORMULAS] = as_bits(dynamics.behind_formulas)
    return legs


def whole_path(series: Series, horizon: int) -> Floats:
    """One leg to each sample, all on one path. The first has no length."""
    targets = np.arange(len(series))
    seen = series.abundances
    legs = _table(series, np.maximum(targets - 1, 0), targets, np.full_like(seen, np.nan), seen)
    legs[1:, FRESH] = False
    return _cut_at_manipulations(series, legs)


def at_states(states: Floats) -> Floats:
    """Legs of no length, which only set the block to each of these states."""
    legs = blank(*states.shape)
    legs[:, START : START + states.shape[1]] = states
    return legs


def steps_ahead(series: Series, horizon: int) -> Floats:
    """A leg to each sample from the one `horizon` samples before it."""
    origins, targets = origins_and_targets(series, horizon)
    legs = _table(series, origins, targets, series.interpolated[origins], series.abundances[targets])
    return _cut_at_manipulations(series, legs)


def one_ahead(series: Series, first_values: Floats) -> Floats:
    """A leg to each sample from the one before, for a system with hidden states. What was not read is carried on."""
    targets = np.arange(1, len(series))
    starts = np.vstack((first_values, series.abundances[1:-1]))
    return _cut_at_manipulations(series, _table(series, targets - 1, targets, starts, series.abundances[1:]))


def between_samples(series: Series, is_map: bool) -> Floats:
    """A leg between neighbouring samples, with their ratio as seen, from the state at which the rates hold.

    That is their geometric mean or, in a map, the first of them.
    """
    known = series.interpolated
    targets = np.arange(1, len(series))
    ratios = known[1:] / known[:-1]
    legs = _table(
        series, targets - 1, targets, known[:-1] if is_map else np.sqrt(known[:-1]) * np.sqrt(known[1:]), ratios
    )
    return legs[~np.isnan(ratios).any(axis=1) & series.undisturbed(series.time[:-1], series.time[1:])]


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
    return int(np.isfinite(by_species(legs, OBSERVED)).sum())


def origins_and_targets(series: Series, horizon: int) -> tuple[Ints, Ints]:
    """The indices of the samples that predictions start from and end at.

    A start needs all species. Where one is missing, the prediction starts from the last complete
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
    """The first lag at which every species' autocorrelation is below 0.5."""
    values = series.interpolated
    centred = np.nan_to_num(values / np.nanmean(values, axis=0) - 1)
    half_variance = 0.5 * (centred**2).sum(axis=0)
    for lag in range(1, len(series)):
        covariance = (centred[lag:] * centred[:-lag]).sum(axis=0)
        if ((covariance < half_variance) | (half_variance == 0)).all():
            return lag
    return 1


def _table(series: Series, origins: Ints, targets: Ints, starts: Floats, observed: Floats) -> Floats:
    legs = blank(len(targets), species := starts.shape[1])
    legs[:, BEGIN] = series.time[origins]
    legs[:, DURATION] = series.time[targets] - series.time[origins]
    legs[:, SAMPLE] = targets
    for first, values in (
        (START, starts),
        (CARRIED, np.isnan(starts)),
        (OBSERVED, observed),
        (LEVEL, np.log(observed)),
    ):
        legs[:, first : first + species] = values
    return legs


def _cut_at_manipulations(series: Series, legs: Floats) -> Floats:
    """Cut each leg that passes a manipulation in two: one that ends there unseen, and one that begins with it."""
    if not (series.manipulations and len(legs)):
        return legs
    pieces = []
    for leg in legs:
        end = series.time[int(leg[SAMPLE])]
        for each in series.manipulations:
            if leg[BEGIN] <= each.time < end:
                before, leg = _cut(leg, each, each.column_among(series.species), end)
                pieces.append(before)
        pieces.append(leg)
    return np.array(pieces)


def _cut(leg: Floats, manipulation: Manipulation, species: int, end: float) -> tuple[Floats, Floats]:
    before, after = leg.copy(), leg.copy()
    before[DURATION] = manipulation.time - leg[BEGIN]
    before[OBSERVED:COUNT] = np.nan
    before[SAMPLE] = -1

    after[BEGIN] = manipulation.time
    after[DURATION] = end - manipulation.time
    after[FRESH] = False
    after[START:CARRIED], after[CARRIED:OBSERVED] = np.nan, 1
    after[START + species] = manipulation.set or np.nan
    after[CARRIED + species] = manipulation.scale or 0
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
def set_up_leg(legs: Floats, leg: int, block: Floats, lanes: int, pace: float) -> int:
    """At `pace` steps per unit of time, and return its number of steps. Its starts are taken for states."""
    for species in range(int(legs[leg, SPECIES])):
        if not math.isnan(legs[leg, START + species]):
            fill(block, STATE + species * LANES, lanes, legs[leg, START + species])
        elif legs[leg, CARRIED + species] != 1:
            multiply(block, STATE + species * LANES, lanes, legs[leg, CARRIED + species])
    if legs.shape[1] > SETTINGS:
        _make_settings(legs[leg, SETTINGS:], block, lanes)
    # Paces are often whole steps per interval; rounding error must not add one.
    steps = math.ceil(legs[leg, DURATION] * pace * (1 - 1e-9))
    fill(block, STEP, lanes, legs[leg, DURATION] / max(steps, 1))
    return steps


@inlined
def begin_leg(kernel: Callable[..., None], legs: Floats, leg: int, block: Floats, lanes: int, pace: float) -> int:
    """As `set_up_leg`, with the states behind any starts that are formulas."""
    steps = set_up_leg(legs, leg, block, lanes, pace)
    if legs[leg, FORMULAS] and legs[leg, FRESH]:
        for state in range(int(legs[leg, STATES])):
            fill(block, covariance_row(state, state), lanes, 0.0)
            fill(block, ERROR_VARIANCE + state * LANES, lanes, 0.0)
        settle_starts(kernel, legs[leg], START, block, lanes)
    return steps


@helper
def settle_starts(kernel: Callable[..., None], leg: Floats, marks: int, block: Floats, lanes: int) -> None:
    """The block has readings in place of the states of those species that have a number in the columns of `marks`."""
    chosen = 0
    for species in range(int(leg[SPECIES])):
        if is_among(species, int(leg[FORMULAS])) and not math.isnan(leg[marks + species]):
            chosen += 1 << species
            for lane in range(lanes):
                block[WANTED + species * LANES + lane] = log(block[STATE + species * LANES + lane])
    if chosen:
        settle(kernel, block, lanes, int(leg[STATES]), chosen)


@inlined
def row_of_reading(legs: Floats, leg: int, species: int) -> int:
    """Where a block has what would be read of a species, once its kernel has run."""
    return (READING if is_among(species, int(legs[leg, FORMULAS])) else STATE) + species * LANES
