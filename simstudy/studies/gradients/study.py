"""The config, store and jobs of gradient matching."""

from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from simstudy.arrays import Floats
from simstudy.data import catalogue
from simstudy.data.api import read, read_prey_alone
from simstudy.data.options import DataOptions
from simstudy.errors import InputError
from simstudy.execution.store import Layout, Record, Variable
from simstudy.fitting.regressions.base import Solution
from simstudy.fitting.regressions.gradients import Gradients, logistic_growth, pose
from simstudy.fitting.regressions.splines import Spline, spline_rows
from simstudy.fitting.smoothing import sampling_interval
from simstudy.native.jit import Compiled
from simstudy.selection.bootstrap import resample_errors
from simstudy.series import SPECIES, Series, Source
from simstudy.settings import NonNegative, Positive, Resamples, Several, settings
from simstudy.simulation.delays import delayed_path
from simstudy.studies.base import Summary
from simstudy.studies.gradients.analysis import FORMS, GENERAL, PARAMETRIC, WAYS, Analysis, cautious
from simstudy.studies.jobs import Work
from simstudy.studies.regressions import FIT, RegressionStudy

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.reporting.page import Page

CURVE_POINTS = 80
# For Veilleux's cultures: the delay in the prey's growth, in days, and the counts' SD at an abundance of 1.
_VEILLEUX_DELAY, _VEILLEUX_ERRORS = 0.5, (0.417, 0.165)
_INTERVALS_OF_DELAY = 3

# The simulated culture is like Veilleux's 11a, in its size, its sampling and its errors.
TRUE_MODEL = "hassell_varley2"
TRUTH = {"r": 1.6, "K": 480, "a": 0.65, "m": 0.7, "h": 0.14, "e": 0.5, "mu": 1.2, "tau": 0.4, "N0": 20, "P0": 6}
RECOVERED = ("tau", "m", "e", "mu")
_TRUE_TIMES = np.linspace(0, 34.5, 70)


@settings
class Data(DataOptions):
    path: Several[str]
    prey_alone: str | None = None


@settings
class Settings:
    """See `gradients` in conf/study/gradients.yaml."""

    bandwidth: Positive | None
    prey_delay: NonNegative | None
    longest_delay: Positive | None
    errors: tuple[Positive, Positive] | None
    known: dict[Literal["r", "K"], Positive]
    knots: Annotated[int, Field(ge=2, le=100)]

    def of(self, series: Series, is_veilleux: bool) -> Gradients:
        interval = sampling_interval(series)
        prey_delay = _VEILLEUX_DELAY * is_veilleux if self.prey_delay is None else self.prey_delay
        errors = self.errors or (_VEILLEUX_ERRORS if is_veilleux else None)
        return Gradients(
            series, self.bandwidth or interval, prey_delay, self.longest_delay or _INTERVALS_OF_DELAY * interval, errors
        )


