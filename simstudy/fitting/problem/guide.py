"""A rough picture of the populations, which sets the box of a search, its starts and the size of its steps."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import SPECIES, Series
from simstudy.fitting.legs import CARRIED, START, automatic_horizon, whole_path
from simstudy.fitting.problem.ranges import Extra
from simstudy.fitting.smoothing import median_gap, sampling_interval
from simstudy.models.model import Model
from simstudy.models.system import TIME
from simstudy.models.units import input_scales
from simstudy.util.arrays import Bools, Floats

_START_FACTOR = 9.0


@dataclass(frozen=True)
class Guide:
    experiment: Experiment

    @cached_property
    def jars(self) -> list[Series]:
        """Positive densities. A species that a jar lacks, or in which it was never seen, stands at its mean."""
        experiment = self.experiment
        if all(_is_complete(jar) for jar in experiment.jars):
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
        values = np.where(experiment.densities == 0, experiment.least_seen / 2, experiment.densities)
        for rows in experiment.rows:
            for own, readings in zip(values[rows].T, experiment.readings[rows].T, strict=True):
                taken = np.flatnonzero(~np.isnan(readings))
                seen = readings[taken] > 0
                if seen.any():
                    own[taken[~(seen | np.append(seen[1:], False) | np.append(False, seen[:-1]))]] = np.nan
        return values

    @cached_property
    def typical_state(self) -> tuple[float, float]:
        """The geometric means. A species that was never seen gets the other's."""
        logs = np.log(self._positive)
        prey, predator = (np.nanmean(each if np.isfinite(each).any() else logs) for each in logs.T)
        return math.exp(prey), math.exp(predator)

    @cached_property
    def states(self) -> Floats:
        """Of all samples at which both species are known."""
        states = np.concatenate([jar.interpolated for jar in self.jars])
        return states[~np.isnan(states).any(axis=1)]

    @cached_property
    def paths(self) -> Floats:
        """Legs along each jar, from its first values."""
        tables = [whole_path(jar, 0) for jar in self.jars]
        for jar, table in enumerate(tables):
            table[0, START : START + 2] = self.first_value(jar, 0), self.first_value(jar, 1)
            table[0, CARRIED : CARRIED + 2] = 0
        return np.concatenate(tables)

    @cached_property
    def interval(self) -> float:
        """The median time between samples of the prey."""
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
            raise InputError("neither species changes, so no rate can be fitted; give a series with dynamics")
        return float(max(slopes))

    @cached_property
    def _sizes(self) -> dict[str, float]:
        both = np.concatenate([jar.abundances for jar in self.jars])
        prey, predator = (np.log(values[~np.isnan(values)]) for values in both.T)
        means = {"N_mean": math.exp(prey.mean()), "P_mean": math.exp(predator.mean())}
        return {"k": self._steepest, **means, "N_max": math.exp(prey.max())}

    def inputs(self, model: Model) -> dict[str, Floats]:
        """At every sample."""
        experiment = self.experiment
        return {
            name: experiment.time if name == TIME else np.concatenate(experiment.covariate(name))
            for name in model.inputs
        }

    def scales(self, model: Model, may_have_slips: bool = False) -> list[dict[str, float]]:
        """The names that a model's bounds may use: of the readings as they are, and then without their spikes."""
        scales: dict[str, float] = {}
        for name, values in self.inputs(model).items():
            size = float(np.abs(values).max()) or 1.0
            scales |= zip(input_scales(name), (size, float(np.ptp(values)) or size), strict=True)
        return [scales | sizes for sizes in self._all_sizes(may_have_slips)]

    def _all_sizes(self, may_have_slips: bool) -> list[dict[str, float]]:
        if may_have_slips:
            with suppress(InputError):  # nothing changes but by spikes
                return [self._sizes, self._without_spikes._sizes]
        return [self._sizes]

    def sizes_of(self, chosen: Bools, may_have_slips: bool) -> list[dict[str, float]]:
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

    def start(self, jar: int, species: int, row: int) -> Extra:
        """The range of a first abundance."""
        first = self.first_value(jar, species)
        is_late = np.isnan(self.jars[jar].abundances[0, species])
        factor = _START_FACTOR ** (2 if is_late else 1)  # a late first value says less
        return Extra(row, first / factor, first * factor, first)

    def noise(self, name: str, row: int) -> Extra:
        """The range of a sigma or a cv. It begins large: a filter then keeps close to the data, whatever the model."""
        interval = median_gap(jar.time for jar in self.jars)
        if name.startswith("sigma"):
            size = self._steepest * math.sqrt(interval)
            return Extra(row, size / 500, 2 * size, size / 4)
        size = self._steepest * interval
        return Extra(row, size / 500, max(2 * size, 1), size / 10)


def _running_median(values: Floats) -> Floats:
    return np.median(sliding_window_view(np.pad(values, 1, "reflect"), 3), axis=1) if len(values) > 4 else values


def _is_complete(jar: Series) -> bool:
    """Whether it can be its own guide."""
    is_seen = np.isfinite(jar.abundances[0] if jar.manipulations else jar.abundances)
    return not jar.has_zeros_or_counts and bool(is_seen.reshape(-1, len(SPECIES)).any(axis=0).all())
