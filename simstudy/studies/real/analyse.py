"""A user's own series, through the whole pipeline of the 2001 paper."""

from typing import TYPE_CHECKING

from simstudy.data.api import is_catalogue_name, read
from simstudy.data.options import DataOptions
from simstudy.errors import InputError
from simstudy.settings import settings
from simstudy.studies.base import Summary
from simstudy.studies.real.study import RealStudy, Subject

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.reporting.page import Page


@settings
class Data(DataOptions):
    path: str | None


@settings
class Analyse(RealStudy):
    data: Data

    def load(self) -> list[Subject]:
        if not self.data.path:
            raise InputError(
                "data.path: there is nothing to analyse; name a file, or a published series such as edPhy90"
            )
        if is_catalogue_name(self.data.path):
            return [Subject.from_catalogue(self.data.path, self.data)]
        return [Subject(series) for series in read(self.data.path, self.data).values()]

    def rehearse(self) -> list[str]:
        super().rehearse()
        sources = [subject.series.source for subject in self.subjects]
        common = [note for note in sources[0].notes if all(note in source.notes for source in sources)]
        return common + [f"{source.name}: {note}" for source in sources for note in source.notes if note not in common]

    def report(self, results: "xr.Dataset", page: "Page") -> Summary:
        from simstudy.studies.real.analyse_report import write_report  # workers need no plotting

        return write_report(self, results, page)
