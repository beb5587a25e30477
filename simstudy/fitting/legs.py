"""A series as a table of legs. Each leg is one prediction: where it starts, for how long, what was seen."""

import math

import numpy as np

from simstudy.arrays import Floats, Ints
from simstudy.native.jit import inlined
from simstudy.native.lanes import PREDATOR, PREY, STEP, fill
from simstudy.series import Series

# Columns. A pair is prey, then predator.
DURATION = 0
START = 1  # a pair; NaN carries on from the end of the leg before
OBSERVED = 3  # a pair; NaN is missing
LOG_OBSERVED = 5  # a pair


def whole_path(series: Series) -> Floats:
    """One leg to each sample, all on one path. The first has no length."""
    durations = np.diff(series.time, prepend=series.time[0])
    return _table(durations, np.full((len(series), 2), np.nan), series.abundances)


def steps_ahead(series: Series, horizon: int) -> Floats:
    """A leg to each sample from the one `horizon` samples before it."""
    origins, targets = origins_and_targets(series, horizon)
    durations = series.time[targets] - series.time[origins]
    return _table(durations, series.interpolated[origins], series.abundances[targets])


def between_samples(series: Series) -> Floats:
    """A leg between neighbouring samples, with their geometric mean as start and their ratio as seen."""
    known = series.interpolated
    legs = _table(np.diff(series.time), np.sqrt(known[:-1]) * np.sqrt(known[1:]), known[1:] / known[:-1])
    return legs[~np.isnan(legs).any(axis=1)]


def origins_and_targets(series: Series, horizon: int) -> tuple[Ints, Ints]:
    """The indices of the samples that predictions start from and end at.

    A start needs both species. Where one is missing, the prediction starts from the last complete
    sample before, so no other value is lost.
    """
    known = series.interpolated if needs_interpolated_starts(series) else series.abundances
    index = np.arange(len(series))
    last_complete = np.maximum.accumulate(np.where(np.isnan(known).any(axis=1), -1, index))
    origins, targets = last_complete[:-horizon], index[horizon:]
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


def needs_interpolated_starts(series: Series) -> bool:
    """Whether the species were mostly counted at different times, so that few samples could be starts."""
    present = ~np.isnan(series.abundances)
    return bool(present.all(axis=1).sum() < present.any(axis=1).sum() / 2)


def _table(durations: Floats, starts: Floats, observed: Floats) -> Floats:
    return np.column_stack((durations, starts, observed, np.log(observed)))


@inlined
def begin_leg(legs: Floats, leg: int, block: Floats, lanes: int, pace: float) -> int:
    """Set the block up for a leg at `pace` steps per unit of time, and return its number of steps."""
    if not math.isnan(legs[leg, START]):
        fill(block, PREY, lanes, legs[leg, START])
        fill(block, PREDATOR, lanes, legs[leg, START + 1])
    # Paces are often whole steps per interval; rounding error must not add one.
    steps = math.ceil(legs[leg, DURATION] * pace * (1 - 1e-9))
    fill(block, STEP, lanes, legs[leg, DURATION] / max(steps, 1))
    return steps
