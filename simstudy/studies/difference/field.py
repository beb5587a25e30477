"""Difference equations on real series, with ARMA errors. See conf/study/difference_field.yaml."""

from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from simstudy.arrays import Bools, Floats
from simstudy.data import catalogue
from simstudy.data.api import read
from simstudy.data.options import DataOptions
from simstudy.errors import InputError
from simstudy.execution.store import Layout, Record, Variable
from simstudy.fitting.regressions.base import Solution
from simstudy.fitting.regressions.difference import ERROR_MODELS, Difference, next_prey, pose, prey_side
from simstudy.fitting.smoothing import sampling_interval
from simstudy.native.jit import Compiled
from simstudy.selection.bootstrap import resample_errors
from simstudy.series import SPECIES, Series, Source
from simstudy.settings import Positive, Several, settings
from simstudy.studies.base import Summary
from simstudy.studies.difference.simulated import Loss
from simstudy.studies.jobs import Work
from simstudy.studies.regressions import FIT, RegressionStudy

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.reporting.page import Page

# The paper's standard deviations of the log counts.
_LAKE_SD = {"paul_lake": (0.110, 0.149), "tuesday_lake": (0.080, 0.168)}
_LEAST_STEPS = 12
STATISTICS = {
    "residual_sd": "root of the squared errors over their degrees of freedom",
    "correlation": "of the predictions with the observations",
    "autocorrelation": "of the errors, at lag 1",
    "prediction_sd": "at the centroid, from the bootstrap covariance of the parameters",
    "direct_prediction_sd": "at the centroid, of the bootstrap's predictions themselves",
}


@settings
class Data(DataOptions):
    path: Several[str]


@dataclass(frozen=True)
class Subject:
    series: Series
    log_sd: tuple[float, float]


@settings
class Field(RegressionStudy):
    data: Data
    loss: Loss
    observation_sd: tuple[Positive, Positive] | None
    longest_step: Positive

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.loss == "lognormal":
            raise InputError("loss: ARMA errors are additive, so lognormal does not suit them; use normal")

    @cached_property
    def subjects(self) -> list[Subject]:
        found = []
        for path in self.data.path:
            is_lake = path in catalogue.WHOLE_LAKES and not Path(path).is_file()
            all_series = [catalogue.load(path, self.data)] if is_lake else read(path, self.data).values()
            if not (log_sd := self.observation_sd or (_LAKE_SD[path] if is_lake else None)):
                raise InputError(
                    "observation_sd: this method needs the error of the counts, as known from replicates; "
                    "give the SD of the log counts, as in 'observation_sd=[0.1,0.2]'"
                )
            found += [Subject(series, log_sd) for series in all_series]
        return found

    def usable(self, series: Series) -> Bools:
        """Which steps are predictions: none across a winter or another long gap, and none that lacks a value."""
        is_short = np.diff(series.time) <= self.longest_step * sampling_interval(series)
        return is_short & np.isfinite(series.prey[1:] + series.prey[:-1] + series.predator[:-1])

    @property
    def fits(self) -> list[tuple[str, str]]:
        return [(model, errors) for model in self.models for errors in ERROR_MODELS]

    @property
    def parameter_names(self) -> list[str]:
        own = (name for model in self.models for name in prey_side(self.model(model)).parameters)
        return list(dict.fromkeys((*own, "ar", "ma")))

    def tables(self) -> list[tuple[Source, Floats]]:
        return [
            (each.series.source, np.column_stack((each.series.time, each.series.abundances))) for each in self.subjects
        ]

    def rehearse(self) -> list[str]:
        notes = self.notes()
        for name, each in zip(self.names, self.subjects, strict=True):
            if (count := (usable := self.usable(each.series)).sum()) < _LEAST_STEPS:
                raise InputError(
                    f"{name} has {count} steps with both species before and the prey after, and a fit needs "
                    f"{_LEAST_STEPS}; give more samples, or raise longest_step"
                )
            notes += [f"{name}: {len(usable) - count} of {len(usable)} steps span a gap, and are left out."] * (
                not usable.all()
            )
        return notes

    def _pose(self, subject: Subject, model: str, errors: str) -> Difference:
        usable = self.usable(subject.series)
        return pose(subject.series.abundances, usable, self.model(model), self.loss, subject.log_sd, errors)

    def compiled_parts(self) -> list[Compiled]:
        return [part for fit in self.fits for part in self._pose(self.subjects[0], *fit).compiled_parts]

    def contents(self) -> Layout:
        variables = {name: Variable(FIT, description) for name, description in STATISTICS.items()}
        return self.common_layout(["time", *SPECIES], ["prey"], Layout({}, variables, {}))

    def jobs(self) -> dict[str, Work]:
        return {
            f"{name}/{model}": partial(self._analyse, series, model)
            for series, name in enumerate(self.names)
            for model in self.models
        }

    def _analyse(self, series: int, model: str) -> list[Record]:
        records = [Record({"series": series}, {"data": self.tables()[series][1]})]
        for errors in ERROR_MODELS:
            regression, at = self._pose(self.subjects[series], model, errors), self.at(series, model, errors)
            solution = regression.fit(self.rng("fit", model))
            records.append(Record(at, self.solution_values(solution)))
            if np.isfinite(solution.loss):
                refits = resample_errors(regression, solution, self.bootstrap.samples, self.rng("errors")).solutions
                records += [self.refits_record(at, refits), Record(at, statistics(regression, solution, refits))]
        return records

    def report(self, results: "xr.Dataset", page: "Page") -> Summary:
        from simstudy.studies.difference.field_report import write_report  # workers need no plotting

        return write_report(self, results, page)


def statistics(regression: Difference, solution: Solution, refits: list[Solution]) -> dict[str, float]:
    errors, observed, names = solution.errors[:, 0], regression.table[:, 0], regression.model.parameters
    centred, pairs = errors - errors.mean(), np.flatnonzero(regression.follows)
    refits = [each for each in refits if np.isfinite(each.loss)]

    def predict(parameters: dict[str, float]) -> float:
        return float(next_prey(regression.model, parameters, *regression.centroid))

    fitted = solution.parameters
    nudges = {name: 1e-6 * (abs(fitted[name]) or 1) for name in names}
    slopes = [(predict(fitted | {name: fitted[name] + by}) - predict(fitted)) / by for name, by in nudges.items()]
    linearised = np.array([[each.parameters[name] for name in names] for each in refits]) @ slopes
    return {
        "residual_sd": solution.residual_sd,
        "correlation": float(np.corrcoef(observed, observed - errors)[0, 1]),
        "autocorrelation": float(np.mean(centred[pairs] * centred[pairs - 1]) / centred.var()),
        "prediction_sd": float(linearised.std(ddof=1)),
        "direct_prediction_sd": float(np.std([predict(each.parameters) for each in refits], ddof=1)),
    }
