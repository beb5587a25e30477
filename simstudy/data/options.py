"""How to read a table. The same options are arguments of `read_series` and keys under `data.`."""

from typing import Literal

from simstudy.settings import Positive, Several, settings


@settings
class ReadOptions:
    """See conf/study/analyse.yaml, or `read_series`."""

    time: str | None = None
    prey: str | None = None
    predator: str | None = None
    predator_time: str | None = None
    species: str | None = None
    value: str | None = None
    group: str | None = None
    select: Several[str] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    day_first: bool | None = None
    detection_limit: Positive | tuple[Positive, Positive] | None = None


@settings
class CatalogueOptions:
    """Where the files of the published series are."""

    dir: str | None = None
    download: bool = False
    mirror: str | None = None


@settings
class DataOptions(ReadOptions, CatalogueOptions):
    pass
