"""The report on a user's series."""

import itertools
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simstudy.comparison.calibration import NEITHER_FITS
from simstudy.comparison.findings.findings import Findings
from simstudy.comparison.findings.paper_verdict import PaperVerdict
from simstudy.fitting.registry import METHODS
from simstudy.papers.criteria import OF_THE_PAPER, Score
from simstudy.plots import series_figures, verdict_figures
from simstudy.plots.phase_plane import phase_planes
from simstudy.studies.analyse import likelihood_section, posterior_section, questions_section
from simstudy.studies.analyse.config import joint_way
from simstudy.studies.analyse.tables import Tables, bootstrap_intervals
from simstudy.studies.base import Summary
from simstudy.studies.page import Page
from simstudy.studies.shared.real_tables import fitted_by
from simstudy.util import wording
from simstudy.util.answers import Answer, remark, warning


def write(tables: Tables, page: Page) -> Summary:
    study = tables.study
    several = len(tables.all_series) > 1
    calibrated = study.procedure.is_calibrated
    # A file's name is a position, never text from the user's table.
    sections = [
        _section(findings, of_posteriors, f"_{index}" if several else "", page)
        for index, (findings, of_posteriors) in enumerate(zip(tables.all_series, tables.of_posteriors, strict=True), 1)
    ]
    compares = calibrated or not (study.procedure.reports_posterior and sections[0]["criteria"].empty)
    for findings, section in zip(tables.all_series, sections, strict=True):
        section["answer"] = _answer(findings, section, compares, page)
    overview = pd.DataFrame(
        {"Series": each.experiment.source.name, "Verdict": each.verdict_in_words, "Why": each.reason}
        for each in tables.all_series
    )
    answer = _answer_for_all(tables, compares, page) if several else sections[0]["answer"]
    page.write(
        __file__,
        answer,
        study=study,
        models=study.procedure.rivals,
        experiments=[each.experiment for each in tables.all_series],
        calibrated=calibrated,
        compares=compares,
        used=_used(tables.all_series[0]),
        overview=overview,
        sections=sections,
    )
    return Summary("Verdicts", overview, answer) if several else _summary(sections[0], calibrated, compares)


def _used(findings: Findings) -> dict[str, int]:
    """What went into the first method's fit. A sample without a usable reading did not."""
    experiment = findings.comparison.problem(findings.best).experiment
    is_used = np.isfinite(experiment.readings) & experiment.present
    return {"samples": int(is_used.any(axis=1).sum()), "readings": int(is_used.sum())}


def _answer(findings: Findings, section: dict[str, Any], compares: bool, page: Page) -> Answer:
    """Its figure is that of the step which settled the verdict."""
    sentences = section["posterior"]["sentences"] if section["posterior"] else []
    if compares or not sentences:
        answer = replace(findings.answer, details=[*findings.answer.details, *sentences])
    else:
        answer = Answer(sentences[0], sentences[1:], findings.cautions)
    if not compares:
        figures = ["forecast", "filtered"]
    elif not findings.headline:
        figures = ["paths", "filtered"]
    elif findings.headline.lies_between:
        figures = ["interference"]
    elif findings.verdict == NEITHER_FITS or findings.headline.may_be_strangers:
        figures = ["filtered"]
    else:
        figures = [*["explanations"] * bool(findings.headline.impostors), "calibration", "filtered"]
    names = (name + section["suffix"] for name in figures)
    return replace(answer, figure=next((name for name in names if name in page.figures), ""))


def _answer_for_all(tables: Tables, compares: bool, page: Page) -> Answer:
    all_series, study = tables.all_series, tables.study
    cautions = list(map(remark, joint_way(study, len(all_series))))
    if warned := [each.experiment.source.name for each in all_series if each.warnings]:
        cautions.append(
            warning(f"The report has warnings on {len(warned)} of these series: {wording.listing(warned)}.")
        )
    steps = {"The lowest AICc": "best", "Beyond chance": "plain_verdict", "Despite other causes": "verdict"}
    steps = steps if study.procedure.is_calibrated else {"The lowest AICc": "best", "Verdict": "verdict"}
    table = pd.DataFrame(
        {title: [verdict_figures.Win(getattr(each, name)) for each in all_series] for title, name in steps.items()},
        [each.experiment.source.name for each in all_series],
    )
    if not compares:
        return Answer(f"Each of the {len(all_series)} series has its own posterior below.", (), cautions, "forecast_1")
    page.draw("verdicts", verdict_figures.winners, table, study.procedure.rival_names)
    counts = Counter(each.verdict_in_words for each in all_series).most_common()
    tally = wording.listing(f"“{verdict}” for {count}" for verdict, count in counts)
    return Answer(f"Of these {len(all_series)} series, the verdict is {tally}.", (), cautions, "verdicts")


def _summary(section: dict[str, Any], calibrated: bool, compares: bool) -> Summary:
    name, answer, posterior, criteria = (section[key] for key in ("name", "answer", "posterior", "criteria"))
    details = [*answer.details, *filter(None, [calibrated and section["likelihood"]["beside"]])]
    if calibrated and not criteria.empty:
        details.append(f"By the 2001 criteria: {section['verdict']}. {section['reason']}")
    answer = replace(answer, details=details, cautions=[*answer.cautions, *map(remark, section["choices"])])
    if posterior and not compares:
        answer = replace(answer, cautions=[*answer.cautions, *map(remark, posterior["remarks"])])
        table = posterior["parameters"].drop(columns="Prior")
        return Summary(f"Posterior medians for {name}, with 95% intervals", table, answer)
    if calibrated or criteria.empty:
        return Summary(f"Fits to {name} (a lower AICc is better)", section["likelihood"]["models"], answer)
    return Summary(f"Criteria for {name} (lower is better)", criteria.drop(columns=["ℓ", "t-test p"]), answer)


def _section(findings: Findings, of_posteriors: dict[str, pd.DataFrame], suffix: str, page: Page) -> dict[str, Any]:
    source, paper, has_likelihood = findings.experiment.source, findings.by_paper, findings.procedure.lead
    likelihood = likelihood_section.write(findings, suffix, page) if has_likelihood else None
    species = (source.prey, source.predator)
    fitted = []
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
        "questions": questions_section.write(findings, suffix, page),
        "posterior": posterior_section.write(findings, of_posteriors, suffix, page),
        "verdict": findings.with_title(paper.verdict()),
        "reason": paper.reason,
        "notes": " ".join(source.notes),
        "choices": findings.choices,
        "criteria": _criteria(paper),
        "parameters": _parameters(bootstrap_intervals(findings), findings.procedure.rival_names),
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
            "Standing": each.standing.replace("_", " ") if each.stem in OF_THE_PAPER else "no vote",
        }
        for each in paper.comparisons
    )


def _parameters(intervals: pd.DataFrame, rivals: list[str]) -> pd.DataFrame:
    columns: dict[str, dict[str, str]] = {}
    for row in intervals[intervals.model.isin(rivals)].itertuples():
        text = f"{wording.marked(wording.number(row.estimate), row.on_bound)}\n{wording.between(row.low, row.high, 2)}"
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
