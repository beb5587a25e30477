"""The report on a user's series."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.fitting.methods import METHODS
from simstudy.models.regimes import Regime
from simstudy.reporting import series_figures, wording
from simstudy.reporting.page import Page
from simstudy.reporting.phase_plane import phase_planes
from simstudy.selection.criteria import AMBIGUOUS, Score
from simstudy.studies.base import Summary
from simstudy.studies.fit_records import stored_parameters
from simstudy.studies.real.analyse import LIKELIHOOD, Analyse
from simstudy.studies.real.analysis import Analysis, analyses, criteria_table, fits_table, verdicts_table
from simstudy.studies.real.likelihood_report import Likelihood
from simstudy.studies.real.study import BOOTSTRAPPED


def write_report(study: Analyse, results: xr.Dataset, page: Page) -> Summary:
    all_series = analyses(study, results)
    likelihoods = {each.name: Likelihood(study, each) for each in all_series if LIKELIHOOD in study.methods}
    calibrated = bool(likelihoods and study.calibration.samples)
    verdicts = verdicts_table(all_series)
    if calibrated:
        verdicts.insert(1, "calibrated_verdict", [each.verdict for each in likelihoods.values()])
        page.save_table("calibration", pd.concat(each.calibration_table() for each in likelihoods.values()))
    if likelihoods:
        page.save_table("profiles", pd.concat(each.profile_table() for each in likelihoods.values()))
    page.save_table("fits", fits_table(results))
    page.save_table("verdicts", verdicts)
    if all_series[0].predictions:
        page.save_table("criteria", criteria_table(all_series))
        page.save_table("parameters", pd.concat(map(_intervals, all_series)))
    sections = [
        # A file's name is a position, never text from the user's table.
        _section(analysis, likelihoods.get(analysis.name), f"_{index}" * (len(all_series) > 1), page)
        for index, analysis in enumerate(all_series, 1)
    ]
    leads = [each["likelihood"] if calibrated else each for each in sections]
    overview = pd.DataFrame(
        {"Series": each["name"], "Verdict": lead["verdict"], "Why": lead["reason"]}
        for each, lead in zip(sections, leads, strict=True)
    )
    page.write(
        "analyse.html",
        run=results.attrs,
        study=study,
        models=list(map(study.model, study.models)),
        calibrated=calibrated,
        overview=overview,
        sections=sections,
    )
    if len(sections) > 1:
        warned = sum(bool(each["warnings"]) for each in sections)
        return Summary("Verdicts", overview, [f"The report has warnings on {warned} of these series."] * bool(warned))
    (only,), (lead,) = sections, leads
    notes = [f"Series: {only['name']}", f"Verdict: {lead['verdict']}. {lead['reason']}"]
    if calibrated and all_series[0].predictions:
        notes.append(f"By the 2001 criteria: {only['verdict']}. {only['reason']}")
    notes += (f"Warning: {each}" for each in only["warnings"])
    if calibrated or not all_series[0].predictions:
        return Summary("State-space fits (a lower AICc is better)", only["likelihood"]["models"], notes)
    return Summary("Criteria (lower is better)", only["criteria"].drop(columns=["ℓ", "t-test p"]), notes)


def _section(analysis: Analysis, likelihood: Likelihood | None, suffix: str, page: Page) -> dict[str, Any]:
    cell, verdict = analysis.cell, analysis.verdict()
    species, unit = (cell.prey_name.item(), cell.predator_name.item()), cell.time_unit.item()
    time_label = f"Time ({unit})" if unit else "Time"
    fitted = [analysis.fitted(f"x2_{each}", "") for each in analysis.predictions]
    fitted = [
        replace(each, title=f"X²ν: {each.horizon} ahead" if each.horizon else "X²ω: one whole path") for each in fitted
    ]
    if fitted:
        page.draw(f"paths{suffix}", series_figures.fitted_paths, fitted, len(fitted), time_label, species)
        page.draw(f"residuals{suffix}", series_figures.residuals, fitted, time_label, species)
        planes = [(fitted[0], model, model) for model in analysis.study.models]
        page.draw(f"phase_plane{suffix}", phase_planes, planes, min(len(planes), 3), species)
    title = "" if verdict == AMBIGUOUS else analysis.study.model(verdict).title
    return {
        "name": analysis.name,
        "suffix": suffix,
        "likelihood": likelihood and likelihood.section(suffix, time_label, species, page),
        "verdict": f"{verdict} ({title})" if title else verdict,
        "reason": analysis.reason,
        "warnings": [*analysis.warnings(), *(likelihood.warnings() if likelihood else ())],
        "notes": cell.notes.item(),
        "horizon": int(cell.horizon.max()),
        "criteria": _criteria(analysis),
        "parameters": _parameters(_intervals(analysis)),
        "fits": _fits(analysis),
        "interference": [(METHODS[method].label, *moments) for method, moments in analysis.interference.items()],
    }


def _criteria(analysis: Analysis) -> pd.DataFrame:
    def text(score: Score) -> str:
        return wording.number(score.value) + f" ± {wording.number(score.standard_deviation, 2)}" * bool(score.resamples)

    return pd.DataFrame(
        {
            "Criterion": each.label,
            **{model: text(score) for model, score in each.scores.items()},
            "Better": each.winner or wording.NOTHING,
            "ℓ": wording.chance(each.goodness),
            "t-test p": wording.chance(each.p_value),
            "Standing": each.standing.replace("_", " "),
        }
        for each in analysis.comparisons
    )


def _intervals(analysis: Analysis) -> pd.DataFrame:
    """Each least-squares estimate, with the central 95% of its bootstrap refits."""
    rows = []
    for model in analysis.study.fitted_models:
        for method in filter(BOOTSTRAPPED.__contains__, analysis.study.methods):
            fit = analysis.one(model, method)
            for name, estimate in stored_parameters(fit.estimates).items():
                refits = fit.resampled_estimates.sel(parameter=name).dropna("resample").values
                low, high = np.quantile(refits, [0.025, 0.975]) if len(refits) > 1 else (math.nan, math.nan)
                rows.append(
                    (analysis.name, model, method, name, estimate, low, high, bool(fit.on_bound.sel(parameter=name)))
                )
    return pd.DataFrame(rows, columns=["series", "model", "method", "parameter", "estimate", "low", "high", "on_bound"])


def _parameters(intervals: pd.DataFrame) -> pd.DataFrame:
    columns: dict[str, dict[str, str]] = {}
    for row in intervals.itertuples():
        interval = "" if math.isnan(row.low) else f"\n({wording.number(row.low, 2)} to {wording.number(row.high, 2)})"
        text = wording.number(row.estimate) + "†" * row.on_bound + interval
        columns.setdefault(f"{row.model}\n{METHODS[row.method].label}", {})[row.parameter] = text
    return pd.DataFrame(columns).fillna("").rename_axis("Parameter").reset_index()


def _fits(analysis: Analysis) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Model": model,
            "Method": METHODS[method].label,
            "sse": wording.number(float(fit.sse)),
            "Regime": f"{code}: {Regime(code).description}" if code in list(Regime) else wording.NOTHING,
            "Starts that agreed": int(fit.starts_agreed),
            "On a bound": ", ".join(fit.parameter.values[fit.on_bound.values]),
        }
        for model in analysis.study.models
        for method in analysis.study.methods
        for fit, code in [(analysis.one(model, method), analysis.regime(model, method))]
    )