@settings
class GradientMatching(RegressionStudy):
    data: Data
    gradients: Settings
    simulated_series: Resamples

    @cached_property
    def analyses(self) -> list[Analysis]:
        found = []
        for path in self.data.path:
            is_veilleux = path in catalogue.PREY_ALONE and not Path(path).is_file()
            alone = catalogue.prey_alone(path, self.data) if is_veilleux else None
            if self.data.prey_alone:
                alone = read_prey_alone(self.data.prey_alone, self.data)
            for series in read(path, self.data).values():
                data = self.gradients.of(series, is_veilleux)
                try:
                    known = logistic_growth(alone, data.bandwidth, data.prey_delay) if alone else {}
                    pose(data, self.model(self.models[0]), {})
                except InputError as error:
                    raise InputError(f"{series.source.name}: {error}") from None
                known |= {str(name): value for name, value in self.gradients.known.items()}
                found.append(Analysis(data, list(map(self.model, self.models)), known, self.gradients.knots, self.seed))
        return found

    @property
    def fits(self) -> list[tuple[str, str]]:
        return [(model, PARAMETRIC) for model in self.models] + [(form, way) for form in FORMS for way in WAYS]

    @property
    def parameter_names(self) -> list[str]:
        own = (name for model in self.models for name in self.model(model).parameters)
        return list(dict.fromkeys(("tau", "m", *own, "e", "mu", "penalty")))

    def tables(self) -> list[tuple[Source, Floats]]:
        all_series = (each.data.series for each in self.analyses)
        return [(series.source, np.column_stack((series.time, series.abundances))) for series in all_series]

    def rehearse(self) -> list[str]:
        fitted = [name for name, each in zip(self.names, self.analyses, strict=True) if len(each.known) < 2]
        return self.notes() + [f"{name}: r or K is fitted, since no data.prey_alone gives it." for name in fitted]

    def compiled_parts(self) -> list[Compiled]:
        models = map(self.model, dict.fromkeys((*self.models, TRUE_MODEL)))
        return [
            spline_rows,
            *(part for model in models for part in pose(self.analyses[0].data, model, {}).compiled_parts),
        ]

    def contents(self) -> Layout:
        labels = {
            "point": range(CURVE_POINTS),
            "axis": ["z", "g"],
            "setting": ["bandwidth", "prey_delay", "longest_delay", "prey_error", "predator_error"],
            "replicate": range(max(self.simulated_series, 1)),
            "estimator": ["parametric", "spline"],
            "recovered": RECOVERED,
        }
        variables = {
            "settings": Variable(("series", "setting"), "the settings under `gradients`, as they were resolved"),
            "undelayed_loss": Variable(FIT, "the loss with tau at 0"),
            "response": Variable((*FIT, "point", "axis"), "the spline g(z)"),
            "recovered_estimates": Variable(
                ("replicate", "estimator", "recovered"), "estimates from a simulated series"
            ),
            "recovered_response": Variable(("replicate", "estimator", "point"), "fitted g along the true path"),
            "true_response": Variable(("point", "axis"), "the true N / P^m and g along that path"),
        }
        return self.common_layout(["time", *SPECIES], SPECIES, Layout(labels, variables, {}))

    def jobs(self) -> dict[str, Work]:
        # The longest first, so that no worker is left alone with it at the end.
        jobs: dict[str, Work] = {
            f"{name}/{form}": partial(self._spline, series, form)
            for form in sorted(FORMS, key=lambda form: form == GENERAL)
            for series, name in enumerate(self.names)
        }
        jobs |= {"recovery": self._recovery} if self.simulated_series else {}
        return jobs | {f"{name}/parametric": partial(self._parametric, at) for at, name in enumerate(self.names)}

    def _parametric(self, series: int) -> list[Record]:
        analysis = self.analyses[series]
        resolved = analysis.data.bandwidth, analysis.data.prey_delay, analysis.data.longest_delay, *analysis.data.errors
        records = [Record({"series": series}, {"data": self.tables()[series][1], "settings": resolved})]
        for model in analysis.models:
            values = self.solution_values(analysis.parametric[model.name])
            undelayed = {"undelayed_loss": analysis.fit(model, delayed=False).loss}
            records.append(Record(self.at(series, model.name, PARAMETRIC), values | undelayed))
        return records

    def _spline(self, series: int, form: str) -> list[Record]:
        """The fits of one form, and a bootstrap under it that also tests the general form against it."""
        analysis, records = self.analyses[series], []
        fits = {name: analysis.splines(name) for name in dict.fromkeys((form, GENERAL))}
        for way, (spline, solution) in fits[form].items():
            z = np.quantile(spline.arguments(solution.parameters), np.linspace(0, 1, CURVE_POINTS))
            curve = {"response": np.column_stack((z, spline.response(solution.parameters, z)))}
            records.append(Record(self.at(series, form, way), self.solution_values(solution) | curve))
        ways = {name: _cautious(each) for name, each in fits.items()}
        rivals = [fits[GENERAL][ways[GENERAL]]] * (form != GENERAL)
        resampled = resample_errors(*fits[form][ways[form]], self.bootstrap.samples, self.rng("errors", form), rivals)
        at = self.at(series, form, ways[form])
        rival = {"rival": self.fits.index((GENERAL, ways[GENERAL]))}
        return [
            *records,
            self.refits_record(at, resampled.solutions),
            *(Record(at | rival, {"gains": each}) for each in resampled.gains),
        ]

    def _recovery(self) -> list[Record]:
        model = self.model(TRUE_MODEL)
        path = delayed_path(model, TRUTH, _VEILLEUX_DELAY, _TRUE_TIMES)
        prey, predator = path[np.argsort(path[:, 0] / path[:, 1] ** TRUTH["m"])].T
        true = np.column_stack((prey / predator ** TRUTH["m"], model.evaluate("response", TRUTH, prey, predator)))
        records = [Record({}, {"true_response": true})]
        for replicate in range(self.simulated_series):
            # Lognormal, so that no count is negative.
            noise = _VEILLEUX_ERRORS / np.sqrt(path) * self.rng("recovery", replicate).standard_normal(path.shape)
            series = Series(_TRUE_TIMES, *(path * np.exp(noise)).T)
            data = Gradients(series, 0.5, _VEILLEUX_DELAY, _INTERVALS_OF_DELAY * 0.5, _VEILLEUX_ERRORS)
            # r and K are fitted too, since a fit never sees the truth.
            analysis = Analysis(data, [model], {}, self.gradients.knots, self.seed)
            fit, splines = analysis.parametric[TRUE_MODEL].parameters, analysis.splines(GENERAL)
            spline, solution = splines[_cautious(splines)]
            along = spline.response(solution.parameters, prey / predator ** solution.parameters["m"])
            values = {
                "recovered_estimates": [[each[name] for name in RECOVERED] for each in (fit, solution.parameters)],
                "recovered_response": [model.evaluate("response", fit, prey, predator), along],
            }
            records.append(Record({"replicate": replicate}, values))
        return records

    def report(self, results: "xr.Dataset", page: "Page") -> Summary:
        from simstudy.studies.gradients.report import write_report  # workers need no plotting

        return write_report(self, results, page)


def _cautious(fits: dict[str, tuple[Spline, Solution]]) -> str:
    return cautious({way: spline.penalty for way, (spline, _) in fits.items()})
