"""Where a fitted model puts the populations, between the samples and after them.

Many paths are simulated, each with a plausible set of parameters. At every count an ensemble Kalman
smoother moves them, and their recent past, towards it. After the last count they run free.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from simstudy.arrays import Floats
from simstudy.errors import InputError
from simstudy.fitting.objective import Problem
from simstudy.models.model import INITIAL_STATE
from simstudy.models.paths import fastest_rate
from simstudy.series import Series
from simstudy.simulation.ensemble import Ensemble
from simstudy.simulation.noise import log_variance
from simstudy.simulation.world import with_start

MOST_TIMES = 10_000
_MEMBERS = 2000
_MOST_INTERVALS = 2000
_SHOCKS_PER_INTERVAL, _MOST_STEPS_PER_INTERVAL = 6, 2000
# A count corrects the paths this many samples back. Further back, it would add only the ensemble's own noise.
_SAMPLES_BACK = 4
# While there are counts, a path that strays this far from them is held, so that it does not swamp the covariances.
_FURTHEST = math.log(1e3)


def checked_times(times: ArrayLike, series: Series, interval: float) -> Floats:
    try:
        wanted = np.atleast_1d(np.array(times, dtype=float))
    except (TypeError, ValueError):
        raise InputError("times must be numbers on the series' own clock; convert dates to those") from None
    if wanted.ndim != 1 or not 0 < len(wanted) <= MOST_TIMES or not np.isfinite(wanted).all():
        raise InputError(f"times must be a flat list of 1 to {MOST_TIMES:,} finite numbers")
    first, last = series.time[0], series.time[-1] + _MOST_INTERVALS * interval
    if wanted.min() < first or wanted.max() > last:
        raise InputError(
            f"a prediction begins at the first sample, and ends at most {_MOST_INTERVALS:,} sampling intervals "
            f"after the last; give times from {first:g} to {last:g}"
        )
    return wanted


def log_paths(
    problem: Problem, draws: Sequence[Mapping[str, float]], times: Floats, observed: bool, rng: np.random.Generator
) -> Floats:
    """As (time, member, species), and NaN for a member that ran away. Each draw has a sigma and a cv too.

    With `observed` they are the logarithms of new counts, and otherwise those of the populations.
    """
    series = problem.series
    members = [draws[index % len(draws)] for index in range(_MEMBERS)]
    error_sds = np.sqrt([log_variance(each["cv"]) for each in members])[:, None]
    ensemble = _ensemble(problem, members, len(draws))
    grid = np.unique([*times, *series.time, *(each.time for each in series.manipulations)])
    samples = {at: sample for sample, at in enumerate(np.searchsorted(grid, series.time).tolist())}
    guide = np.log(problem.guide.abundances)
    limits = np.nanmin(guide, axis=0) - _FURTHEST, np.nanmax(guide, axis=0) + _FURTHEST

    logs = np.empty((len(grid), _MEMBERS, 2))
    starts = np.log([[with_start(each, series)[name] for name in INITIAL_STATE] for each in draws])
    logs[0] = np.resize(starts, (_MEMBERS, 2))
    # A start that is no parameter is as uncertain as the count that it comes from.
    is_counted = np.array([name not in draws[0] for name in INITIAL_STATE])
    logs[0] += is_counted * error_sds * rng.standard_normal(logs[0].shape)
    for at in range(1, len(grid)):
        states = np.exp(logs[at - 1])
        for each in series.manipulations:
            if each.time == grid[at - 1]:
                states = np.array(list(map(each.apply, states)))
        with np.errstate(invalid="ignore", over="ignore"):
            logs[at] = np.log(ensemble.advanced(states, grid[at] - grid[at - 1], rng))
        logs[at, ~np.isfinite(logs[at]).all(axis=1)] = np.nan
        if at in samples and not problem.method.whole_path:
            since = np.searchsorted(grid, series.time[max(samples[at] - _SAMPLES_BACK, 0)])
            recent = np.clip(logs[since : at + 1], *limits, out=logs[since : at + 1])
            _take_in(np.log(series.abundances[samples[at]]), recent, error_sds[:, 0], rng)

    logs = logs[np.searchsorted(grid, times)]
    return logs + error_sds * rng.standard_normal(logs.shape[1:]) if observed else logs


def _ensemble(problem: Problem, members: Sequence[Mapping[str, float]], different: int) -> Ensemble:
    fastest = max(fastest_rate(problem.model, each, problem.probes) for each in members[:different])
    steps_per_interval = np.clip(2 * fastest * problem.interval, 1, _MOST_STEPS_PER_INTERVAL)
    return Ensemble(
        problem.model,
        parameters=np.array([problem.model.vector(each) for each in members]),
        sigmas=np.array([each["sigma"] for each in members]),
        longest_step=problem.interval / steps_per_interval,
        time_between_shocks=problem.interval / _SHOCKS_PER_INTERVAL,
    )


def _take_in(log_counts: Floats, recent: Floats, error_sds: Floats, rng: np.random.Generator) -> None:
    """Move the paths in place. Each sees the count with an error of its own, which keeps their spread right."""
    alive = np.flatnonzero(np.isfinite(recent[-1, :, 0]))
    if len(alive) < 2:
        return
    for species in np.flatnonzero(np.isfinite(log_counts)):
        paths = recent[:, alive]
        expected = paths[-1, :, species] + error_sds[alive] * rng.standard_normal(len(alive))
        surprises = expected - expected.mean()
        gains = np.einsum("tms,m->ts", paths, surprises) / max(surprises @ surprises, 1e-300)
        recent[:, alive] = paths + gains[:, None, :] * (log_counts[species] - expected)[None, :, None]
