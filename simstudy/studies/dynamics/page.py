"""The report of the dynamics experiment."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from simstudy.models.formula import ON_ARRAYS, parse
from simstudy.plots import dynamics_figures as figures
from simstudy.studies.base import Summary
from simstudy.studies.dynamics.tables import Finished, Tables
from simstudy.studies.page import Page
from simstudy.util import wording
from simstudy.util.answers import Answer


def write(tables: Tables, page: Page) -> Summary:
    _draw(tables, page)
    shown = {name: table.map(_as_text) for name, table in page.tables.items()}
    answer = Answer(_headline(page.tables["enrichment"]), list(_findings(page.tables)), figure="enrichment")
    page.write(__file__, answer, models=tables.study.models_named(tables.study.used_models), tables=shown)
    return Summary("Basins of attraction", shown["basins"], answer)


def _headline(enrichment: pd.DataFrame) -> str:
    effects = (
        f"{'destabilises' if rows['Re λ'].iloc[0] < 0 < rows['Re λ'].iloc[-1] else 'does not destabilise'} {model}"
        for model, rows in enrichment.groupby("Model", sort=False)
    )
    if enrichment.empty:
        return "These are the models' paths and equilibria, without noise."
    return f"More food for the prey {wording.listing(effects)}."


def _as_text(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return wording.number(value) if isinstance(value, float) else value


def _draw(tables: Tables, page: Page) -> None:
    if tables.portraits:
        page.draw("portraits", figures.portraits, [_portrait(each) for each in tables.portraits])
    groups = {
        examples[0].title: [replace(each, title=label) for each, label in zip(examples, case.labels, strict=True)]
        for case, _, examples in tables.enrichment
    }
    if groups:
        page.draw("enrichment", figures.enrichment, groups)
    if fates := [
        replace(each, title=f"{each.model.name}: {fate}\n{fate.description}") for each, fate in tables.regimes
    ]:
        page.draw("regimes", figures.planes, fates, 3)
    if basins := [(*case.starts(len(lasts)), lasts) for case, lasts, _ in tables.basins]:
        page.draw("basins", figures.planes, [each.examples[0] for each in tables.basins], 2, basins)
    if tables.seasons:
        page.draw("seasons", figures.courses, tables.seasons, 2)


def _portrait(finished: Finished) -> figures.Portrait:
    case, grid, _ = finished
    x, y = case.x.values(len(grid)), case.y.values(len(grid))
    lines = [parse(text).evaluate(case.parameters | {case.x.parameter: x}, ON_ARRAYS) + 0 * x for text in case.lines]
    return figures.Portrait(f"{case.model}: {case.title}", (case.x.label, case.y.label), x, y, grid, lines)


def _findings(tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    for model, rows in tables["enrichment"].groupby("Model", sort=False):
        first = rows.iloc[0]
        last = rows.iloc[-1]
        factor = last["Prey at equilibrium"] / first["Prey at equilibrium"]
        yield (
            f"From {first.Level} to {last.Level}, the prey's equilibrium in {model} is multiplied by {factor:.2f}, "
            f"and Re λ goes from {wording.number(first['Re λ'])} to {wording.number(last['Re λ'])}."
        )
    basins = tables["basins"].query("Thesis != ''")
    if len(basins):
        yield f"{(basins.Here == basins.Thesis).sum()} of {len(basins)} maps of basins show what the thesis reports."
    seasons = tables["seasons"]
    if len(seasons):
        in_order, whole = seasons["In order"].sum(), seasons["Whole pattern"].sum()
        lacking = "; ".join(seasons.Case[~seasons["Whole pattern"]])
        yield (
            f"{in_order} of {len(seasons)} seasons have the plankton's order of peaks and troughs, "
            f"and {whole} the whole pattern." + (f" These lack it: {lacking}." if lacking else "")
        )
