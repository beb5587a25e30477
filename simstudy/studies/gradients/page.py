"""The report of gradient matching."""

from collections.abc import Iterator, Sequence
from functools import cache

import pandas as pd
import xarray as xr

from simstudy.data.published import TABLES
from simstudy.papers.gradients.fits import FORMS, GENERAL, WAYS
from simstudy.papers.gradients.recovery import TRUTH
from simstudy.papers.kill_rates.selection import LEVEL
from simstudy.plots import regression_figures
from simstudy.studies.base import Summary
from simstudy.studies.gradients.tables import CLAIMS, Matched, Tables, value
from simstudy.studies.gradients.tasks import RECOVERED
from simstudy.studies.page import Page
from simstudy.studies.shared.regressions import one
from simstudy.util import wording
from simstudy.util.answers import Answer, warning

_WAY_LABELS = {"k_fold": "10-fold", "gcv": "GCV"}
_TOO_SMALL = warning(
    "The p values are too small, since smoothing makes neighbouring errors alike and the tests take them as "
    "independent. Do not lean on one that is near 0.05."
)


@cache
def _published() -> dict[tuple[str, str], dict[str, str]]:
    """Tables 1 and 2 and Fig. 4 of Jost and Ellner (2000), by series and model."""
    table = pd.read_csv(TABLES / "jost_ellner_2000.csv", dtype=str, keep_default_na=False)
    return dict(table.set_index(["series", "model"]).to_dict("index"))


def write(tables: Tables, page: Page) -> Summary:
    study, all_series = tables.study, tables.all_series
    sections = [_section(each, index, page) for index, each in enumerate(all_series, 1)]
    page.draw("conservation", regression_figures.conservation, {each.name: each.conservation() for each in all_series})
    overview = pd.DataFrame(map(_overview, all_series))
    findings = list(map(_finding, all_series))
    answer = Answer(_headline(all_series), findings, [_TOO_SMALL], "response_1")
    page.write(
        __file__,
        answer,
        study=study,
        models=study.models_named(study.models),
        overview=overview,
        has_published=any((each.name, GENERAL) in _published() for each in all_series),
        sections=sections,
        recovery=_recovery(tables, page),
    )
    return Summary("The spline g(N/P^m), and p against each simpler form [published]", overview, answer)


def _headline(all_series: Sequence[Matched]) -> str:
    found = {claim: sum(each.tests[form].value <= LEVEL for each in all_series) for form, claim in CLAIMS.items()}
    if not any(found.values()):
        return "The tests find neither predator dependence nor a delay."
    if len(all_series) == 1:
        return f"The tests find {wording.listing(claim for claim, count in found.items() if count)}."
    counts = wording.listing(f"{claim} in {count}" for claim, count in found.items())
    return f"Of {len(all_series)} series, the tests find {counts}."


def _overview(series: Matched) -> dict[str, str]:
    row = {"Series": series.name}
    for name in ("m", "tau"):
        row[name] = _beside(series, wording.decimals(value(series.tested[GENERAL], name)), GENERAL, name)
    for form in CLAIMS:
        row[f"p, {'no delay' if 'tau' in FORMS[form].fixed else FORMS[form].label}"] = _p_value(series, form)
    return row


def _finding(series: Matched) -> str:
    shown = [claim for form, claim in CLAIMS.items() if series.tests[form].value <= LEVEL]
    lacking = [claim for claim in CLAIMS.values() if claim not in shown]
    parts = [f"the tests find {wording.listing(shown)}"] if shown else []
    parts += [f"they do not show {' or '.join(lacking)}"] if lacking else []
    tau, m = (wording.decimals(value(series.tested[GENERAL], name)) for name in ("tau", "m"))
    estimates = f"The spline has m = {m} and tau = {tau}, and {series.best} is the best formula."
    return f"{series.name}: {'; '.join(parts)}. {estimates}"


def _section(series: Matched, index: int, page: Page) -> dict[str, object]:
    page.draw(f"response_{index}", regression_figures.responses, list(series.responses()))
    page.draw(f"gradients_{index}", regression_figures.smoothed, series.data.series, *series.smoothed())
    return {
        "name": series.name,
        "index": index,
        "notes": series.cell.notes.item(),
        "data": series.data,
        "growth": {name: series.growth[name] for name in ("r", "K") if name in series.growth},
        "parametric": _parametric_table(series),
        "splines": pd.DataFrame(_spline_rows(series)),
    }


def _beside(series: Matched, ours: str, model: str, column: str) -> str:
    return wording.beside(ours, _published().get((series.name, model), {}).get(column))


def _relative_loss(series: Matched, fit: xr.Dataset) -> str:
    """As a share of the first model's, since the paper's losses are on another scale."""
    unit = "holling2" if "holling2" in series.study.models else series.study.models[0]
    ours = wording.decimals(float(fit.loss / series.parametric[unit].loss))
    theirs, their_unit = (_published().get((series.name, each), {}).get("loss") for each in (fit.model.item(), unit))
    return f"{ours} [{float(theirs) / float(their_unit):.2f}]" if theirs and their_unit else ours


def _parametric_table(series: Matched) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Model": model,
            "Loss": wording.number(float(fit.loss)),
            "Relative loss": _relative_loss(series, fit),
            **{name: _beside(series, wording.decimals(value(fit, name)), model, name) for name in ("tau", "m")},
            "Loss without delay": wording.number(float(fit.undelayed_loss)),
        }
        for model, fit in series.parametric.items()
    )


def _spline_rows(series: Matched) -> Iterator[dict[str, str]]:
    for form, way in ((form, way) for form in FORMS for way in WAYS):
        fit = one(series.cell, form, way)
        is_tested = fit.fit == series.tested[form].fit
        row = {"Form": FORMS[form].label, "Penalty": f"{value(fit, 'penalty'):.0e} by {_WAY_LABELS[way]}"}
        row["Relative loss"] = _relative_loss(series, fit)
        for name in ("e", "tau", "mu", "m"):
            text = wording.marked(wording.decimals(value(fit, name)), fit.on_bound.sel(parameter=name))
            if is_tested and name not in FORMS[form].fixed:
                text += f" ± {wording.decimals(float(fit.resampled_estimates.sel(parameter=name).std(ddof=1)))}"
            row[name] = _beside(series, text, form, name)
        yield row | {"p": _p_value(series, form) if is_tested and form in series.tests else ""}


def _p_value(series: Matched, form: str) -> str:
    return _beside(series, wording.chance(series.tests[form].value), form, "p")


def _recovery(tables: Tables, page: Page) -> pd.DataFrame:
    results, estimates = tables.results, tables.recovered
    if not estimates.sizes["replicate"]:
        return pd.DataFrame()
    true = results.true_response.dropna("point").values
    fitted = results.recovered_response.dropna("point", how="all")
    page.draw(
        "recovery",
        regression_figures.recovery,
        true,
        {name: fitted.sel(estimator=name).values for name in fitted.estimator.values},
    )
    table = pd.DataFrame({"Parameter": RECOVERED, "True": [TRUTH[name] for name in RECOVERED]})
    for name in estimates.estimator.values:
        quantiles = estimates.sel(estimator=name).quantile([0.5, 0.05, 0.95], "replicate").values.T
        table[name.capitalize()] = ["{} ({}–{})".format(*map(wording.decimals, each)) for each in quantiles]
    return table
