"""What is done to the jars of a design, and when they are read."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from simstudy.errors import InputError, suggest
from simstudy.experiment.series import Manipulation
from simstudy.fitting.problem.wiring import level_name
from simstudy.util import wording
from simstudy.util.arrays import Bools, Floats
from simstudy.util.settings import MOST_SAMPLES, NonNegative, Positive, settings

TREATMENT = "treatment"
"""The covariate that holds the name of a jar's group."""


@settings
class Step:
    """A manipulation in a design. `at` gives its time as a share of the duration, which differs between worlds."""

    species: str
    at: Annotated[float, Field(ge=0, lt=1)] | None = None
    time: NonNegative | None = None
    scale: Positive | None = None
    set: Positive | None = None

    def __post_init__(self) -> None:
        if (self.at is None) == (self.time is None):
            raise InputError("a manipulation needs one time; give either at, as a share of the duration, or time")
        self.within(1)

    def within(self, duration: float) -> Manipulation:
        return Manipulation(self.time or (self.at or 0) * duration, self.species, self.scale, self.set)

    def among(self, species: Sequence[str]) -> "Step":
        """Where there is no prey or predator, those words stand for the first species and the last."""
        meant = {"prey": species[0], "predator": species[-1]} | {name: name for name in species}
        if self.species not in meant:
            raise InputError(
                f"design.manipulations: cannot manipulate {self.species!r}; {suggest(self.species, species)}"
            )
        return replace(self, species=meant[self.species])

    def __str__(self) -> str:
        return str(self.within(1)) if self.at is None else f"{self.within(1).change} at {100 * self.at:g}%"


# The manipulations of one experiment: none, one, or a list.
Treatment = Annotated[
    tuple[Step, ...], BeforeValidator(lambda value: [value] if isinstance(value, Mapping) else value or ())
]


@settings
class Group:
    """One of the treatments of a design. `set` takes parameters, first values and covariates."""

    set: dict[str, float | str] = field(default_factory=dict)
    scale: dict[str, Positive] = field(default_factory=dict)
    manipulations: Treatment = ()

    def parameters_from(self, common: Mapping[str, float]) -> dict[str, float]:
        """A common value such as K[food=rich] holds where the covariate has that level."""
        own = dict(common)
        for covariate, level in self.set.items():
            ending = level_name("", covariate, label_of(level))
            own |= {name.removesuffix(ending): value for name, value in common.items() if name.endswith(ending)}
        own |= {name: value for name, value in self.set.items() if not isinstance(value, str)}
        return own | {name: own[name] * factor for name, factor in self.scale.items() if name in own}


def label_of(level: float | str) -> str:
    return level if isinstance(level, str) else f"{level:.12g}"


def _as_groups(given: Any) -> Any:
    """{temp: [15, 20]} is short for a group at each of these values."""
    if not isinstance(given, Mapping):
        return given or {}
    if not (given and all(isinstance(each, list) for each in given.values())):
        return {str(name): each or {} for name, each in given.items()}
    crossed = (dict(zip(given, values, strict=True)) for values in itertools.product(*given.values()))
    return {", ".join(f"{name} {value}" for name, value in each.items()): {"set": each} for each in crossed}


Groups = Annotated[dict[str, Group], BeforeValidator(_as_groups)]
_Times = Annotated[tuple[NonNegative, ...], Field(max_length=MOST_SAMPLES)]
ALL_SPECIES = "all"


def _as_alternatives(given: Any) -> Any:
    """Each goes by species. A plain list of numbers is one alternative, for all of them."""
    if given is None:
        return ()
    is_several = isinstance(given, list | tuple) and all(isinstance(each, list | tuple | Mapping) for each in given)
    return [each if isinstance(each, Mapping) else {ALL_SPECIES: each} for each in (given if is_several else [given])]


Times = Annotated[tuple[dict[str, _Times], ...], BeforeValidator(_as_alternatives)]


@dataclass(frozen=True)
class Timetable:
    """When each species is read. The jars are set up at time 0."""

    by_species: Mapping[str, tuple[float, ...]]
    name: str

    @classmethod
    def of(cls, given: Mapping[str, Sequence[float]], species: Sequence[str], name: str) -> "Timetable":
        for each in given:
            if each not in (*species, ALL_SPECIES):
                raise InputError(f"design.times: there is no species {each!r}; {suggest(each, species)}")
        times = {each: given.get(each, given.get(ALL_SPECIES)) for each in species}
        for each, own in times.items():
            if own is None:
                raise InputError(f"design.times: {each} has none; give its times, or [] if it is not counted")
            if len(set(own)) < len(own):
                raise InputError("design.times: a time is listed twice; list it once, and use design.jars for more")
        made = cls({each: tuple(sorted(own or ())) for each, own in times.items()}, name)
        if len(made.times) < 3:
            raise InputError("design.times: these are too few to fit anything; give more, as in [0,1,2,4,7,10,14]")
        return made

    @property
    def times(self) -> Floats:
        return np.unique([0.0, *(time for own in self.by_species.values() for time in own)])

    @property
    def is_read(self) -> Bools:
        """As (time, species)."""
        return np.column_stack([np.isin(self.times, own) for own in self.by_species.values()])

    @property
    def counted(self) -> list[str]:
        return [name for name, own in self.by_species.items() if own]

    def __str__(self) -> str:
        counts = wording.listing(f"{name} {len(self.by_species[name])} times" for name in self.counted)
        counts = (
            f"{len(self.by_species[self.counted[0]])} samples" if len(set(self.by_species.values())) == 1 else counts
        )
        return f"{self.name} ({counts} by time {self.times[-1]:g})"
