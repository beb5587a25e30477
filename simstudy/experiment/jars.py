"""Jars that are fitted together. A single series is an experiment of one jar."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from simstudy.errors import InputError, suggest
from simstudy.experiment.feeding import FeedingTrials
from simstudy.experiment.series import Manipulation, Series, Source
from simstudy.util import wording
from simstudy.util.arrays import Bools, Floats, Ints

Jars: TypeAlias = Series | Sequence[Series] | Mapping[str, Series]
MOST_JARS = 500
JAR = "jar"
# A species may have died out if it ends on this many zeros in some jar.
_FINAL_ZEROS = 3
Errors: TypeAlias = Literal["lognormal", "normal"]


@dataclass(frozen=True, eq=False)
class Experiment:
    """Its arrays have the samples of all jars, one jar after another, and most have a column for each species."""

    jars: tuple[Series, ...]
    names: tuple[str, ...]
    source: Source
    form: Literal["series", "list", "dict"] = "dict"
    """How the jars were given, and so how they are given back."""
    infers_absence: bool = True
    """Whether a species that was not seen before it was `set` counts as absent until then."""
    feeding: FeedingTrials | None = None
    errors: Errors = "lognormal"
    """Lognormal errors multiply a population, and a reading of 0 or less is below the detection limit. Normal ones
    are added to it, and such a reading is like any other."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "jars", tuple(map(_with_additions_before_their_readings, self.jars)))

    @classmethod
    def of(cls, data: "Jars | Experiment") -> "Experiment":
        if isinstance(data, Experiment):
            return data
        if isinstance(data, Series):
            return cls((data,), (data.source.name,), data.source, "series")
        given: Any = data.values() if isinstance(data, Mapping) else data if isinstance(data, list | tuple) else [data]
        jars = tuple(given)
        for jar in jars:
            if not isinstance(jar, Series):
                raise InputError(
                    f"series is a {type(data).__name__}{'' if jar is data else f' with a {type(jar).__name__}'}; "
                    "give a simstudy.Series(time, prey, predator), or a list or dict of them. read_series reads a file"
                )
        if not 0 < len(jars) <= MOST_JARS:
            raise InputError(f"there are {len(jars):,} jars; give from 1 to {MOST_JARS}")
        jars = tuple(_with_the_species_of(jars[0], jar) for jar in jars)
        names = tuple(map(str, data)) if isinstance(data, Mapping) else tuple(jar.source.name for jar in jars)
        if len(set(names)) < len(jars):
            names = tuple(str(number) for number in range(1, len(jars) + 1))
        return cls(jars, names, _joint_source(jars, names), "dict" if isinstance(data, Mapping) else "list")

    def __len__(self) -> int:
        return len(self.time)

    @property
    def species(self) -> tuple[str, ...]:
        return self.jars[0].species

    @property
    def is_additive(self) -> bool:
        return self.errors == "normal"

    @property
    def has_negatives(self) -> bool:
        """Whether a reading lies below 0, with no detection limit that would make it a zero."""
        return any((jar.readings < 0).any() and not jar.detection_limit for jar in self.jars)

    @cached_property
    def unit(self) -> float:
        """In which errors are measured, so that a search meets numbers of one size. Logarithms need none."""
        return float(np.nanmax(np.abs(self.readings))) / 10 if self.is_additive else 1.0

    @property
    def is_joint(self) -> bool:
        return len(self.jars) > 1

    def as_given(self) -> Jars:
        if self.form == "series":
            return self.jars[0]
        return list(self.jars) if self.form == "list" else dict(zip(self.names, self.jars, strict=True))

    def with_jars(self, jars: Iterable[Series]) -> "Experiment":
        return replace(self, jars=tuple(jars))

    def as_densities(self) -> "Experiment":
        """As the methods of the papers see it: without counts and without zeros."""
        return self._as_densities

    @cached_property
    def _as_densities(self) -> "Experiment":
        if self.is_additive or not any(jar.has_zeros_or_counts for jar in self.jars):
            return replace(self, infers_absence=False)
        jars = (replace(jar, sampled=None).with_readings(jar.abundances) for jar in self.jars)
        return replace(self, jars=tuple(jars), infers_absence=False)

    def _stacked(self, of_jar: Callable[[Series], np.ndarray]) -> np.ndarray:
        return np.concatenate([of_jar(jar) for jar in self.jars]) if self.is_joint else of_jar(self.jars[0])

    @cached_property
    def time(self) -> Floats:
        return self._stacked(lambda jar: jar.time)

    @cached_property
    def abundances(self) -> Floats:
        """Those of each `Series`: positive densities only."""
        return self._stacked(lambda jar: jar.abundances)

    @cached_property
    def jar_of(self) -> Ints:
        return np.repeat(np.arange(len(self.jars)), [len(jar) for jar in self.jars])

    @cached_property
    def rows(self) -> list[slice]:
        """Of each jar."""
        ends = np.cumsum([len(jar) for jar in self.jars]).tolist()
        return [slice(begin, end) for begin, end in zip([0, *ends], ends, strict=False)]

    @cached_property
    def arrivals(self) -> Floats:
        """As (jar, species): when it is added; -∞ if it is there from the start, and ∞ if never."""
        heeded = [[self.infers_absence or name in jar.absent for name in self.species] for jar in self.jars]
        return np.where(heeded, [jar.arrivals for jar in self.jars], -np.inf)

    @cached_property
    def present(self) -> Bools:
        return self.time[:, None] > self.arrivals[self.jar_of]

    @cached_property
    def readings(self) -> Floats:
        """NaN where a species is absent, since a zero there tells nothing."""
        readings = np.where(self.present, self._stacked(lambda jar: jar.readings), np.nan)
        return readings if self.is_additive else np.maximum(readings, 0)

    @cached_property
    def sampled(self) -> Floats:
        """NaN for densities."""
        return self._stacked(lambda jar: np.full_like(jar.readings, np.nan) if jar.sampled is None else jar.sampled)

    @cached_property
    def is_count(self) -> Bools:
        return np.isfinite(self.sampled) & np.isfinite(self.readings)

    @cached_property
    def densities(self) -> Floats:
        """With their zeros."""
        return np.where(self.is_count, self.readings / self.sampled, self.readings)

    @cached_property
    def is_unseen(self) -> Bools:
        """The zeros that say only that a species was too scarce to be seen."""
        return (self.readings == 0) & (not self.is_additive)

    @cached_property
    def least_seen(self) -> Floats:
        """The least density that each reading could have shown: one individual, or the detection limit."""
        smallest = np.fmin.reduce(np.where(self.densities > 0, self.densities, np.nan), axis=0)
        limits = np.array([jar.detection_limit or smallest for jar in self.jars])[self.jar_of]
        return np.where(self.is_count, 1 / self.sampled, limits)

    @cached_property
    def counts(self) -> Floats:
        """NaN for densities."""
        return np.where(self.is_count, self.readings.round(), np.nan)

    @cached_property
    def levels(self) -> Floats:
        """The logarithm of each density or, for a zero, of the least that could have been seen.

        With additive errors it is the reading itself, in the `unit`.
        """
        if self.is_additive:
            return self.densities / self.unit
        return np.log(np.where(self.densities == 0, self.least_seen, self.densities))

    @cached_property
    def _is_after_last_sign(self) -> Bools:
        """Whether a species was neither seen nor added again."""
        after = np.empty(self.readings.shape, bool)
        for jar, rows in zip(self.jars, self.rows, strict=True):
            last_sign = np.where(self.readings[rows] > 0, jar.time[:, None], -np.inf).max(axis=0)
            for each in jar.manipulations:
                if each.set:
                    column = each.column_among(self.species)
                    last_sign[column] = max(last_sign[column], each.time)
            after[rows] = jar.time[:, None] > last_sign
        return after

    @cached_property
    def final_zeros(self) -> Bools:
        return self.is_unseen & self._is_after_last_sign if self.is_unseen.any() else self.is_unseen

    @property
    def has_volume(self) -> bool:
        """Whether any jar's is known, so that its individuals can be numbered."""
        return any(jar.volume for jar in self.jars)

    @cached_property
    def may_have_died(self) -> Bools:
        """Where a species may have lost its last individual, in a jar of known volume."""
        is_known = np.array([bool(jar.volume) and not self.is_additive for jar in self.jars])[self.jar_of, None]
        return is_known & self.present & (self.has_volume and self._is_after_last_sign)

    @cached_property
    def chance_of_dying(self) -> Floats:
        """For each species: that it is gone for good after a zero, by how often zeros were the end."""
        if not self.final_zeros.any():
            return np.zeros(len(self.species))
        endings = sum(self.final_zeros[rows].sum(axis=0) >= _FINAL_ZEROS for rows in self.rows)
        returns = ((self.readings == 0) & ~self.final_zeros).sum(axis=0)
        return np.minimum(endings / (endings + returns + 1), 0.5)

    @cached_property
    def may_lack_a_species(self) -> bool:
        return bool(not self.present.all() or self.chance_of_dying.any() or self.may_have_died.any())

    @property
    def covariates(self) -> list[str]:
        """The names of those that any jar has."""
        return list(dict.fromkeys(name for jar in self.jars for name in jar.covariates))

    def covariate(self, name: str) -> list[np.ndarray]:
        """Its values in each jar."""
        if name not in self.covariates:
            how = f'add it, as in covariates={{"{name}": values}}, or name its column, as in data.covariates={name}'
            raise InputError(
                f"the data have no covariate {name}; {suggest(name, self.covariates) if self.covariates else how}"
            )
        if lacking := [label for label, jar in zip(self.names, self.jars, strict=True) if name not in jar.covariates]:
            raise InputError(
                f"the covariate {name} is missing from jar {wording.listing(lacking)}; give it to all. "
                f'If it is a column with gaps, covariates="{name}" in read_series shows where they are'
            )
        return [jar.covariates[name] for jar in self.jars]

    def treatments(self, name: str) -> list[str]:
        """Each jar's value of a covariate, as a label. Under "jar", each has its own."""
        if name == JAR and JAR not in self.covariates:
            return list(self.names)
        labels = []
        for jar, values in zip(self.names, self.covariate(name), strict=True):
            if (values != values[0]).any():
                raise InputError(f"{name} changes within jar {jar}, so it is no treatment; use it in a formula instead")
            labels.append(str(values[0]) if isinstance(values[0], str) else f"{values[0]:.12g}")
        return labels

    def place(self, row: int, species: int) -> str:
        """Of one reading, in words."""
        jar = f" of jar {self.names[self.jar_of[row]]}" if self.is_joint else ""
        return f"the {wording.species(self.species[species])}{jar} at time {self.time[row]:g}"


