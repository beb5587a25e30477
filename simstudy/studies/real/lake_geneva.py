"""The 16 seasons of Lake Geneva, through the same fit as the simulated series."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from simstudy.data.published import lake_geneva, lake_geneva_seasons
from simstudy.execution.seeds import seed_for
from simstudy.execution.store import Layout, Record
from simstudy.fitting.api import fit_globally, pose
from simstudy.fitting.methods import get_method
from simstudy.fitting.objective import compiled_parts
from simstudy.models.equilibria import newton
from simstudy.models.library import get_model
from simstudy.native.jit import Compiled
from simstudy.selection.criteria import PRUDENT_CV
from simstudy.settings import settings
from simstudy.studies.base import Study, Summary
from simstudy.studies.fit_records import fit_labels, fit_values, fit_variables, series_values

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.reporting.page import Page


@settings
class LakeGeneva(Study):
    def layout(self) -> Layout:
        seasons = lake_geneva_seasons()
        labels = {"series": list(seasons.index), **fit_labels(self, int(seasons["n"].max()))}
        return Layout(labels, fit_variables("series"), chunks={})

    def compiled_parts(self) -> list[Compiled]:
        return [newton, *compiled_parts(list(map(get_model, self.models)), map(get_method, self.methods))]

    def tasks(self, done: np.ndarray) -> Iterator["Season"]:
        for series, method in np.argwhere(~done.all(axis=-1)).tolist():
            yield Season(self, series, method)

    def report(self, results: "xr.Dataset", page: "Page") -> Summary:
        from simstudy.studies.real.lake_geneva_report import write_report  # workers need no plotting

        return write_report(results, page)


@dataclass(frozen=True)
class Season:
    """The task: fit every model to one season by one method."""

    study: LakeGeneva
    series: int
    method: int

    @property
    def size(self) -> int:
        return len(self.study.models)

    def __call__(self) -> list[Record]:
        study, season = self.study, lake_geneva_seasons().iloc[self.series]
        series, method = lake_geneva(season.name), study.methods[self.method]
        horizon, cv = study.fit.horizon or int(season["horizon"]), study.fit.cv or PRUDENT_CV
        fits = [
            fit_globally(
                pose(series, model, method, horizon, cv, study.fit.bounds_for(model)),
                seed_for(study.seed, "fit", season.name, method, model),
                study.fit.effort,
                study.fit.allow_aliased,
            )
            for model in study.models
        ]
        return [
            Record({"series": self.series}, series_values(series)),
            Record(
                {"series": self.series, "fit_method": self.method},
                fit_values(series, fits, study.parameter_names()),
            ),
        ]
