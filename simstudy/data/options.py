"""How to read a table. The same options are arguments of `read_series` and keys under `data.`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from simstudy.errors import InputError
from simstudy.util.settings import NonNegative, Positive, Several, settings

NOT_LOGGED = "none"
_BASE_SPELLINGS = {"10": "10", "log10": "10", "2": "2", "log2": "2", "e": "e", "ln": "e"}
_BASE_SPELLINGS |= {"none": NOT_LOGGED, "false": NOT_LOGGED}


def _bases(given: object) -> object:
    if given is None:
        return None
    pair = given if isinstance(given, list | tuple) else (given, given)
    bases = tuple(_BASE_SPELLINGS.get(str(each).lower()) for each in pair)
    if len(bases) != 2 or None in bases:
        raise InputError(f"{given!r} will not do; give the base as 10, 2, e or {NOT_LOGGED}, or as [prey, predator]")
    return bases


def _for_both(given: object) -> object:
    if isinstance(given, list | tuple) and len(given) != 2:
        raise InputError(f"{list(given)} will not do; give one for both species, or two as [prey, predator]")
    return given if given is None or isinstance(given, list | tuple) else (given, given)


# One name, or a list that may be empty.
Names = Annotated[tuple[str, ...], BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])]


OneOrSummed = str | Several[str] | None


@settings
class ReadOptions:
    """See conf/study/data.yaml, or `read_series`."""

    time: str | None = None
    prey: OneOrSummed = None
    predator: OneOrSummed = None
    predator_time: str | None = None
    step: Positive | None = None
    species: str | None = None
    value: Annotated[tuple[str, str] | None, BeforeValidator(_for_both)] = None
    group: Several[str] | None = None
    jar: Several[str] | None = None
    prey_controls: Names | None = None
    predator_controls: Names | None = None
    sampled: Annotated[tuple[str | None, str | None] | None, BeforeValidator(_for_both)] = None
    covariates: Names | None = None
    select: Several[str] | None = None
    repeats: Literal["mean", "median", "sum"] | None = None
    transposed: bool | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    day_first: bool | None = None
    log: Annotated[tuple[str, str] | None, BeforeValidator(_bases)] = None
    log_offset: NonNegative | None = None
    detection_limit: Positive | tuple[Positive, Positive] | None = None

    def __post_init__(self) -> None:
        if self.step and (self.time or self.predator_time):
            raise InputError("data.step: it stands in for a column of times; set either it or data.time")
        if self.log_offset and not self.log:
            raise InputError("data.log_offset: it belongs to logarithms; also set data.log to their base")

    def parts(self, species: str) -> tuple[str, ...]:
        """The columns or labels that add up to a species."""
        given = getattr(self, species)
        return (given,) if isinstance(given, str) else given or ()


@settings
class CatalogueOptions:
    """Where the files of the published series are."""

    dir: str | None = None
    download: bool = False
    mirror: str | None = None


@settings
class DataOptions(ReadOptions, CatalogueOptions):
    pass
