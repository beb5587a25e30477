"""A predator-prey time series, simulated or real."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError, suggest
from simstudy.experiment import columns
from simstudy.experiment.columns import SPECIES, read_only
from simstudy.util.arrays import Bools, Floats
from simstudy.util.display import Display, Displayed

__all__ = ["SPECIES", "Manipulation", "Series", "Source"]


@dataclass(frozen=True)
class Source:
    """Where a series came from, and every choice that was made in reading it."""

    name: str = "series"
    prey: str = "prey"
    predator: str = "predator"
    time_unit: str = ""
    notes: tuple[str, ...] = ()
    losses: tuple[str, ...] = ()
    """The notes on what was left out."""
    doubts: tuple[str, ...] = ()
    """Warnings that the table may have been misread."""
    horizon: int | None = None
    """For a published series: how far ahead its paper predicted, which `analyse` follows."""
    one_biomass_unit: bool = False
    """Whether both species are known to be in one unit, so that `analyse` keeps e below 1."""

    @property
    def unit_of_durations(self) -> str:
        """The time unit without the date that it counts from."""
        return self.time_unit.partition(" since ")[0]

    @property
    def time_label(self) -> str:
        return f"Time ({self.time_unit})" if self.time_unit else "Time"


@dataclass(frozen=True)
class Manipulation:
    """At a known time, one species is multiplied by `scale`, or its abundance is `set`.

    A sample at that very time was taken before it.
    """

    time: float
    species: str
    scale: float | None = None
    set: float | None = None

    def __post_init__(self) -> None:
        if self.species not in SPECIES:
            raise InputError(f"cannot manipulate {self.species!r}; {suggest(self.species, SPECIES)}")
        if not (isinstance(self.time, Real) and math.isfinite(self.time)):
            raise InputError(f"a manipulation's time is {self.time!r}; give a number on the series' own clock")
        sizes = [size for size in (self.scale, self.set) if size is not None]
        if len(sizes) != 1 or not (isinstance(sizes[0], Real) and 0 < sizes[0] < math.inf):
            raise InputError("a manipulation needs one positive size; give either scale or set")

    def __str__(self) -> str:
        return f"{self.change} at time {self.time:g}"

    @property
    def change(self) -> str:
        return f"{self.species} set to {self.set:g}" if self.set else f"{self.species} × {self.scale:g}"

    @property
    def column(self) -> int:
        return SPECIES.index(self.species)

    def apply(self, state: Floats) -> Floats:
        changed = np.array(state, dtype=float)
        changed[..., self.column] = changed[..., self.column] * self.scale if self.scale else self.set
        return changed


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Series(Displayed):
    """One jar, pond or plot: readings of a prey and its predator at increasing times.

    Times may be uneven. NaN marks a missing value, for that species only. The arrays are read-only copies.

    Args:
        prey, predator: Densities, where 0 means below the detection limit, or counts if `sampled` is given.
            None means that the species is absent, as in a control.
        manipulations: Known changes to a species, which every fit takes into account. A species that has only
            zeros or gaps before it is `set` is absent until then.
        sampled: The volume, area or share of the whole that was counted, so that abundance is count / sampled.
            One number, a pair (prey, predator), or an array (sample, species).
        covariates: By name, a number or one for each sample. A treatment may be given as text.
        detection_limit: Of densities, for both species or as a pair. By default, the least that was seen.
        below_limit: As (sample, species): readings of 0 for which `prey` or `predator` holds something else.
        absent: The species that are not there, as None says too.
    """

    time: Floats
    prey: Floats
    predator: Floats
    source: Source
    manipulations: tuple[Manipulation, ...]
    sampled: Floats | None = None
    covariates: Mapping[str, np.ndarray] = field(default_factory=dict)
    detection_limit: tuple[float, float] | None = None
    below_limit: Bools | None = None
    absent: tuple[str, ...] = ()

    def __init__(
        self,
        time: ArrayLike,
        prey: ArrayLike | None,
        predator: ArrayLike | None,
        *,
        source: Source | None = None,
        manipulations: Iterable[Manipulation | Mapping[str, Any]] = (),
        sampled: Any = None,
        covariates: Mapping[str, Any] | None = None,
        detection_limit: float | tuple[float, float] | None = None,
        below_limit: ArrayLike | None = None,
        absent: Iterable[str] = (),
    ) -> None:
        own = vars(self)
        given = dict(zip(SPECIES, (prey, predator), strict=True))
        own["source"] = source or Source()
        own["time"] = columns.as_column("time", time)
        for name, values in given.items():
            own[name] = columns.as_column(name, np.full(len(self.time), np.nan) if values is None else values)
        if not len(self.time) == len(self.prey) == len(self.predator):
            raise InputError(
                f"time, prey and predator have {len(self.time)}, {len(self.prey)} and "
                f"{len(self.predator)} values; give one for each time, with NaN where it is missing"
            )
        columns.check_times(self.time)
        for name in SPECIES:
            columns.check_readings(name, own[name])
        lacking = {*absent, *(name for name in SPECIES if given[name] is None)}
        own["absent"] = tuple(name for name in SPECIES if name in lacking)
        if len(self.absent) == 2:
            raise InputError("both species are absent; give the readings of at least one")
        own["below_limit"] = None if below_limit is None else read_only(np.array(below_limit, dtype=bool))
        own["sampled"] = columns.as_sampled(sampled, self.time, self.readings)
        own["covariates"] = columns.as_covariates(covariates, self.time)
        own["detection_limit"] = columns.as_detection_limit(detection_limit)
        own["manipulations"] = _in_order(manipulations, self.time)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"covariates": {}} | state)  # the first release pickled none

    def __len__(self) -> int:
        return len(self.time)

    def _display(self) -> Display:
        import pandas as pd  # slow to import

        table = pd.DataFrame(np.column_stack((self.time, self.readings))).assign(**self.covariates)
        table.columns = [self.source.time_label, self.source.prey, self.source.predator, *self.covariates]
        notes = [*(f"The {name} is absent." for name in self.absent), *map(str, self.manipulations)]
        kind = "samples" if self.sampled is None else "samples of counts"
        return Display(f"{self.source.name}: {len(self)} {kind}", table, notes)

    def with_abundances(self, abundances: Floats) -> "Series":
        """The same times and manipulations, with these densities as (sample, species)."""
        return Series(self.time, *abundances.T, source=self.source, manipulations=self.manipulations)

    def with_readings(self, readings: Floats) -> "Series":
        """The same experiment in every way, with other readings as (sample, species)."""
        return replace(self, prey=readings[:, 0], predator=readings[:, 1], below_limit=None)

    def with_gaps_at(self, times: Floats) -> "Series":
        """The same experiment, with further samples at which nothing was read."""
        time = np.union1d(self.time, times)
        before = np.searchsorted(self.time, time, "right") - 1
        prey, predator = np.where((time == self.time[before])[:, None], self.readings[before], np.nan).T
        covariates = {
            name: values[0] if isinstance(values[0], str) else np.interp(time, self.time, values)
            for name, values in self.covariates.items()
        }
        sampled = None if self.sampled is None else self.sampled[before]
        changed: dict[str, Any] = {"time": time, "prey": prey, "predator": predator, "covariates": covariates}
        return replace(self, **changed, sampled=sampled, below_limit=None)

    @cached_property
    def readings(self) -> Floats:
        """What was recorded, as (sample, species): counts or densities, with their zeros."""
        both = np.column_stack((self.prey, self.predator))
        return read_only(both if self.below_limit is None else np.where(self.below_limit, 0.0, both))

    @cached_property
    def has_zeros_or_counts(self) -> bool:
        return self.sampled is not None or bool((self.readings == 0).any())

    @cached_property
    def arrivals(self) -> Floats:
        """For each species, the time at which it is added: -∞ if it is there from the start, and ∞ if never."""
        arrivals = np.array([math.inf if name in self.absent else -math.inf for name in SPECIES])
        for column, values in enumerate(self.readings.T):
            if added := [each.time for each in self.manipulations if each.column == column and each.set]:
                is_unseen_before = not (values[self.time <= added[0]] > 0).any()
                if is_unseen_before and (arrivals[column] > 0 or np.isfinite(values).any()):
                    arrivals[column] = added[0]
        return read_only(arrivals)

    def undisturbed(self, begins: Floats, ends: Floats) -> Bools:
        """Whether each span of time is free of manipulations."""
        times = [each.time for each in self.manipulations]
        return np.searchsorted(times, begins) == np.searchsorted(times, ends)

    @cached_property
    def abundances(self) -> Floats:
        """Positive densities, as (sample, species). A zero is missing here, or half of a given detection limit."""
        both = np.column_stack((self.prey, self.predator))
        if self.sampled is not None:
            both /= np.where(np.isnan(self.sampled), 1, self.sampled)
        return read_only(np.where(both == 0, np.divide(self.detection_limit or np.nan, 2), both))

    @property
    def is_staggered(self) -> bool:
        """Whether the species were mostly counted at different times, so that few samples have both."""
        present = ~np.isnan(self.abundances)
        return bool(present.all(axis=1).sum() < present.any(axis=1).sum() / 2)

    @property
    def typical_state(self) -> tuple[float, float]:
        """The geometric means of prey and predator."""
        prey, predator = np.exp(np.nanmean(np.log(self.abundances), axis=0)).tolist()
        return prey, predator

    @cached_property
    def interpolated(self) -> Floats:
        """`abundances` with each gap bridged by a straight line on the log scale; open ends stay NaN."""
        filled = self.abundances.copy()
        for column in filled.T:
            missing = np.isnan(column)
            if missing.any() and not missing.all():
                known = self.time[~missing], np.log(column[~missing])
                column[missing] = np.exp(np.interp(self.time[missing], *known, left=np.nan, right=np.nan))
        return read_only(filled)


def _in_order(given: Iterable[Manipulation | Mapping[str, Any]], time: Floats) -> tuple[Manipulation, ...]:
    try:
        manipulations = [each if isinstance(each, Manipulation) else Manipulation(**each) for each in given]
    except TypeError:
        raise InputError(
            'cannot read the manipulations; give a list such as [{"time": 10, "species": "prey", "scale": 0.5}]'
        ) from None
    for each in manipulations:
        if not time[0] <= each.time < time[-1]:
            raise InputError(
                f"the manipulation {each} lies outside the series; give a time from {time[0]:g} to below {time[-1]:g}"
            )
    return tuple(sorted(manipulations, key=lambda each: each.time))
