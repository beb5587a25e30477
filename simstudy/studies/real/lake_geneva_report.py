"""The report on Lake Geneva."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import xarray as xr

from simstudy.data.published import LAKE_GENEVA_CREDIT, verdicts
from simstudy.fitting.methods import METHODS
from simstudy.fitting.result import Status, goodness
from simstudy.models.library import get_model
from simstudy.reporting import wording
from simstudy.reporting.page import Page
from simstudy.reporting.series_figures import fitted_paths
from simstudy.selection.criteria import PRUDENT_CV, STRICT_CV, Standing, best_two, differ_enough, standing
from simstudy.studies.base import Summary
from simstudy.studies.real.stored import fits_table, fitted_series


def write_report(results: xr.Dataset, page: Page) -> Summary:
    results = results.load()
    methods = [METHODS[name] for name in results.fit_method.values]
    fits = fits_table(results)
    winners = pd.DataFrame(
        _winner(results.sel(series=name, fit_method=method.name))
        for method in methods
        for name in results.series.values
    )
    page.save_table("fits", fits)
    page.save_table("winners", winners)
    for method in methods:
        seasons = [
            fitted_series(
                results.sel(series=row.series, fit_method=method.name), f"{row.series}: {row.winner}"
            )
            for row in winners[winners.method == method.name].itertuples()
        ]
        page.save_figure(
            f"paths_{method.name}", fitted_paths(seasons, 4, "Days from the start of the season")
        )

    findings = list(_findings(winners))
    page.write(
        "lake_geneva.html",
        run=results.attrs,
        models=list(map(get_model, results.model.values)),
        methods=methods,
        findings=findings,
        winners=_winners_for_page(winners),
        health=_health(fits),
        credit=LAKE_GENEVA_CREDIT,
    )
    table = {"Season": results.series.values}
    for method, rows in winners.groupby("method", sort=False):
        table[f"{METHODS[method].label} here"] = _marked(rows.winner, rows.standing)
        table[f"{METHODS[method].label} thesis"] = _marked(rows.published_winner, rows.published_standing)
    return Summary("Winners (* significant)", pd.DataFrame(table), findings[:1])


def _winner(cell: xr.Dataset) -> dict[str, Any]:
    series, method = cell.series.item(), cell.fit_method.item()
    errors = dict(zip(cell.model.values, cell.sse.values, strict=True))
    row = {"series": series, "method": method, **{f"sse_{model}": sse for model, sse in errors.items()}}
    row |= {"winner": "none", "standing": Standing.NO_FIT}
    if ranked := best_two(errors):
        best, second = ranked
        freedom = int(cell.degrees_of_freedom.sel(model=best))
        chances = (float(goodness(errors[best], freedom, cv)) for cv in (PRUDENT_CV, STRICT_CV))
        row |= {"winner": best, "standing": standing(differ_enough(errors[best], errors[second]), *chances)}
    published = verdicts().loc[series, method] if (series, method) in verdicts().index else {}
    return row | {
        "published_winner": published.get("winner"),
        "published_standing": published.get("standing"),
    }


def _marked(winners: pd.Series, standings: pd.Series) -> list[str]:
    return [
        wording.NOTHING if pd.isna(winner) else winner + "*" * Standing(mark).counts
        for winner, mark in zip(winners, standings, strict=True)
    ]


def _findings(winners: pd.DataFrame) -> Iterator[str]:
    compared = winners.dropna(subset="published_winner")
    if len(compared):
        same = compared.winner == compared.published_winner
        firm = same[[Standing(mark).counts for mark in compared.published_standing]]
        yield (
            f"Our winner is the published one in {same.sum()} of {len(same)} comparisons, "
            f"and in {firm.sum()} of the {len(firm)} that the thesis calls significant."
        )
    for method, rows in winners.groupby("method", sort=False):
        wins = rows.winner[[mark.counts for mark in rows.standing]].value_counts()
        tally = wording.listing(f"{model} in {count}" for model, count in wins.items()) or "no model"
        yield (
            f"By {METHODS[method].label}, the significant winner is {tally} of the {len(rows)} seasons. "
            f"In the other {len(rows) - wins.sum()} the models are too close, or neither fits."
        )


def _winners_for_page(winners: pd.DataFrame) -> pd.DataFrame:
    def described(names: pd.Series, standings: pd.Series) -> pd.Series:
        return (names + " (" + standings.astype(str).str.replace("_", " ") + ")").fillna(wording.NOTHING)

    errors = (
        winners.filter(like="sse_").map(wording.number).rename(columns=lambda name: name.replace("_", " ", 1))
    )
    return pd.DataFrame(
        {
            "Season": winners.series,
            "Method": [METHODS[name].label for name in winners.method],
            **errors,
            "Here": described(winners.winner, winners.standing),
            "Thesis": described(winners.published_winner, winners.published_standing),
            "Same winner": (winners.winner == winners.published_winner)
            .map({True: "yes", False: "no"})
            .where(winners.published_winner.notna(), wording.NOTHING),
        }
    )


def _health(fits: pd.DataFrame) -> pd.DataFrame:
    flags = pd.DataFrame(
        {
            "Fits": 1,
            "Failed": fits.sse.isna(),
            "On a bound": fits.status == Status.ON_BOUND,
            "Aliased fit set aside": fits.aliased_set_aside,
        }
    )
    labels = fits.method.map(lambda name: METHODS[name].label).rename("Method")
    return flags.groupby([labels, fits.model.rename("Model")], sort=False).sum().reset_index()
