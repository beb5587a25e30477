"""The report of difference equations on real series."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from simstudy.plots import regression_figures
from simstudy.studies.base import Summary
from simstudy.studies.difference_field.tables import Predicted, Tables
from simstudy.studies.page import Page
from simstudy.studies.records.fits import stored_parameters
from simstudy.util import wording
from simstudy.util.answers import Answer, Caution, remark, warning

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


def write(tables: Tables, page: Page) -> Summary:
    study, all_series = tables.study, tables.all_series
    closest = wording.listing(f"{each.closest} for {each.name}" for each in all_series)
    cautions = [caution for each in all_series for caution in _cautions(each)]
    headline = f"The prey's next value is predicted most closely by {closest}."
    answer = Answer(headline, list(map(_finding, all_series)), cautions, "predictions")
    table = pd.DataFrame(_row(each.name, model, fit) for each in all_series for model, fit in each.fits.items())
    panels = [
        (
            f"{each.name}: {each.closest}, errors {each.fits[each.closest].fit_method.item()}",
            each.series,
            each.usable,
            each.next_prey,
        )
        for each in all_series
    ]
    page.draw("predictions", regression_figures.one_step, panels)
    page.write(
        __file__,
        answer,
        study=study,
        models=study.models_named(study.models),
        fits=table,
        has_lakes=any(each.name in _PUBLISHED_BEST for each in all_series),
        notes=[f"{each.name}: {each.cell.notes.item()}" for each in all_series],
    )
    shown = table[["Series", "Model", "Errors", "Residual SD", "Prediction SD"]]
    return Summary("Fits of the prey's equation [published]", shown, answer)


def _finding(series: Predicted) -> str:
    published = f" The paper prefers {_PUBLISHED_BEST[series.name]}." if series.name in _PUBLISHED_BEST else ""
    ours = f"{series.closest} has the lowest residual SD, and {series.surest} the lowest direct prediction SD."
    return f"{series.name}: {ours}{published}"


def _cautions(series: Predicted) -> Iterator[Caution]:
    if models := wording.listing(series.still_correlated):
        yield warning(f"{series.name}: no error model removes the autocorrelation of {models}.")
    if models := wording.listing(series.far_from_linear):
        yield remark(
            f"{series.name}: the prediction SD of {models} is over threefold off the direct one, "
            "so the data leave a parameter open; go by the direct one."
        )


def _row(series: str, model: str, fit: xr.Dataset) -> dict[str, str]:
    ours = (
        fit.fit_method.item(),
        *(wording.number(float(fit[key])) for key in ("residual_sd", "correlation", "prediction_sd")),
    )
    theirs = _PUBLISHED.get((series, model), ("",) * len(ours))
    texts = map(wording.beside, ours, theirs)
    estimates = (
        wording.marked(f"{name} {wording.number(value)}", fit.on_bound.sel(parameter=name))
        for name, value in stored_parameters(fit.estimates).items()
    )
    return {
        "Series": series,
        "Model": model,
        **dict(zip(("Errors", "Residual SD", "Correlation", "Prediction SD"), texts, strict=True)),
        "Direct prediction SD": wording.number(float(fit.direct_prediction_sd)),
        "Estimates": "\n".join(estimates),
    }
