"""A rough picture of the populations, which sets the box of a search, its starts and the size of its steps."""

import math
import statistics
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import Series
from simstudy.fitting.legs import CARRIED, START, automatic_horizon, between_samples, by_species, whole_path
from simstudy.fitting.problem.ranges import Extra
from simstudy.fitting.smoothing import median_gap, sampling_interval
from simstudy.models.dynamics import TIME
from simstudy.models.noise_names import NoiseNames
from simstudy.models.system import System
from simstudy.models.units import input_scales
from simstudy.util.arrays import Bools, Floats, Ints

_START_FACTOR = 9.0
_UNLIKE = 10.0
_LEAST_SHARE = 0.01  # with additive errors, a reading below this share of the highest has no logarithm worth having


class Sizes(NamedTuple):
    """Of the populations. The lists are by species."""

    steepest: float
    means: list[float]
    highest: list[float]


@dataclass(frozen=True)
class Guide:
    experiment: Experiment
    _between: dict[bool, list[Floats]] = field(default_factory=dict, init=False, repr=False, compare=False)

    @cached_property
    def jars(self) -> list[Series]:
        """Positive densities. A species that a jar lacks, or in which it was never seen, stands at its mean."""
        experiment = self.experiment
        if not experiment.is_additive and all(_is_complete(jar) for jar in experiment.jars):
            return list(experiment.jars)
        guides = []
        for jar, rows in zip(experiment.jars, experiment.rows, strict=True):
            values = self._positive[rows]
            stands_in = ~experiment.present[rows] | np.isnan(values).all(axis=0)
            guides.append(jar.with_abundances(np.where(stands_in, self.typical_state, values)))
        return guides

    @cached_property
    def _positive(self) -> Floats:
        """A zero beside a sighting is half of the least that could be seen. Others say too little of where it was."""
        experiment = self.experiment
        if experiment.is_additive:
            lowest, highest = np.fmin.reduce(experiment.densities), np.fmax.reduce(np.abs(experiment.densities))
            return np.maximum(
                experiment.densities, np.fmax(-lowest, _LEAST_SHARE * np.where(highest, highest, experiment.unit))
            )
        values = np.where(experiment.densities == 0, experiment.least_seen / 2, experiment.densities)
        for rows in experiment.rows:
            for own, readings in zip(values[rows].T, experiment.readings[rows].T, strict=True):
                taken = np.flatnonzero(~np.isnan(readings))
                seen = readings[taken] > 0
                if seen.any():
                    own[taken[~(seen | np.append(seen[1:], False) | np.append(False, seen[:-1]))]] = np.nan
        return values

    @cached_property
    def typical_state(self) -> tuple[float, ...]:
        """The geometric means. A species that was never seen gets that of the others."""
        logs = np.log(self._positive)
        return tuple(math.exp(np.nanmean(each if np.isfinite(each).any() else logs)) for each in logs.T)

    @cached_property
    def states(self) -> Floats:
        """Of all samples at which all species are known."""
        states = np.concatenate([jar.interpolated for jar in self.jars])
        return states[~np.isnan(states).any(axis=1)]

    @cached_property
    def paths(self) -> Floats:
        """Legs along each jar, from its first values."""
        tables = [whole_path(jar, 0) for jar in self.jars]
        for jar, table in enumerate(tables):
            by_species(table, START)[0] = self.first_values(jar)
            by_species(table, CARRIED)[0] = 0
        return np.concatenate(tables)

    @cached_property
    def interval(self) -> float:
        """The median time between samples of the first species."""
        intervals = sorted(sampling_interval(jar) for jar in self.jars)
        return intervals[(len(intervals) - 1) // 2]

    @cached_property
    def memory(self) -> int:
        """The number of samples over which the first jar resembles itself."""
        return automatic_horizon(self.jars[0])

    @cached_property
    def _steepest(self) -> float:
        slopes = [0.0]
        for jar in self.jars:
            for values in jar.abundances.T:
                times = jar.time[~np.isnan(values)]
                logs = np.log(values[~np.isnan(values)])
                steepness = np.abs(np.diff(logs) / np.diff(times))
                slopes.append(steepness.max(initial=0, where=jar.undisturbed(times[:-1], times[1:])))
        if max(slopes) == 0:
            raise InputError("no species changes, so no rate can be fitted; give a series with dynamics")
        return float(max(slopes))

    @cached_property
    def _sizes(self) -> Sizes:
        logs = [np.log(own[~np.isnan(own)]) for own in np.concatenate([jar.abundances for jar in self.jars]).T]
        return Sizes(self._steepest, [math.exp(own.mean()) for own in logs], [math.exp(own.max()) for own in logs])

    def inputs(self, model: System) -> dict[str, Floats]:
        """At every sample."""
        experiment = self.experiment
        return {
            name: experiment.time if name == TIME else np.concatenate(experiment.covariate(name))
            for name in model.inputs
        }

    def scales(self, model: System, may_have_slips: bool = False) -> list[dict[str, float]]:
        """The names that a model's bounds may use: of the readings as they are, and then without their spikes."""
        scales: dict[str, float] = {}
        for name, values in self.inputs(model).items():
            size = float(np.abs(values).max()) or 1.0
            scales |= zip(input_scales(name), (size, float(np.ptp(values)) or size), strict=True)
        return [scales | model.scales(*sizes) for sizes in self._all_sizes(may_have_slips)]

    def _all_sizes(self, may_have_slips: bool) -> list[Sizes]:
        if may_have_slips:
            with suppress(InputError):  # nothing changes but by spikes
                return [self._sizes, self._without_spikes._sizes]
        return [self._sizes]

    def sizes_of(self, chosen: Bools, may_have_slips: bool) -> list[Sizes]:
        """Those of the `scales` that are of the populations, in some of the jars."""
        return Guide(Experiment.of(list(compress(self.jars, chosen))).as_densities())._all_sizes(may_have_slips)

    @cached_property
    def _without_spikes(self) -> "Guide":
        """Each value is the median of itself and its neighbours, which no single slip can move far."""
        jars = []
        for jar in self.jars:
            values = jar.abundances.copy()
            for own in values.T:
                own[~np.isnan(own)] = _running_median(own[~np.isnan(own)])
            jars.append(jar.with_abundances(values))
        return Guide(Experiment.of(jars).as_densities())

    def first_value(self, jar: int, species: int) -> float:
        values = self.jars[jar].abundances[:, species]
        return float(values[np.argmax(~np.isnan(values))])

    def first_values(self, jar: int) -> Floats:
        return np.array([self.first_value(jar, species) for species in range(len(self.experiment.species))])

    def start(self, model: System, jar: int, species: int, row: int) -> Extra:
        """The range of a first abundance."""
        first = self.first_value(jar, species)
        if species in model.dynamics.behind_formulas:
            scales = dict.fromkeys(model.parameters, 0.0) | self.scales(model)[0]
            low, high = np.multiply(model.range_of(model.starts[species], scales), first / self._sizes.means[species])
            if 0 < low < high:
                return Extra(row, low, high, math.sqrt(low * high))
        is_late = np.isnan(self.jars[jar].abundances[0, species])
        is_vague = is_late or (self.experiment.is_additive and first < 0.1 * self._sizes.highest[species])
        factor = _START_FACTOR ** (2 if is_vague else 1)
        return Extra(row, first / factor, first * factor, first)

    @cached_property
    def extremes(self) -> list[Ints]:
        """For each jar, the samples with its outermost states, where a model's rates are likely to be fastest."""
        found = []
        for jar in self.jars:
            known = np.flatnonzero(~np.isnan(jar.interpolated).any(axis=1))
            logs = np.log(jar.interpolated[known])
            directions = np.column_stack((logs, logs[:, :-1] - logs[:, 1:]))
            found.append(
                known[np.union1d(directions.argmin(axis=0), directions.argmax(axis=0))] if len(known) else known
            )
        return found

    def between_samples(self, is_map: bool) -> list[Floats]:
        """Each jar's legs of that name."""
        if is_map not in self._between:
            self._between[is_map] = [between_samples(jar, is_map) for jar in self.jars]
        return [each.copy() for each in self._between[is_map]]

    @property
    def has_unlike_sizes(self) -> bool:
        """Whether the species differ so much that they cannot share one additive error."""
        return self.experiment.is_additive and max(self._sizes.highest) > _UNLIKE * min(self._sizes.highest)

    def noise(self, name: str, row: int) -> Extra:
        """The range of a size of noise. It begins large: a filter then keeps close to the data, whatever the model."""
        interval = median_gap(jar.time for jar in self.jars)
        if name.startswith("sigma"):
            size = self._steepest * math.sqrt(interval)
            return Extra(row, size / 500, 2 * size, size / 4)
        if self.experiment.is_additive:
            own = dict(zip(NoiseNames(self.experiment.species).by_species["sd"], self._sizes.highest, strict=True))
            highest = [own[name]] if name in own else self._sizes.highest
            return Extra(row, min(highest) / 1e4, max(highest), statistics.geometric_mean(highest) / 20)
        size = self._steepest * interval
        return Extra(row, size / 500, max(2 * size, 1), size / 10)


guide_of = lru_cache(maxsize=4)(Guide)  # all the models and methods of an experiment share one


def _running_median(values: Floats) -> Floats:
    return np.median(sliding_window_view(np.pad(values, 1, "reflect"), 3), axis=1) if len(values) > 4 else values


def _is_complete(jar: Series) -> bool:
    """Whether it can be its own guide."""
    is_seen = np.isfinite(jar.abundances[0] if jar.manipulations else jar.abundances)
    return not jar.has_zeros_or_counts and bool(is_seen.reshape(-1, len(jar.species)).any(axis=0).all())
