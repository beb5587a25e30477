"""How to read a table. The same options are arguments of `read_series` and keys under `data.`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from simstudy.errors import InputError, suggest
from simstudy.experiment.columns import SPECIES, in_order
from simstudy.native.lanes import MOST_STATES
from simstudy.util import wording
from simstudy.util.settings import NonNegative, Positive, Several, settings

NOT_LOGGED = "none"
_BASE_SPELLINGS = {"10": "10", "log10": "10", "2": "2", "log2": "2", "e": "e", "ln": "e"}
_BASE_SPELLINGS |= {"none": NOT_LOGGED, "false": NOT_LOGGED}


def _bases(given: object) -> object:
    if given is None:
        return None
    listed = given if isinstance(given, list | tuple) else (given, given)
    bases = tuple(_BASE_SPELLINGS.get(str(each).lower()) for each in listed)
    if None in bases:
        raise InputError(f"{given!r} will not do; give the base as 10, 2, e or {NOT_LOGGED}, or as [prey, predator]")
    return bases


def _for_all(given: object) -> object:
    """One for all species is kept as a pair."""
    return given if given is None or isinstance(given, list | tuple | Mapping) else (given, given)


def _by_name(given: object) -> object:
    """A species without a column is sought by its own name."""
    return (
        dict.fromkeys([given] if isinstance(given, str) else given) if isinstance(given, str | list | tuple) else given
    )


# One name, or a list that may be empty.
Names = Annotated[tuple[str, ...], BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])]


OneOrSummed = str | Several[str] | None
_FOR_EACH = ("value", "sampled", "log", "detection_limit")


@settings
class ReadOptions:
    """See conf/study/data.yaml, or `read_series`."""

    time: str | None = None
    prey: OneOrSummed = None
    predator: OneOrSummed = None
    counted: Annotated[dict[str, OneOrSummed] | None, BeforeValidator(_by_name)] = None
    predator_time: str | None = None
    step: Positive | None = None
    species: str | None = None
    value: Annotated[tuple[str, ...] | dict[str, str] | None, BeforeValidator(_for_all)] = None
    group: Several[str] | None = None
    jar: Several[str] | None = None
    prey_controls: Names | None = None
    predator_controls: Names | None = None
    absent: dict[str, Names] | None = None
    sampled: Annotated[tuple[str | None, ...] | dict[str, str | None] | None, BeforeValidator(_for_all)] = None
    covariates: Names | None = None
    select: Several[str] | None = None
    repeats: Literal["mean", "median", "sum"] | None = None
    transposed: bool | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    day_first: bool | None = None
    log: Annotated[tuple[str, ...] | None, BeforeValidator(_bases)] = None
    log_offset: NonNegative | None = None
    detection_limit: Positive | tuple[Positive, ...] | dict[str, Positive] | None = None
    negatives: bool | None = None
    volume: Positive | None = None
    units: dict[str, str] | None = None

    def __post_init__(self) -> None:
        if self.step and (self.time or self.predator_time):
            raise InputError("data.step: it stands in for a column of times; set either it or data.time")
        if self.log_offset and not self.log:
            raise InputError("data.log_offset: it belongs to logarithms; also set data.log to their base")
        if self.counted and (self.prey or self.predator or self.predator_time):
            raise InputError(
                "data.counted: it stands in for data.prey and data.predator; name every species in it alone"
            )
        if len(self.counted or ()) > MOST_STATES:
            raise InputError(f"data.counted: give at most {MOST_STATES} species, or add some of them up by a list")
        for name in set(self.units or ()) - {"time", *self.species_names}:
            raise InputError(
                f"data.units: there is no species {name!r}; {suggest(name, ('time', *self.species_names))}"
            )
        for key in (*_FOR_EACH, "absent"):
            self.for_each(key)

    @property
    def species_names(self) -> tuple[str, ...]:
        names = tuple(self.counted or SPECIES)
        return SPECIES if set(names) == set(SPECIES) else names

    def key_of(self, species: str) -> str:
        """The option that says where it is."""
        return f"counted.{species}" if self.counted else species

    def parts(self, species: str) -> tuple[str, ...]:
        """The columns or labels that add up to a species."""
        given = self.counted[species] if self.counted else getattr(self, species)
        return (given,) if isinstance(given, str) else given or ()

    @property
    def controls(self) -> dict[str, tuple[str, tuple[str, ...]]]:
        """By the option that names them: the species that is kept alone, the first or the last, and its jars."""
        said = {"prey_controls": (self.species_names[0], self.prey_controls)}
        said["predator_controls"] = self.species_names[-1], self.predator_controls
        return {option: (species, jars) for option, (species, jars) in said.items() if jars is not None}

    def for_each(self, key: str) -> dict[str, Any]:
        """By species, with None where the option says nothing."""
        names = self.species_names
        given = in_order(getattr(self, key), names, f"data.{key}", None)
        listed = given if isinstance(given, list | tuple) else [given] * len(names)
        if len(listed) == 2 and listed[0] == listed[1]:
            listed = [listed[0]] * len(names)
        if len(listed) != len(names):
            raise InputError(
                f"data.{key}: {list(listed)} will not do; give one for {wording.all_species(names)}, "
                f"or one for each as [{', '.join(names)}]"
            )
        return dict(zip(names, listed, strict=True))


@settings
class CatalogueOptions:
    """Where the files of the published series are."""

    dir: str | None = None
    download: bool = False
    mirror: str | None = None


@settings
class DataOptions(ReadOptions, CatalogueOptions):
    pass
