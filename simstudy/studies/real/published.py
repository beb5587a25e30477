"""Every series of the catalogue, beside the verdicts of the 2001 paper."""

from functools import cached_property
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator

from simstudy.data import catalogue
from simstudy.data.downloads import Unavailable
from simstudy.data.options import CatalogueOptions, DataOptions
from simstudy.errors import InputError, suggest
from simstudy.settings import Positive, Several, settings
from simstudy.studies.base import Summary
from simstudy.studies.real.study import RealStudy
from simstudy.studies.real.subject import Subject

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.reporting.page import Page


def _in_catalogue(name: str) -> str:
    if name not in catalogue.NAMES:
        raise InputError(f"unknown series {name!r}; {suggest(name, catalogue.NAMES)}")
    return name


@settings
class Data(CatalogueOptions):
    select: Several[Annotated[str, AfterValidator(_in_catalogue)]] | None
    detection_limit: Positive | None


@settings
class Published(RealStudy):
    data: Data

    @cached_property
    def _attempts(self) -> dict[str, Subject | Unavailable]:
        options = DataOptions(**vars(self.data))
        attempts: dict[str, Subject | Unavailable] = {}
        failures: dict[tuple[str, ...], Unavailable] = {}  # a download that failed is not tried for each series
        for name in self.data.select or catalogue.NAMES:
            files = catalogue.ENTRIES[name].files
            try:
                attempts[name] = failures.get(files) or Subject.from_catalogue(name, options)
            except Unavailable as error:
                attempts[name] = failures[files] = error
        return attempts

    @property
    def unavailable(self) -> dict[str, str]:
        """The reason, for each series that could not be had."""
        return {name: str(each) for name, each in self._attempts.items() if isinstance(each, Unavailable)}

    def load(self) -> list[Subject]:
        subjects = [each for each in self._attempts.values() if isinstance(each, Subject)]
        if not subjects:
            raise InputError(f"data: {next(iter(self.unavailable.values()))}")
        return subjects

    def rehearse(self) -> list[str]:
        super().rehearse()
        if not self.unavailable:
            return []
        count = f"{len(self.unavailable)} of {len(self._attempts)} series are left out."
        if self.data.download or self.data.dir:
            return [count, *dict.fromkeys(self.unavailable.values())]
        return [f"{count} To include them, set data.download=true, or data.dir to a folder with their files."]

    def report(self, results: "xr.Dataset", page: "Page") -> Summary:
        from simstudy.studies.real.published_report import write_report  # workers need no plotting

        return write_report(self, results, page)
