"""The report of gradient matching."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.arrays import Floats
from simstudy.data.published import TABLES
from simstudy.fitting.regressions.gradients import Gradients
from simstudy.fitting.smoothing import quadratic_surface
from simstudy.reporting import regression_figures, wording
from simstudy.reporting.page import Page
from simstudy.selection.nested import LEVEL
from simstudy.series import Series
from simstudy.studies.base import Summary
from simstudy.studies.fit_records import stored_parameters
from simstudy.studies.gradients.analysis import FORMS, GENERAL, PARAMETRIC, WAYS, cautious
from simstudy.studies.gradients.study import RECOVERED, TRUE_MODEL, TRUTH, GradientMatching
from simstudy.studies.regressions import finished_series, fits_table, one, stored_table, stored_test

_WAY_LABELS = {"k_fold": "10-fold", "gcv": "GCV"}
_CLAIMS = {
    "spline_prey": "predator dependence",
    "spline_ratio": "a departure from ratio dependence",
    "spline_undelayed": "a delay",
}


@cache
def _published() -> dict[tuple[str, str], dict[str, str]]:
    """Tables 1 and 2 and Fig. 4 of Jost and Ellner (2000), by series and model."""
    table = pd.read_csv(TABLES / "jost_ellner_2000.csv", dtype=str, keep_default_na=False)
    return dict(table.set_index(["series", "model"]).to_dict("index"))


class _Series:
    def __init__(self, study: GradientMatching, cell: xr.Dataset) -> None:
        self.study, self.cell, self.name = study, cell, cell.series.item()
        bandwidth, prey_delay, longest, prey_error, predator_error = cell.settings.values.tolist()
        self.data = Gradients(
            Series(*stored_table(cell).T), bandwidth, prey_delay, longest, (prey_error, predator_error)
        )
        self.parametric = {model: one(cell, model, PARAMETRIC) for model in study.models}
        self.best = min(study.models, key=lambda model: np.fmin(float(self.parametric[model].loss), np.inf))
        self.growth = stored_parameters(self.parametric[self.best].estimates)
        penalties = {form: {way: self.value(one(cell, form, way), "penalty") for way in WAYS} for form in FORMS}
        self.tested = {form: one(cell, form, cautious(penalties[form])) for form in FORMS}
        self.tests = {form: stored_test(self.tested[form], self.tested[GENERAL]) for form in _CLAIMS}

    @staticmethod
    def value(fit: xr.Dataset, name: str) -> float:
        return float(fit.estimates.sel(parameter=name))

    def beside(self, ours: str, model: str, column: str) -> str:
        theirs = _published().get((self.name, model), {}).get(column)
        return f"{ours} [{theirs}]" if theirs else ours

    def relative_loss(self, fit: xr.Dataset) -> str:
        """As a share of the first model's, since the paper's losses are on another scale."""
        unit = "holling2" if "holling2" in self.study.models else self.study.models[0]
        ours = wording.decimals(float(fit.loss / self.parametric[unit].loss))
        theirs, their_unit = (_published().get((self.name, each), {}).get("loss") for each in (fit.model.item(), unit))
        return f"{ours} [{float(theirs) / float(their_unit):.2f}]" if theirs and their_unit else ours

    def parametric_table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "Model": model,
                "Loss": wording.number(float(fit.loss)),
                "Relative loss": self.relative_loss(fit),
                **{name: self.beside(wording.decimals(self.value(fit, name)), model, name) for name in ("tau", "m")},
                "Loss without delay": wording.number(float(fit.undelayed_loss)),
            }
            for model, fit in self.parametric.items()
        )

    def spline_rows(self) -> Iterator[dict[str, str]]:
        for form, way in ((form, way) for form in FORMS for way in WAYS):
            fit = one(self.cell, form, way)
            is_tested = fit.fit == self.tested[form].fit
            row = {"Form": FORMS[form].label, "Penalty": f"{self.value(fit, 'penalty'):.0e} by {_WAY_LABELS[way]}"}
            row["Relative loss"] = self.relative_loss(fit)
            for name in ("e", "tau", "mu", "m"):
                text = wording.decimals(self.value(fit, name)) + "†" * bool(fit.on_bound.sel(parameter=name))
                if is_tested and name not in FORMS[form].fixed:
                    text += f" ± {float(fit.resampled_estimates.sel(parameter=name).std(ddof=1)):.2f}"
                row[name] = self.beside(text, form, name)
            yield row | {"p": self.p_value(form) if is_tested and form in self.tests else ""}

    def p_value(self, form: str) -> str:
        return self.beside(wording.chance(self.tests[form].value), form, "p")

    def finding(self) -> str:
        shown, lacking = (
            [claim for form, claim in _CLAIMS.items() if (self.tests[form].value <= LEVEL) == side]
            for side in (True, False)
        )
        tau, m = (wording.decimals(self.value(self.tested[GENERAL], name)) for name in ("tau", "m"))
        parts = [f"the tests find {wording.listing(shown)}"] * bool(shown) + [
            f"they do not show {' or '.join(lacking)}"
        ] * bool(lacking)
        estimates = f"The spline has m = {m} and tau = {tau}, and {self.best} is the best formula."
        return f"{self.name}: {'; '.join(parts)}. {estimates}"

    def reconstructed(self, fit: xr.Dataset) -> tuple[Floats, Floats]:
        """z, and the g that each species' gradient implies, as (species, row)."""
        data, values = self.data, stored_parameters(fit.estimates)
        logs = np.stack((np.log(data.state), data.earlier(values["tau"])))
        eaten = data.eaten(self.study.model(self.best), self.growth)
        return np.exp(logs[..., 0] - values["m"] * logs[..., 1]), np.stack(
            (eaten, (data.per_capita[:, 1] + values["mu"]) / values["e"])
        )

    def responses(self) -> Iterator[tuple[str, Floats, Floats, Floats]]:
        general = self.tested[GENERAL]
        yield f"spline, m = {self.value(general, 'm'):.2f}", *self.reconstructed(general), general.response.values
        if TRUE_MODEL in self.parametric and np.isfinite((fit := self.parametric[TRUE_MODEL]).loss):
            z, g = self.reconstructed(fit)
            grid = np.geomspace(z.min(), z.max(), 100)
            curve = self.study.model(TRUE_MODEL).evaluate("response", stored_parameters(fit.estimates), grid, 1.0)
            yield f"{TRUE_MODEL}, m = {self.value(fit, 'm'):.2f}", z, g, np.column_stack((grid, curve))

    def conservation(self) -> tuple[Floats, Floats]:
        """At each state: the prey eaten, by the prey's equation alone, and the predator's growth, by its own alone."""
        data, now = self.data, np.log(self.data.state)
        eaten = data.eaten(self.study.model(self.best), self.growth)
        earlier = data.earlier(self.value(self.tested[GENERAL], "tau"))
        return (
            quadratic_surface(now, eaten, data.weights[:, 0] * data.state[:, 1] / data.state[:, 0], now),
            quadratic_surface(earlier, data.per_capita[:, 1], data.weights[:, 1], now),
        )

    def section(self, index: int, page: Page) -> dict[str, object]:
        page.draw(f"response_{index}", regression_figures.responses, list(self.responses()))
        page.draw(f"gradients_{index}", regression_figures.smoothed, self.data)
        return {
            "name": self.name,
            "index": index,
            "notes": self.cell.notes.item(),
            "data": self.data,
            "growth": {name: self.growth[name] for name in ("r", "K") if name in self.growth},
            "parametric": self.parametric_table(),
            "splines": pd.DataFrame(self.spline_rows()),
        }


