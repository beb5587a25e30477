"""Where a fitted model puts the populations, between the samples and after them.

Many paths are simulated, each with a plausible set of parameters. At every reading an ensemble Kalman
smoother moves them, and their recent past, towards it. After the last reading they run free.
"""

import itertools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simstudy.errors import InputError
from simstudy.experiment.readings import LEAST_ERROR, Reading, behind, observe
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.swarm import JarPaths
from simstudy.inference.filtering import Filtered
from simstudy.inference.jar_estimates import log_factors, with_factors
from simstudy.util.arrays import Bools, Floats, Ints
from simstudy.util.central import TAIL, central
from simstudy.util.progress import waiting
from simstudy.util.seeds import rng_from
from simstudy.util.steps import announce

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.plots.band_figures import Bands

MOST_TIMES = 10_000
_TIMES_AT_ONCE = 250  # the work on each takes several copies of its paths
_POINTS_DRAWN = 300
_LOOKS_IN_AN_INTERVAL, _MOST_LOOKS = 4, 1000
_MEMBERS, _LEAST_MEMBERS = 2000, 20
MOST_INTERVALS = 2000
# A reading corrects the paths this many samples back. Further back, it would add only the ensemble's own noise.
_SAMPLES_BACK = 4
# While there are readings, a path that strays this far from them is held, so that it does not swamp the covariances.
_FURTHEST = 1e3


def checked_times(times: ArrayLike, problem: Problem) -> Floats:
    try:
        wanted = np.atleast_1d(np.array(times, dtype=float))
    except (TypeError, ValueError):
        raise InputError("times must be numbers on the series' own clock; convert dates to those") from None
    if wanted.ndim != 1 or not 0 < len(wanted) <= MOST_TIMES or not np.isfinite(wanted).all():
        raise InputError(f"times must be a flat list of 1 to {MOST_TIMES:,} finite numbers")
    first = problem.experiment.time.min()
    last = problem.experiment.time.max() + MOST_INTERVALS * problem.interval
    if wanted.min() < first or wanted.max() > last:
        raise InputError(
            f"a prediction begins at the first sample, and ends at most {MOST_INTERVALS:,} sampling intervals "
            f"after the last; give times from {first:g} to {last:g}"
        )
    for jar in problem.experiment.jars:
        problem.model.check_times(wanted[wanted >= jar.time[0]], jar.time[0], "the prediction")
    return wanted


