"""The report on Lake Geneva."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from simstudy.comparison.calibration import CANNOT_TELL
from simstudy.comparison.findings.findings import Findings
from simstudy.data.published import LAKE_GENEVA_CREDIT
from simstudy.fitting.registry import METHODS
from simstudy.fitting.status import Status
from simstudy.plots import verdict_figures
from simstudy.plots.series_figures import fitted_paths
from simstudy.studies.base import Summary
from simstudy.studies.lake_geneva.tables import Tables
from simstudy.studies.page import Page
from simstudy.studies.shared.real_tables import (
    agreement,
    described,
    fitted_by,
    significant,
    survival_table,
    what_survives,
    wins,
)
from simstudy.util import wording
from simstudy.util.answers import Answer


def write(tables: Tables, page: Page) -> Summary:
    study, seasons, fits, criteria = tables.study, tables.seasons, tables.fits, tables.criteria
    table = {"Season": [season.series.source.name for season in seasons]}
    methods = [method for method in study.methods if not METHODS[method].fits_noise]
    for method in methods:
        rows = criteria[criteria.criterion == method]
        fitted = [
            fitted_by(season, method, f"{season.series.source.name}: {winner}")
            for season, winner in zip(seasons, rows.winner, strict=True)
        ]
        page.draw(f"paths_{method}", fitted_paths, fitted, 4, "Days from the start of the season")
        for whose, prefix in (("here", ""), ("thesis", "published_")):
            marks = significant(rows[f"{prefix}standing"]).map({True: "*", False: ""})
            table[f"{METHODS[method].label} {whose}"] = (rows[f"{prefix}winner"] + marks).to_numpy()

    winners = {
        "Season": criteria.series,
        "Criterion": criteria.label,
        **criteria[list(study.models)].map(wording.number),
        "Here": described(criteria.winner, criteria.standing),
        "Thesis": described(criteria.published_winner, criteria.published_standing),
        "Same winner": (criteria.winner == criteria.published_winner).map({True: "yes", False: "no"}),
    }
    findings = [agreement(criteria), *what_survives(survival := survival_table(seasons), study.models)]
    ours = wins(criteria)
    if not survival.empty:
        table["Verdict"] = survival.Verdict.tolist()
        ours.insert(0, "Verdict", pd.Series(map(verdict_figures.Win, survival.Verdict), table["Season"]))
    page.draw("winners", verdict_figures.winners, ours, study.models, wins(criteria, "published_"))
    answer = Answer(_headline(seasons, criteria), [*findings, *_tallies(criteria)], figure="winners")
    page.write(
        __file__,
        answer,
        study=study,
        models=study.models_named(study.models),
        methods=[METHODS[name] for name in methods],
        survival=survival,
        winners=pd.DataFrame(winners),
        health=_health(fits),
        credit=LAKE_GENEVA_CREDIT,
    )
    return Summary("Winners (* significant)", pd.DataFrame(table), replace(answer, details=findings))


def _headline(seasons: list[Findings], criteria: pd.DataFrame) -> str:
    if seasons[0].headline:
        verdicts = Counter(each.verdict for each in seasons)
        undecided = verdicts.pop(CANNOT_TELL, 0)
        rest = wording.listing(f"“{verdict}” for {count}" for verdict, count in verdicts.items())
        sentence = f"For {undecided} of the {len(seasons)} series, the data cannot tell the models apart."
        return f"{sentence} The verdict is {rest}." if rest else sentence
    firm = criteria.winner[significant(criteria.standing)].value_counts()
    tally = wording.listing(f"{model} wins {count}" for model, count in firm.items()) or "no model wins any"
    return f"Of {len(criteria)} comparisons by least squares, {tally} by a significant margin."


def _tallies(criteria: pd.DataFrame) -> Iterator[str]:
    for label, rows in criteria.groupby("label", sort=False):
        firm = rows.winner[significant(rows.standing)].value_counts()
        tally = wording.listing(f"{model} in {count}" for model, count in firm.items()) or "no model in any"
        yield (
            f"By {label}, the significant winner is {tally} of the {len(rows)} seasons. "
            f"In the other {len(rows) - firm.sum()} the models are too close, or neither fits."
        )


def _health(fits: pd.DataFrame) -> pd.DataFrame:
    flags = {
        "Fits": 1,
        "Failed": fits.sse.isna(),
        "On a bound": fits.status == Status.ON_BOUND,
        "Aliased fit set aside": fits.aliased_set_aside,
    }
    labels = fits.method.map(lambda name: METHODS[name].label).rename("Method")
    return pd.DataFrame(flags).groupby([labels, fits.model.rename("Model")], sort=False).sum().reset_index()