def write_report(study: GradientMatching, results: xr.Dataset, page: Page) -> Summary:
    all_series = [_Series(study, cell) for cell in finished_series(results)]
    page.save_table("fits", fits_table([each.cell for each in all_series]))
    tests = pd.DataFrame(
        {"series": each.name, "null": form, "p": chance.value, "count": chance.count, "resamples": chance.trials}
        for each in all_series
        for form, chance in each.tests.items()
    )
    page.save_table("tests", tests)
    page.draw("conservation", regression_figures.conservation, {each.name: each.conservation() for each in all_series})
    overview = pd.DataFrame(
        {"Series": each.name}
        | {
            name: each.beside(wording.decimals(each.value(each.tested[GENERAL], name)), GENERAL, name)
            for name in ("m", "tau")
        }
        | {
            f"p, against {'no delay' if 'tau' in FORMS[form].fixed else FORMS[form].label}": each.p_value(form)
            for form in _CLAIMS
        }
        for each in all_series
    )
    findings = [each.finding() for each in all_series]
    page.write(
        "gradients.html",
        run=results.attrs,
        study=study,
        models=list(map(study.model, study.models)),
        findings=findings,
        overview=overview,
        has_published=any((each.name, GENERAL) in _published() for each in all_series),
        sections=[each.section(index, page) for index, each in enumerate(all_series, 1)],
        recovery=_recovery(results, page),
    )
    return Summary("The spline g(N/P^m) and its tests [published]", overview, findings)


def _recovery(results: xr.Dataset, page: Page) -> pd.DataFrame:
    estimates = results.recovered_estimates.dropna("replicate")
    if not estimates.sizes["replicate"]:
        return pd.DataFrame()
    page.save_table("recovery", estimates.to_series().unstack().reset_index())
    true, fitted = results.true_response.dropna("point").values, results.recovered_response.dropna("point", how="all")
    page.draw(
        "recovery",
        regression_figures.recovery,
        true,
        {name: fitted.sel(estimator=name).values for name in fitted.estimator.values},
    )
    table = pd.DataFrame({"Parameter": RECOVERED, "True": [TRUTH[name] for name in RECOVERED]})
    for name in estimates.estimator.values:
        quantiles = estimates.sel(estimator=name).quantile([0.5, 0.05, 0.95], "replicate").values.T
        table[name.capitalize()] = ["{:.2f} ({:.2f}–{:.2f})".format(*each) for each in quantiles]
    return table
