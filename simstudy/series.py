"""A predator-prey time series, simulated or real."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from operator import length_hint
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.arrays import Bools, Floats
from simstudy.display import Display, Displayed
from simstudy.errors import InputError, suggest
from simstudy.settings import MOST_SAMPLES

SPECIES = ("prey", "predator")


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
        changed[self.column] = changed[self.column] * self.scale if self.scale else self.set
        return changed


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Series(Displayed):
    """Abundances of a prey and its predator at increasing times.

    Times may be uneven. NaN marks a missing value, for that species only. Every other abundance
    is positive, because errors are measured on a log scale. The arrays are read-only copies.
    `manipulations` are known changes to a species, which every fit takes into account.
    """

    time: Floats
    prey: Floats
    predator: Floats
    source: Source
    manipulations: tuple[Manipulation, ...]

    def __init__(
        self,
        time: ArrayLike,
        prey: ArrayLike,
        predator: ArrayLike,
        *,
        source: Source | None = None,
        manipulations: Iterable[Manipulation | Mapping[str, Any]] = (),
    ) -> None:
        object.__setattr__(self, "source", source or Source())
        for name, values in (("time", time), ("prey", prey), ("predator", predator)):
            object.__setattr__(self, name, _as_column(name, values))
        if not len(self.time) == len(self.prey) == len(self.predator):
            raise InputError(
                f"time, prey and predator have {len(self.time)}, {len(self.prey)} and "
                f"{len(self.predator)} values; give one for each time, with NaN where it is missing"
            )
        _check_times(self.time)
        _check_abundances("prey", self.prey)
        _check_abundances("predator", self.predator)
        object.__setattr__(self, "manipulations", _in_order(manipulations, self.time))

    def __len__(self) -> int:
        return len(self.time)

    def _display(self) -> Display:
        import pandas as pd  # slow to import

        table = pd.DataFrame(np.column_stack((self.time, self.abundances)))
        table.columns = [self.source.time_label, self.source.prey, self.source.predator]
        return Display(f"{self.source.name}: {len(self)} samples", table, [*map(str, self.manipulations)])

    def with_abundances(self, abundances: Floats) -> "Series":
        """The same experiment, with other values as (sample, species)."""
        return Series(self.time, *abundances.T, source=self.source, manipulations=self.manipulations)

    def undisturbed(self, begins: Floats, ends: Floats) -> Bools:
        """Whether each span of time is free of manipulations."""
        times = [each.time for each in self.manipulations]
        return np.searchsorted(times, begins) == np.searchsorted(times, ends)

    @cached_property
    def abundances(self) -> Floats:
        """Both species, as (sample, species)."""
        both = np.column_stack((self.prey, self.predator))
        both.flags.writeable = False
        return both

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
        filled.flags.writeable = False
        return filled


def _as_column(name: str, values: ArrayLike) -> Floats:
    if (length := length_hint(values)) > MOST_SAMPLES:  # before any copy is made
        raise InputError(f"the series has {length:,} samples, over the limit of {MOST_SAMPLES:,}; thin or split it")
    try:
        if np.asarray(values).dtype.kind in "mM":
            raise TypeError("convert dates to elapsed time, such as days")
        column = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values
        column = np.array(column, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only ({error})") from None
    if column.ndim != 1:
        raise InputError(f"{name} has shape {column.shape}; give a flat list of numbers")
    column.flags.writeable = False
    return column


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


def _check_times(time: Floats) -> None:
    if len(time) < 2:
        raise InputError(f"a series needs at least 2 times, and this one has {len(time)}")
    if not np.isfinite(time).all():
        index = np.argmin(np.isfinite(time))
        raise InputError(f"time[{index}] is {time[index]}; give every sample a time, or leave it out")
    backwards = time[1:] <= time[:-1]
    if backwards.any():
        index = np.argmax(backwards) + 1
        raise InputError(
            f"time[{index}] is {time[index]:g}, after {time[index - 1]:g}; "
            "sort the samples by time and merge those that share one"
        )


def _check_abundances(name: str, values: Floats) -> None:
    unusable = (values <= 0) | np.isinf(values)
    if unusable.any():
        index = np.argmax(unusable)
        raise InputError(
            f"{name}[{index}] is {values[index]:g}, which has no finite logarithm; "
            "use NaN for a missing value, and a small positive number for one below detection"
        )
