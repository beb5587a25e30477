"""The fits and tests of gradient matching."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.experiment.series import Series
from simstudy.papers.gradients.fits import FORMS, GENERAL, PARAMETRIC, WAYS, cautious, conservation, implied_responses
from simstudy.papers.gradients.recovery import TRUE_MODEL
from simstudy.papers.gradients.regression import Gradients
from simstudy.studies.gradients.config import Config
from simstudy.studies.records.fits import stored_parameters
from simstudy.studies.shared.regressions import finished_series, fits_table, one, stored_table, stored_test
from simstudy.util.arrays import Floats

# What it shows if the general form beats this one.
CLAIMS = {
    "spline_prey": "predator dependence",
    "spline_ratio": "a departure from ratio dependence",
    "spline_undelayed": "a delay",
}


def value(fit: xr.Dataset, name: str) -> float:
    return float(fit.estimates.sel(parameter=name))


class Matched:
    """One series."""

    def __init__(self, study: Config, cell: xr.Dataset) -> None:
        self.study = study
        self.cell = cell
        self.name = cell.series.item()
        bandwidth, prey_delay, longest, prey_error, predator_error = cell.settings.values.tolist()
        self.data = Gradients(
            Series(*stored_table(cell).T), bandwidth, prey_delay, longest, (prey_error, predator_error)
        )
        self.parametric = {model: one(cell, model, PARAMETRIC) for model in study.models}
        self.best = min(study.models, key=lambda model: np.fmin(float(self.parametric[model].loss), np.inf))
        self.growth = stored_parameters(self.parametric[self.best].estimates)
        penalties = {form: {way: value(one(cell, form, way), "penalty") for way in WAYS} for form in FORMS}
        self.tested = {form: one(cell, form, cautious(penalties[form])) for form in FORMS}
        self.tests = {form: stored_test(self.tested[form], self.tested[GENERAL]) for form in CLAIMS}
        self._eaten = self.data.eaten(study.model(self.best), self.growth)

    def smoothed(self) -> tuple[Floats, Floats]:
        """Times, and both species' curves there."""
        used = self.data.series.time[self.data.rows]
        times = np.linspace(used[0] - self.data.longest_delay, used[-1], 12 * len(used))
        return times, np.exp(self.data.curve(times))

    def _implied(self, fit: xr.Dataset) -> tuple[Floats, Floats]:
        return implied_responses(self.data, self._eaten, stored_parameters(fit.estimates))

    def responses(self) -> Iterator[tuple[str, Floats, Floats, Floats]]:
        general = self.tested[GENERAL]
        yield f"spline, m = {value(general, 'm'):.2f}", *self._implied(general), general.response.values
        if TRUE_MODEL in self.parametric and np.isfinite((fit := self.parametric[TRUE_MODEL]).loss):
            z, g = self._implied(fit)
            grid = np.geomspace(z.min(), z.max(), 100)
            curve = self.study.model(TRUE_MODEL).evaluate("response", stored_parameters(fit.estimates), grid, 1.0)
            yield f"{TRUE_MODEL}, m = {value(fit, 'm'):.2f}", z, g, np.column_stack((grid, curve))

    def conservation(self) -> tuple[Floats, ...]:
        return conservation(self.data, self._eaten, value(self.tested[GENERAL], "tau"))


class Tables:
    def __init__(self, study: Config, results: xr.Dataset) -> None:
        self.study, self.results = study, results
        self.all_series = [Matched(study, cell) for cell in finished_series(results)]
        self.recovered = results.recovered_estimates.dropna("replicate")

    def files(self) -> dict[str, pd.DataFrame]:
        tests = pd.DataFrame(
            {"series": each.name, "null": form, "p": chance.value, "count": chance.count, "resamples": chance.trials}
            for each in self.all_series
            for form, chance in each.tests.items()
        )
        files = {"tests": tests, "fits": fits_table([each.cell for each in self.all_series])}
        if self.recovered.sizes["replicate"]:
            files["recovery"] = self.recovered.to_series().unstack().reset_index()
        return files
