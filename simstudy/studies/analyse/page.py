"""The report on a user's series."""

import itertools
import math
from dataclasses import replace
from typing import Any

import pandas as pd

from simstudy import wording
from simstudy.analysis.criteria import Score
from simstudy.analysis.findings import Findings
from simstudy.analysis.paper_verdict import PaperVerdict
from simstudy.analysis.survival import LEAD, NEEDED
from simstudy.fitting.methods import METHODS
from simstudy.plots import series_figures
from simstudy.plots.phase_plane import phase_planes
from simstudy.studies.analyse import likelihood_section, posterior_section
from simstudy.studies.analyse.config import joint_way
from simstudy.studies.analyse.tables import Tables, bootstrap_intervals
from simstudy.studies.base import Summary
from simstudy.studies.page import Page
from simstudy.studies.shared.real_tables import fitted_by


def write(tables: Tables, page: Page) -> Summary:
    study, several = tables.study, len(tables.all_series) > 1
    calibrated = study.procedure.is_calibrated
    # A file's name is a position, never text from the user's table.
    sections = [
        _section(findings, of_posteriors, f"_{index}" if several else "", page)
        for index, (findings, of_posteriors) in enumerate(zip(tables.all_series, tables.of_posteriors, strict=True), 1)
    ]
    leads = [each["likelihood"] if calibrated or each["criteria"].empty else each for each in sections]
    overview = pd.DataFrame(
        {"Series": each["name"], "Verdict": lead["verdict"], "Why": lead["reason"]}
        for each, lead in zip(sections, leads, strict=True)
    )
    models, remarks = study.procedure.rivals, joint_way(study, len(sections))
    compares = calibrated or not (study.procedure.reports_posterior and sections[0]["criteria"].empty)
    page.write(
        __file__,
        study=study,
        models=models,
        calibrated=calibrated,
        compares=compares,
        overview=overview,
        sections=sections,
        joint_way=remarks,
        least_lead=LEAD,
        needed=NEEDED,
    )
    if several:
        warned = sum(bool(each["warnings"]) for each in sections)
        remarks += [f"The report has warnings on {warned} of these series."] if warned else []
        return Summary("Verdicts", overview, remarks)
    (only,), (lead,) = sections, leads
    notes = [f"Series: {only['name']}", f"Verdict: {lead['verdict']}. {lead['reason']}"]
    if calibrated:
        notes += filter(None, [lead["beside"], *lead["remedies"]])
    if calibrated and not only["criteria"].empty:
        notes.append(f"By the 2001 criteria: {only['verdict']}. {only['reason']}")
    posterior = only["posterior"]
    is_only_posterior = posterior and not compares
    notes = [
        *(notes[:1] if is_only_posterior else notes),
        *(posterior["sentences"] if posterior else ()),
        *only["choices"],
    ]
    notes += (f"Warning: {each}" for each in only["warnings"])
    if is_only_posterior:
        table = posterior["parameters"].drop(columns="Prior")
        return Summary("Posterior medians, with 95% intervals", table, notes + posterior["remarks"])
    if calibrated or only["criteria"].empty:
        return Summary("Fits by likelihood (a lower AICc is better)", only["likelihood"]["models"], notes)
    return Summary("Criteria (lower is better)", only["criteria"].drop(columns=["ℓ", "t-test p"]), notes)


def _section(findings: Findings, of_posteriors: dict[str, pd.DataFrame], suffix: str, page: Page) -> dict[str, Any]:
    source, paper, has_likelihood = findings.experiment.source, findings.by_paper, findings.procedure.lead
    likelihood = likelihood_section.write(findings, suffix, page) if has_likelihood else None
    species, fitted = (source.prey, source.predator), []
    for each in (fitted_by(findings, f"x2_{prediction}") for prediction in paper.predictions):
        fitted.append(replace(each, title=f"X²ν: {each.horizon} ahead" if each.horizon else "X²ω: one whole path"))
    if fitted:
        page.draw(f"paths{suffix}", series_figures.fitted_paths, fitted, len(fitted), source.time_label, species)
        page.draw(f"residuals{suffix}", series_figures.residuals, fitted, source.time_label, species)
        planes = [(fitted[0], model, model) for model in findings.procedure.rival_names]
        page.draw(f"phase_plane{suffix}", phase_planes, planes, min(len(planes), 3), species)
    return {
        "name": source.name,
        "suffix": suffix,
        "likelihood": likelihood,
        "posterior": posterior_section.write(findings, of_posteriors, suffix, page),
        "verdict": likelihood_section.with_title(paper.verdict(), findings),
        "reason": paper.reason,
        "warnings": findings.warnings,
        "notes": " ".join(source.notes),
        "choices": findings.choices,
        "criteria": _criteria(paper),
        "parameters": _parameters(bootstrap_intervals(findings)),
        "fits": _fits(findings),
        "interference": [(METHODS[method].label, *moments) for method, moments in paper.interference.items()],
    }


def _criteria(paper: PaperVerdict) -> pd.DataFrame:
    def text(score: Score) -> str:
        spread = f" ± {wording.number(score.standard_deviation, 2)}" if score.resamples else ""
        return wording.number(score.value) + spread

    return pd.DataFrame(
        {
            "Criterion": each.label,
            **{model: text(score) for model, score in each.scores.items()},
            "Better": each.winner or wording.NOTHING,
            "ℓ": wording.chance(each.goodness),
            "t-test p": wording.chance(each.p_value),
            "Standing": each.standing.replace("_", " "),
        }
        for each in paper.comparisons
    )


def _parameters(intervals: pd.DataFrame) -> pd.DataFrame:
    columns: dict[str, dict[str, str]] = {}
    for row in intervals.itertuples():
        interval = "" if math.isnan(row.low) else f"\n({wording.number(row.low, 2)} to {wording.number(row.high, 2)})"
        text = wording.marked(wording.number(row.estimate), row.on_bound) + interval
        columns.setdefault(f"{row.model}\n{METHODS[row.method].label}", {})[row.parameter] = text
    return pd.DataFrame(columns).fillna("").rename_axis("Parameter").reset_index()


def _fits(findings: Findings) -> pd.DataFrame:
    keys = itertools.product(findings.procedure.rival_names, findings.procedure.methods)
    return pd.DataFrame(
        {
            "Model": each.fit.model,
            "Method": METHODS[each.fit.method].label,
            "sse": wording.number(each.fit.sse),
            "Regime": f"{each.regime}: {each.regime.description}" if each.regime else wording.NOTHING,
            "Starts that agreed": each.fit.starts_agreed,
            "On a bound": ", ".join(each.fit.on_bound),
        }
        for each in (findings.examined[key] for key in keys)
    )