@dataclass(frozen=True)
class Forecaster:
    problem: Problem
    draws: Sequence[Mapping[str, float]]
    """Sets of parameters, each with its noise."""
    filtered: Filtered | None
    """Says which readings to pass over, and where a species has died out."""
    others: Sequence[tuple["Forecaster", float]] = ()
    """Other models of the same readings, each with its share of the paths. This one has the rest."""

    @property
    def discounted(self) -> Bools:
        return self.filtered.discounted if self.filtered else np.zeros_like(self.problem.predicted)

    @cached_property
    def _log_factors(self) -> tuple[Floats, Floats]:
        return log_factors(self.problem, self.draws)

    def _swarm(self, jar: int, rng: np.random.Generator) -> JarPaths:
        """Where parameters differ by chance, with the jar's own."""
        draws, random = self.draws, self.problem.assumptions.random
        if random:
            means, sds = (each[:, jar] for each in self._log_factors)
            draws = [with_factors(each, random, logs) for each, logs in zip(draws, rng.normal(means, sds), strict=True)]
        return JarPaths(self.problem, jar, draws, _MEMBERS)

    @cached_property
    def usual_states(self) -> Floats:
        """The guide's, as (sample, species). A species that nobody counted stands at its fitted start."""
        problem = self.problem
        states = self.problem.guide.states.copy()
        for species in np.flatnonzero(np.isnan(problem.experiment.readings).all(axis=0)):
            jars = itertools.product(range(len(problem.experiment.jars)), self.draws)
            starts = np.array([problem.in_jar(jar, each)[problem.model.starts[species]] for jar, each in jars])
            if starts.any():
                states[:, species] = np.median(starts[starts > 0])
        return states

    @waiting("Predicting")
    def predict(self, times: ArrayLike | None, observed: bool, seed: int) -> "xr.Dataset":
        """See `Fit.predict`."""
        import xarray as xr  # slow to import

        experiment = self.problem.experiment
        rng = rng_from(seed)
        wanted = np.unique(experiment.time) if times is None else checked_times(times, self.problem)
        by_jar = [self._quantiles(jar, wanted, observed, rng) for jar in range(len(experiment.jars))]
        quantiles = zip(("median", "low", "high"), np.stack([each for each, _ in by_jar], axis=1), strict=True)
        found = xr.Dataset(
            {name: (("jar", "time", "species"), each) for name, each in quantiles},
            coords={"jar": list(experiment.names), "time": wanted, "species": list(experiment.species)},
            attrs={"model": self.problem.model.name, "parameter_sets": len(self.draws)},
        ).assign_attrs(share_of_paths_lost=max(lost for _, lost in by_jar))
        return found.isel(jar=0, drop=True) if experiment.form == "series" else found

    @waiting("Predicting")
    def bands(self, times: ArrayLike | None = None) -> "Bands":
        """For a figure, from each jar's first sample to the last of `times`."""
        from simstudy.plots.band_figures import Band, Bands  # matplotlib is slow to import

        jars = self.problem.experiment.jars
        rng = rng_from(0)
        bands = []
        for jar, series in enumerate(jars):
            end = series.time[-1] if times is None else checked_times(times, self.problem).max()
            grid = np.union1d(self._between(series.time[0], end, _POINTS_DRAWN // min(len(jars), 4)), series.time)
            bands.append(Band(grid, *self._quantiles(jar, grid, True, rng)[0]))
        return Bands(bands, self.discounted)

    def band_at(self, jar: int, time: float) -> Floats:
        """For a new reading: the median, and the low and high end of the 95% band, by species."""
        return self._quantiles(jar, np.array([time]), True, rng_from(0))[0][:, 0]

    def lowest(self, jar: int, within: float, rng: np.random.Generator) -> Floats:
        """How low each path gets so long after the jar's last sample, as (member, species); NaN if it ran away."""
        swarm = self._swarm(jar, rng)
        looks = int(min(_LOOKS_IN_AN_INTERVAL * within / self.problem.interval + 2, _MOST_LOOKS))
        return self._paths(swarm, swarm.series.time[-1] + self._between(0, within, looks), rng).min(axis=0)

    def _between(self, begin: float, end: float, count: int) -> Floats:
        """Evenly spaced times, or a map's own steps."""
        return (
            begin + np.arange(int(end - begin + 1e-6) + 1, dtype=float)
            if self.problem.model.is_map
            else np.linspace(begin, end, count, dtype=float)
        )

    def _quantiles(self, jar: int, times: Floats, observed: bool, rng: np.random.Generator) -> tuple[Floats, float]:
        """The median and a 95% band as (3, time, species), NaN before the jar begins; and the share that ran away."""
        series = self.problem.experiment.jars[jar]
        begun = times >= series.time[0]
        quantiles = np.full((3, len(times), len(series.species)), np.nan)
        by_model = []
        for each, share in ((self, 1 - sum(share for _, share in self.others)), *self.others):
            announce(f"{each.problem.model.name}, jar {jar + 1} of {len(self.problem.experiment.jars)}")
            swarm = each._swarm(jar, rng)
            kept = slice(round(share * _MEMBERS))
            by_model.append((each._paths(swarm, times[begun], rng)[:, kept], swarm.cvs[kept], swarm.sds[kept]))
        paths, cvs, sds = by_model[0]
        if self.others:
            paths, cvs, sds = (np.concatenate(each, axis=-2) for each in zip(*by_model, strict=True))
        is_lost = np.isnan(paths.max(axis=0, initial=0)).any(axis=1)
        places = np.flatnonzero(begun) if not is_lost.all() else np.empty(0, int)
        for first in range(0, len(places), _TIMES_AT_ONCE):
            part, at = paths[first : first + _TIMES_AT_ONCE], places[first : first + _TIMES_AT_ONCE]
            shown = self._read(jar, part, cvs, sds, rng) if observed else part
            quantiles[0, at] = np.median(part[:, ~is_lost], axis=1)
            quantiles[1:, at] = central(shown[:, ~is_lost], axis=1)
        lost = float(is_lost.mean())
        if lost > TAIL:
            name = self.problem.model.name
            warnings.warn(f"{lost:.0%} of the paths of {name} ran away, and are not in the band", stacklevel=6)
        return quantiles, lost

    def _paths(self, swarm: JarPaths, times: Floats, rng: np.random.Generator) -> Floats:
        """As (time, member, species), and NaN for a member that ran away."""
        series = swarm.series
        grid = np.union1d(times, swarm.series.time)
        samples = {at: sample for sample, at in enumerate(np.searchsorted(grid, series.time).tolist())}
        known, rows = self.usual_states, swarm.rows
        count = len(series.species)
        limits = np.array([known.min(axis=0) / _FURTHEST, known.max(axis=0) * _FURTHEST])
        limits[:, self.problem.dynamics.behind_formulas] = [[0], [np.inf]]
        discounted = self.discounted[rows]
        alive = self.filtered.alive[rows] if self.filtered else np.ones(series.readings.shape)
        hardiness = rng.random((_MEMBERS, count))

        first = swarm.start(discounted[0], rng)
        paths = np.repeat(first[None], len(grid), axis=0)
        for at in range(1, len(grid)):
            paths[at] = paths[at - 1]
            swarm.ensemble.advance(paths[at], grid[at - 1], grid[at], rng)
            paths[at, ~np.isfinite(paths[at]).all(axis=1)] = np.nan
            sample = samples.get(at)
            if sample is None or self.problem.method.whole_path:
                continue
            paths[at, :, :count] *= hardiness < alive[sample]
            recent = paths[np.searchsorted(grid, series.time[max(sample - _SAMPLES_BACK, 0)]) : at + 1]
            np.clip(recent[..., :count], *limits, out=recent[..., :count], where=recent[..., :count] > 0)
            for species, reading in swarm.readings(sample):
                expected = swarm.counts(recent[-1], grid[at])[:, species]
                if self.problem.experiment.is_additive:
                    _take_in_additive(
                        reading.level * self.problem.experiment.unit, expected, recent, swarm.sds[:, species], rng
                    )
                elif not discounted[sample, species]:
                    _take_in(reading, expected, recent, swarm.cvs[:, species], rng)
        return swarm.counts(_moved_up(paths, np.searchsorted(grid, times)), times)

    def _read(self, jar: int, paths: Floats, cvs: Floats, sds: Floats, rng: np.random.Generator) -> Floats:
        """New readings as densities. A count is made in a typical volume of its jar."""
        experiment = self.problem.experiment
        sampled = np.ma.median(np.ma.masked_invalid(experiment.sampled[experiment.rows[jar]]), axis=0).filled(np.nan)
        return observe(paths, cvs, rng, sampled=sampled, sd=sds) / np.nan_to_num(sampled, nan=1)


def _moved_up(paths: Floats, wanted: Ints) -> Floats:
    """paths[wanted], without a copy where they are in order."""
    if (np.diff(wanted) <= 0).any():
        return paths[wanted]
    for row, source in enumerate(wanted):
        paths[row] = paths[source]
    return paths[: len(wanted)]


def _take_in(reading: Reading, medians: Floats, recent: Floats, cvs: Floats, rng: np.random.Generator) -> None:
    """Move the paths in place. Each sees the reading with an error of its own, which keeps their spread right."""
    there = np.flatnonzero(medians > 0)
    if len(there) < _LEAST_MEMBERS:
        return
    noise = np.sqrt(np.log1p(cvs[there] ** 2)) * rng.standard_normal(len(there))
    expected = np.log(medians[there]) + noise
    surprises = expected - expected.mean()
    variance = expected.var() + LEAST_ERROR
    # A count or a zero leaves open what density was read, so each path gets a draw of that.
    drawn, log_weights = behind(reading, np.full(len(there), expected.mean()), variance, rng)
    read = rng.choice(drawn, len(there), p=special.softmax(log_weights))
    for part in np.split(recent, range(_TIMES_AT_ONCE, len(recent), _TIMES_AT_ONCE)):
        logs = np.ma.log(part[:, there])  # masked where a species is absent
        deviations = (logs - logs.mean(axis=1, keepdims=True)).filled(0)
        gains = np.einsum("tms,m->ts", deviations, surprises) / (len(there) * variance)
        part[:, there] *= np.exp(gains[:, None, :] * (read - expected)[None, :, None])


def _take_in_additive(reading: float, medians: Floats, recent: Floats, sds: Floats, rng: np.random.Generator) -> None:
    """The same for an error that is added. The abundances themselves are moved then, and not their logarithms."""
    there = np.flatnonzero(medians > 0)
    if len(there) < _LEAST_MEMBERS:
        return
    expected = medians[there] + sds[there] * rng.standard_normal(len(there))
    surprises = expected - expected.mean()
    for part in np.split(recent, range(_TIMES_AT_ONCE, len(recent), _TIMES_AT_ONCE)):
        states = part[:, there]
        gains = np.einsum("tms,m->ts", states, surprises) / (surprises @ surprises or 1)
        changes = gains[:, None, :] * (reading - expected)[None, :, None] / np.where(states > 0, states, np.inf)
        part[:, there] *= np.where(
            changes >= -0.5, 1 + changes, -0.25 / np.minimum(changes, -0.5)
        )  # see positive_factor
