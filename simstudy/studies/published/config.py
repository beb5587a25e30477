"""See conf/study/published.yaml."""

from functools import cached_property
from typing import Annotated

from pydantic import AfterValidator

from simstudy.data import catalogue
from simstudy.data.downloads import Unavailable
from simstudy.data.options import CatalogueOptions, DataOptions
from simstudy.errors import InputError, suggest
from simstudy.experiment.series import Series
from simstudy.keys.real import RealKeys
from simstudy.util.settings import Positive, Several, settings


def _in_catalogue(name: str) -> str:
    if name not in catalogue.NAMES:
        raise InputError(f"unknown series {name!r}; {suggest(name, catalogue.NAMES)}")
    return name


@settings
class Data(CatalogueOptions):
    select: Several[Annotated[str, AfterValidator(_in_catalogue)]] | None
    detection_limit: Positive | None


@settings
class Config(RealKeys):
    data: Data

    @cached_property
    def attempts(self) -> dict[str, Series | Unavailable]:
        options = DataOptions(**vars(self.data))
        attempts: dict[str, Series | Unavailable] = {}
        failures: dict[tuple[str, ...], Unavailable] = {}  # a download that failed is not tried for each series
        for name in self.data.select or catalogue.NAMES:
            files = catalogue.ENTRIES[name].files
            try:
                attempts[name] = failures.get(files) or catalogue.load(name, options)
            except Unavailable as error:
                attempts[name] = failures[files] = error
        return attempts

    @property
    def unavailable(self) -> dict[str, str]:
        """The reason, for each series that could not be had."""
        return {name: str(each) for name, each in self.attempts.items() if isinstance(each, Unavailable)}

    def load(self) -> list[Series]:
        found = [each for each in self.attempts.values() if isinstance(each, Series)]
        if not found:
            raise InputError(f"data: {next(iter(self.unavailable.values()))}")
        return found
