"""The 16 seasons of Lake Geneva, through the same fit as the simulated series."""

from typing import TYPE_CHECKING

from simstudy.data.options import DataOptions
from simstudy.data.published import lake_geneva_seasons
from simstudy.settings import settings
from simstudy.studies.base import Summary
from simstudy.studies.real.study import RealStudy
from simstudy.studies.real.subject import Subject

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.reporting.page import Page


@settings
class LakeGeneva(RealStudy):
    def load(self) -> list[Subject]:
        return [Subject.from_catalogue(name, DataOptions()) for name in lake_geneva_seasons().index]

    def report(self, results: "xr.Dataset", page: "Page") -> Summary:
        from simstudy.studies.real.lake_geneva_report import write_report  # workers need no plotting

        return write_report(self, results, page)