def _with_the_species_of(first: Series, jar: Series) -> Series:
    if set(jar.species) != set(first.species):
        raise InputError(
            f"one jar has {wording.listing(first.species)}, and another {wording.listing(jar.species)}; name the same "
            "species in all, with None for one that was absent, or NaN for one that was not counted"
        )
    return jar if jar.species == first.species else jar.with_species(first.species)


def _with_additions_before_their_readings(jar: Series) -> Series:
    """A sample comes before a manipulation at its time, unless it is the first to show a species that was added."""

    def moved(each: Manipulation) -> Manipulation:
        readings = jar.readings[:, each.column_among(jar.species)]
        earlier = jar.time < each.time
        was_unseen = (readings[earlier] == 0).any() and not (readings[earlier] > 0).any()
        if each.set and was_unseen and (readings[jar.time == each.time] > 0).any():
            return replace(each, time=each.time - 1e-6 * (each.time - jar.time[earlier][-1]))
        return each

    manipulations = tuple(map(moved, jar.manipulations))
    return jar if manipulations == jar.manipulations else replace(jar, manipulations=manipulations)


def _joint_source(jars: Sequence[Series], names: Sequence[str]) -> Source:
    sources = [jar.source for jar in jars]
    clocks = {source.time_unit for source in sources} - {""}
    units = {source.unit_of_durations for source in sources} - {""}
    if len(units) > 1:
        raise InputError(f"the jars' times are in {wording.listing(sorted(units))}; convert them to one unit")

    def shared(species: str) -> str:
        titles = {source.title_of(species) for source in sources} - {species}
        return titles.pop() if len(titles) == 1 else species

    def sentences(kind: str) -> tuple[str, ...]:
        """What all jars have in common is said once."""
        of_each = [getattr(source, kind) for source in sources]
        common = [sentence for sentence in of_each[0] if all(sentence in own for own in of_each)]
        pairs = zip(names, of_each, strict=True)
        return *common, *(f"Jar {name}: {each}" for name, own in pairs for each in own if each not in common)

    return Source(
        f"{len(jars)} jars" if len(jars) > 1 else names[0],
        time_unit=clocks.pop() if len(clocks) == 1 else "".join(units),
        notes=sentences("notes"),
        losses=sentences("losses"),
        doubts=sentences("doubts"),
        one_biomass_unit=all(source.one_biomass_unit for source in sources),
    ).with_titles({name: shared(name) for name in jars[0].species})
