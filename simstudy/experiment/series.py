"""A time series of one jar, simulated or real."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError, suggest
from simstudy.experiment import columns
from simstudy.experiment.columns import SPECIES, read_only
from simstudy.native.lanes import MOST_STATES
from simstudy.util import wording
from simstudy.util.arrays import Bools, Floats
from simstudy.util.display import Display, Displayed

__all__ = ["SPECIES", "Manipulation", "Series", "Source"]
_BRACKETS = re.compile(r"\[([^\[\]]+)\]\s*$"), re.compile(r"[(\uff08]([^()]+)[)\uff09]\s*$")
_LIKE_A_UNIT = re.compile(r"/|\bper\b|[-−⁻][1¹]$|^([kmµμun]?g|t|cells|ind(\.|ividuals)?|thousands|%)\b", re.IGNORECASE)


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
    titles: tuple[tuple[str, str], ...] = ()
    """Species besides the prey and the predator, each with what the table calls it."""

    def title_of(self, species: str) -> str:
        return {"prey": self.prey, "predator": self.predator, **dict(self.titles)}.get(species, species)

    def unit_of(self, species: str, is_count: bool = False) -> str:
        """What its title ends with: anything in square brackets, or what looks like a unit in round ones.

        The latter is that of the table's numbers, and so is not that of an abundance if they are counts.
        """
        square, rounded = (
            found[1].strip() if (found := each.search(self.title_of(species))) else "" for each in _BRACKETS
        )
        return square or (rounded if _LIKE_A_UNIT.search(rounded) and "log" not in rounded and not is_count else "")

    def with_units(self, units: Mapping[str, str]) -> "Source":
        """By species, and under "time"."""
        titles = dict.fromkeys(SPECIES, "") | dict(self.titles) | dict(units)
        titles = {name: self.title_of(name) for name in titles if name != "time"}
        for name in set(units) - {"time"}:
            bare = _BRACKETS[0].sub("", _BRACKETS[1].sub("", titles[name]) if self.unit_of(name) else titles[name])
            titles[name] = f"{bare.strip()} [{units[name]}]"
        return replace(self.with_titles(titles), time_unit=units.get("time", self.time_unit))

    def with_titles(self, titles: Mapping[str, str]) -> "Source":
        others = dict(titles)
        prey, predator = (others.pop(name, name) for name in SPECIES)
        return replace(self, prey=prey, predator=predator, titles=tuple(others.items()))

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
        if not isinstance(self.species, str):
            raise InputError(f"cannot manipulate {self.species!r}; give the name of a species")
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
        """Among a prey and its predator."""
        return self.column_among(SPECIES)

    def column_among(self, species: Sequence[str]) -> int:
        if self.species not in species:
            raise InputError(f"cannot manipulate {self.species!r}; {suggest(self.species, species)}")
        return species.index(self.species)

    def apply(self, state: Floats, species: Sequence[str] = SPECIES) -> Floats:
        changed = np.array(state, dtype=float)
        column = self.column_among(species)
        changed[..., column] = changed[..., column] * self.scale if self.scale else self.set
        return changed


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Series(Displayed):
    """One jar, pond or plot: readings of a prey and its predator at increasing times. `Series.of` takes any species.

    Times may be uneven. NaN marks a missing value, for that species only. The arrays are read-only copies.

    Args:
        prey, predator: Densities, where 0 means below the detection limit, or counts if `sampled` is given.
            None means that the species is absent, as in a control. Readings a little below 0 are taken to have an
            additive error.
        manipulations: Known changes to a species, which every fit takes into account. A species that has only
            zeros or gaps before it is `set` is absent until then.
        sampled: The volume, area or share of the whole that was counted, so that abundance is count / sampled.
            One number, one for each species as a pair or a dict, or an array (sample, species).
        covariates: By name, a number or one for each sample. A treatment may be given as text.
        detection_limit: Of densities, for all species or for each. By default, the least that was seen.
        below_limit: As (sample, species): readings of 0 for which `prey` or `predator` holds something else.
        absent: The species that are not there, as None says too.
        counted: Readings by the names of their species, in place of `prey` and `predator`.
        may_be_negative: Whether to take readings that are far below 0 too, as `Series.of` does.
        volume: The size of the jar, such that abundance × volume is its number of individuals. A fit then allows for
            chance in their births and deaths, and for the death of the last one.
    """

    time: Floats
    prey: Floats
    predator: Floats
    source: Source
    manipulations: tuple[Manipulation, ...]
    sampled: Floats | None = None
    covariates: Mapping[str, np.ndarray] = field(default_factory=dict)
    detection_limit: tuple[float, ...] | None = None
    below_limit: Bools | None = None
    absent: tuple[str, ...] = ()
    counted: Mapping[str, Floats] | None = None
    may_be_negative: bool = False
    volume: float | None = None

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
        detection_limit: float | Sequence[float] | Mapping[str, float] | None = None,
        below_limit: ArrayLike | None = None,
        absent: Iterable[str] = (),
        counted: Mapping[str, ArrayLike | None] | None = None,
        may_be_negative: bool = False,
        volume: float | None = None,
    ) -> None:
        own = vars(self)
        given = dict(zip(SPECIES, (prey, predator), strict=True)) if counted is None else _by_name(counted)
        own["source"] = source or Source()
        own["time"] = columns.as_column("time", time)
        gaps = np.full(len(self.time), np.nan)
        read = {name: columns.as_column(name, gaps if values is None else values) for name, values in given.items()}
        own |= {name: read.get(name) for name in SPECIES}
        own["counted"] = None if tuple(read) == SPECIES else read
        if any(len(values) != len(self.time) for values in read.values()):
            lengths = wording.listing(map(len, (self.time, *read.values())))
            raise InputError(
                f"{wording.listing(('time', *read))} have {lengths} values; "
                "give one for each time, with NaN where it is missing"
            )
        columns.check_times(self.time)
        for name, values in read.items():
            columns.check_readings(name, values, may_be_negative)
        own["may_be_negative"] = may_be_negative
        lacking = {*absent, *(name for name, values in given.items() if values is None)}
        own["absent"] = tuple(name for name in read if name in lacking)
        if len(self.absent) == len(read):
            raise InputError(
                f"{'both' if len(read) == 2 else 'all'} species are absent; give the readings of at least one"
            )
        own["below_limit"] = None if below_limit is None else read_only(np.array(below_limit, dtype=bool))
        own["sampled"] = columns.as_sampled(sampled, self.time, self.readings, self.species)
        own["covariates"] = columns.as_covariates(covariates, self.time)
        own["detection_limit"] = columns.as_detection_limit(detection_limit, self.species)
        own["volume"] = columns.as_volume(volume)
        own["manipulations"] = _in_order(manipulations, self.time, self.species)

    @classmethod
    def of(cls, time: ArrayLike, counted: Mapping[str, ArrayLike | None], **keywords: Any) -> "Series":
        """A series of any species, with the keywords of `Series`. `by_species` gives the readings back.

        Args:
            counted: The readings by name. A system takes each for its state, or its formula in `observed`, of that
                name. None means that the species is absent, and NaN that it was not counted.
        """
        keywords.setdefault("may_be_negative", True)
        return cls(time, None, None, counted=counted, **keywords)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"covariates": {}} | state)  # the first release pickled none

    def __len__(self) -> int:
        return len(self.time)

    @property
    def species(self) -> tuple[str, ...]:
        """The names of the readings, in the order of their columns."""
        return tuple(self.by_species)

    @property
    def by_species(self) -> Mapping[str, Floats]:
        """The readings of each, as they were given."""
        return self.counted or {"prey": self.prey, "predator": self.predator}

    def _named(self, table: Floats) -> dict[str, Any]:
        return dict(zip(self.species, table.T, strict=True))

    def _display(self) -> Display:
        import pandas as pd  # slow to import

        table = pd.DataFrame(np.column_stack((self.time, self.readings))).assign(**self.covariates)
        table.columns = [self.source.time_label, *map(self.source.title_of, self.species), *self.covariates]
        notes = [*(f"The {name} is absent." for name in self.absent), *map(str, self.manipulations)]
        notes += [f"The jar has a volume of {self.volume:g}."] if self.volume else []
        kind = "samples" if self.sampled is None else "samples of counts"
        return Display(f"{self.source.name}: {len(self)} {kind}", table, notes)

    def with_abundances(self, abundances: Floats) -> "Series":
        """The same times and manipulations, with these densities as (sample, species)."""
        return Series.of(self.time, self._named(abundances), source=self.source, manipulations=self.manipulations)

    def with_readings(self, readings: Floats) -> "Series":
        """The same experiment in every way, with other readings as (sample, species)."""
        return replace(self, counted=self._named(readings), below_limit=None, may_be_negative=True)

    def with_species(self, species: Sequence[str]) -> "Series":
        """The same experiment, with its columns in this order."""
        order = list(map(self.species.index, species))
        by_sample = {"sampled": self.sampled, "below_limit": self.below_limit}
        moved: dict[str, Any] = {name: each[:, order] for name, each in by_sample.items() if each is not None}
        limits = self.detection_limit and tuple(self.detection_limit[column] for column in order)
        return replace(self, counted={name: self.by_species[name] for name in species}, detection_limit=limits, **moved)

    def with_gaps_at(self, times: Floats) -> "Series":
        """The same experiment, with further samples at which nothing was read."""
        time = np.union1d(self.time, times)
        before = np.searchsorted(self.time, time, "right") - 1
        readings = np.where((time == self.time[before])[:, None], self.readings[before], np.nan)
        covariates = {
            name: values[0] if isinstance(values[0], str) else np.interp(time, self.time, values)
            for name, values in self.covariates.items()
        }
        sampled = None if self.sampled is None else self.sampled[before]
        changed: dict[str, Any] = {"time": time, "counted": self._named(readings), "covariates": covariates}
        return replace(self, **changed, sampled=sampled, below_limit=None)

    @cached_property
    def readings(self) -> Floats:
        """What was recorded, as (sample, species): counts or densities, with their zeros."""
        table = np.column_stack(list(self.by_species.values()))
        return read_only(table if self.below_limit is None else np.where(self.below_limit, 0.0, table))

    @cached_property
    def has_zeros_or_counts(self) -> bool:
        return self.sampled is not None or bool((self.readings <= 0).any())

    @cached_property
    def arrivals(self) -> Floats:
        """For each species, the time at which it is added: -∞ if it is there from the start, and ∞ if never."""
        arrivals = np.array([math.inf if name in self.absent else -math.inf for name in self.species])
        for column, (name, values) in enumerate(zip(self.species, self.readings.T, strict=True)):
            if added := [each.time for each in self.manipulations if each.species == name and each.set]:
                is_unseen_before = _shows_nothing(values[self.time <= added[0]])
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
        table = np.column_stack(list(self.by_species.values()))
        if self.sampled is not None:
            table /= np.where(np.isnan(self.sampled), 1, self.sampled)
        return read_only(np.where(table <= 0, np.divide(self.detection_limit or np.nan, 2), table))

    @property
    def is_staggered(self) -> bool:
        """Whether the species were mostly counted at different times, so that few samples have all."""
        present = ~np.isnan(self.abundances)
        return bool(present.all(axis=1).sum() < present.any(axis=1).sum() / 2)

    @property
    def typical_state(self) -> tuple[float, ...]:
        """The geometric mean of each species."""
        return tuple(np.exp(np.nanmean(np.log(self.abundances), axis=0)).tolist())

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


def _shows_nothing(readings: Floats) -> bool:
    """Whether they are zeros and gaps, or else scatter about 0 as additive errors do."""
    read = readings[~np.isnan(readings)]
    return not (read > 0).any() or bool(read.min() < 0 and read.mean() < 4 * read.std(ddof=1) / math.sqrt(len(read)))


def _by_name(counted: Any) -> dict[str, Any]:
    if not (hasattr(counted, "items") and all(isinstance(name, str) for name in counted)):
        raise InputError('the readings must go by name; give a dict, such as {"algae": [10, 14, 25]}')
    given = dict(counted.items())
    if not 0 < len(given) <= MOST_STATES:
        raise InputError(f"the series has {len(given)} species; give from 1 to {MOST_STATES}, or add some of them up")
    return {name: given[name] for name in SPECIES} if set(given) == set(SPECIES) else given


def _in_order(
    given: Iterable[Manipulation | Mapping[str, Any]], time: Floats, species: Sequence[str]
) -> tuple[Manipulation, ...]:
    try:
        manipulations = [each if isinstance(each, Manipulation) else Manipulation(**each) for each in given]
    except TypeError:
        raise InputError(
            'cannot read the manipulations; give a list such as [{"time": 10, "species": "prey", "scale": 0.5}]'
        ) from None
    for each in manipulations:
        each.column_among(species)
        if not time[0] <= each.time < time[-1]:
            raise InputError(
                f"the manipulation {each} lies outside the series; give a time from {time[0]:g} to below {time[-1]:g}"
            )
    return tuple(sorted(manipulations, key=lambda each: each.time))
