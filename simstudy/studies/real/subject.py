"""A real series, with what is known about how to fit it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from simstudy.data import catalogue, published
from simstudy.data.api import is_catalogue_name, read
from simstudy.data.options import DataOptions
from simstudy.errors import InputError
from simstudy.fitting.api import FITTED, Cv
from simstudy.fitting.legs import needs_interpolated_starts
from simstudy.fitting.methods import get_method
from simstudy.fitting.objective import Problem
from simstudy.models.model import Model
from simstudy.selection.criteria import PRUDENT_CV
from simstudy.series import Manipulation, Series, Source
from simstudy.settings import settings
from simstudy.studies.base import FitSettings


@dataclass(frozen=True)
class Subject:
    series: Series
    horizon: int | None = None
    one_biomass_unit: bool = False

    @classmethod
    def from_catalogue(cls, name: str, options: DataOptions) -> "Subject":
        """With the published horizon, unless this copy's samples are not the paper's kind."""
        series = catalogue.load(name, options)
        horizon = None if needs_interpolated_starts(series) else published.horizon(name)
        return cls(series, horizon, catalogue.ENTRIES[name].one_biomass_unit)

    def pose(self, fit: FitSettings, model: Model, method: str, series: Series | None = None) -> Problem:
        """`series` is a simulated one, to be treated just as the real one is."""
        bounds = {"e": (None, 1.0)} if self.one_biomass_unit else {}
        cv: Cv = FITTED if get_method(method).fits_noise else PRUDENT_CV
        return fit.pose(series or self.series, model, method, cv, self.horizon, bounds)


@settings
class Data(DataOptions):
    """See conf/study/data.yaml."""

    path: str | None
    manipulations: tuple[Manipulation, ...] = ()

    def subjects(self) -> list[Subject]:
        if not self.path:
            return []
        if is_catalogue_name(self.path):
            subjects = [Subject.from_catalogue(self.path, self)]
        else:
            subjects = [Subject(series) for series in read(self.path, self).values()]
        return [replace(subject, series=self._manipulated(subject.series)) for subject in subjects]

    def _manipulated(self, series: Series) -> Series:
        notes = (*series.source.notes, *(f"The fits allow for: {each}." for each in self.manipulations))
        source = replace(series.source, notes=notes)
        try:
            return Series(series.time, series.prey, series.predator, source=source, manipulations=self.manipulations)
        except InputError as error:
            raise InputError(f"data.manipulations: {error}") from None


def doubts_about(sources: Iterable[Source]) -> list[str]:
    return [f"Warning: {doubt}" for doubt in dict.fromkeys(doubt for source in sources for doubt in source.doubts)]
