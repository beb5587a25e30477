"""An identification study whose truths all lack predator dependence."""

from typing import TYPE_CHECKING

from simstudy.errors import InputError
from simstudy.settings import settings
from simstudy.studies.base import Summary
from simstudy.studies.identification.study import Identification

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.reporting.page import Page


@settings
class Misspecified(Identification):
    def __post_init__(self) -> None:
        super().__post_init__()
        for truth in self.truths:
            if self.model(truth).is_predator_dependent:
                raise InputError(f"design.truths: {truth} has real predator dependence; list prey-dependent models")
        if not 0 < len(self.dependent) < len(self.models):
            raise InputError("models: the choice needs both kinds of response; list, say, holling2 and ratio2")

    @property
    def dependent(self) -> list[str]:
        return [name for name in self.models if self.model(name).is_predator_dependent]

    def report(self, results: "xr.Dataset", page: "Page") -> Summary:
        from simstudy.studies.misspecified.report import write_report  # workers need no plotting

        return write_report(self, results, page)
