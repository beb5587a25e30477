"""The report of difference equations on real series."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.fitting.regressions.difference import ERROR_MODELS
from simstudy.reporting import regression_figures, wording
from simstudy.reporting.page import Page
from simstudy.series import Series
from simstudy.studies.base import Summary
from simstudy.studies.difference.field import STATISTICS, Field
from simstudy.studies.fit_records import stored_parameters
from simstudy.studies.regressions import finished_series, fits_table, one, stored_table

# The paper's Table 2: the error model, the residual SD, the correlation and the prediction SD.
_PUBLISHED = {
    ("paul_lake", "PD1_without_s"): ("ARMA(1,1)", "0.0955", "0.567", "0.185"),
    ("paul_lake", "PD1"): ("none", "0.190", "0.508", "–"),
    ("paul_lake", "RD2_without_s"): ("ARMA(1,1)", "0.0980", "0.542", "0.572"),
    ("paul_lake", "RD2"): ("none", "0.170", "0.519", "–"),
    ("tuesday_lake", "PD1_without_s"): ("AR(1)", "0.392", "0.769", "1.83"),
    ("tuesday_lake", "PD1"): ("ARMA(1,1)", "0.365", "0.639", "4.56"),
    ("tuesday_lake", "RD2_without_s"): ("none", "0.257", "0.784", "0.810"),
    ("tuesday_lake", "RD2"): ("AR(1)", "0.237", "0.760", "3.67"),
}
_PUBLISHED_BEST = {
    "paul_lake": "PD1_without_s, with r 1.14 and c 0.377",
    "tuesday_lake": "RD2_without_s, with r 1.11, c 0.377 and h 0.562",
}


def _is_correlated(fit: xr.Dataset, pairs: int) -> bool:
    return not abs(float(fit.autocorrelation)) < 1.96 / math.sqrt(max(pairs, 1))


def needed_errors(cell: xr.Dataset, model: str, pairs: int) -> xr.Dataset:
    """The fit with the fewest ARMA terms that leave no significant autocorrelation; failing that, with all."""

    def rank(errors: str) -> tuple[float, ...]:
        fit, terms = one(cell, model, errors), len(ERROR_MODELS[errors])
        return (1, -terms) if _is_correlated(fit, pairs) else (0, terms, float(fit.loss))

    return one(cell, model, min(ERROR_MODELS, key=rank))


def write_report(study: Field, results: xr.Dataset, page: Page) -> Summary:
    cells, rows, findings, panels, cautions = list(finished_series(results)), [], [], [], []
    for cell in cells:
        name, series = cell.series.item(), Series(*stored_table(cell).T)
        steps = np.flatnonzero(study.usable(series))
        pairs = int((np.diff(steps) == 1).sum())
        fits = {model: needed_errors(cell, model, pairs) for model in study.models}
        rows += [_row(name, model, fit) for model, fit in fits.items()]
        if left := [model for model, fit in fits.items() if _is_correlated(fit, pairs)]:
            cautions.append(f"{name}: no error model removes the autocorrelation of {wording.listing(left)}.")
        if off := [
            model for model, fit in fits.items() if not 1 / 3 < fit.prediction_sd / fit.direct_prediction_sd < 3
        ]:
            cautions.append(
                f"{name}: the prediction SD of {wording.listing(off)} is over threefold off the direct one, "
                "so the data leave a parameter open; go by the direct one."
            )
        closest, surest = (
            min(fits, key=lambda model: np.fmin(float(fits[model][key]), np.inf))
            for key in ("residual_sd", "direct_prediction_sd")
        )
        published = f" The paper prefers {_PUBLISHED_BEST[name]}." if name in _PUBLISHED_BEST else ""
        findings.append(
            f"{name}: {closest} has the lowest residual SD, and {surest} the lowest direct prediction SD.{published}"
        )
        predicted = np.full(len(series), np.nan)
        predicted[steps + 1] = series.prey[steps + 1] - fits[closest].errors.values[: len(steps), 0]
        panels.append(
            (f"{name}: {closest}, errors {fits[closest].fit_method.item()}", series, study.usable(series), predicted)
        )

    numbers = (cell[list(STATISTICS)].to_dataframe() for cell in cells)
    statistics = pd.concat(numbers).rename(columns={"fit_method": "method"})[["series", "model", "method", *STATISTICS]]
    table = pd.DataFrame(rows)
    fits_with_statistics = fits_table(cells).merge(statistics)
    chosen = {(row["Series"], row["Model"], row["Errors"].split(" [")[0]) for row in rows}
    keys = fits_with_statistics[["series", "model", "method"]].itertuples(index=False, name=None)
    page.save_table("fits", fits_with_statistics.assign(chosen=[key in chosen for key in keys]))
    page.draw("predictions", regression_figures.one_step, panels)
    page.write(
        "difference_field.html",
        run=results.attrs,
        study=study,
        models=list(map(study.model, study.models)),
        findings=findings,
        cautions=cautions,
        fits=table,
        has_lakes=any(cell.series.item() in _PUBLISHED_BEST for cell in cells),
        notes=[f"{cell.series.item()}: {cell.notes.item()}" for cell in cells],
    )
    shown = table[["Series", "Model", "Errors", "Residual SD", "Prediction SD"]]
    return Summary("Fits of the prey's equation [published]", shown, findings + cautions)


def _row(series: str, model: str, fit: xr.Dataset) -> dict[str, str]:
    ours = (
        fit.fit_method.item(),
        *(wording.number(float(fit[key])) for key in ("residual_sd", "correlation", "prediction_sd")),
    )
    theirs = _PUBLISHED.get((series, model), ("",) * len(ours))
    texts = (f"{own} [{other}]" if other else own for own, other in zip(ours, theirs, strict=True))
    estimates = (
        f"{name} {wording.number(value)}" + "†" * bool(fit.on_bound.sel(parameter=name))
        for name, value in stored_parameters(fit.estimates).items()
    )
    return {
        "Series": series,
        "Model": model,
        **dict(zip(("Errors", "Residual SD", "Correlation", "Prediction SD"), texts, strict=True)),
        "Direct prediction SD": wording.number(float(fit.direct_prediction_sd)),
        "Estimates": ", ".join(estimates),
    }
