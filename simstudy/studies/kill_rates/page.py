"""The report on kill rates."""

import numpy as np
import pandas as pd

from simstudy import wording
from simstudy.analysis.kill_rates import one_density
from simstudy.analysis.nested import BETWEEN, GROUPS, LEVEL
from simstudy.plots import regression_figures
from simstudy.studies.base import Summary
from simstudy.studies.kill_rates.tables import INTERFERENCE, Choice, Tables
from simstudy.studies.page import Page
from simstudy.studies.shared.regressions import one

_WINDOW_MODELS = ("holling2", "ratio2", "hassell_varley1")

# Jost and others (2005), Tables 2 and 3, for the whole island.
_ISLAND = ("isle_royale", "vucetich")
_PUBLISHED_SSE = {
    "constant": 0.00276,
    "ratio1": 0.00188,
    "holling1": 0.00176,
    "holling2": 0.00175,
    "hassell_varley1": 0.00135,
    "ratio2": 0.00101,
    "beddington": 0.00101,
    "hassell_varley2": 0.00101,
    "crowley_martin": 0.000988,
}
_PUBLISHED_WINNERS = dict(zip((*GROUPS, BETWEEN), ("holling1", "hassell_varley1", "ratio2", "ratio2"), strict=True))
_PUBLISHED_RATIO2 = "a 0.00067 ± 0.00019, h 17.2 ± 4.4; integrated, 0.00069 ± 0.00021 and 17.5 ± 5.9"


def write(tables: Tables, page: Page) -> Summary:
    study, choices = tables.study, tables.choices
    sections = [_section(tables, each, index, page) for index, each in enumerate(choices, 1)]
    exponents = {
        each.name: {
            method: one(each.cell, INTERFERENCE, method).resampled_estimates.sel(parameter="m").values
            for method in each.methods
        }
        for each in choices
        if INTERFERENCE in each.models
    }
    if exponents:
        page.draw("interference", regression_figures.histograms, exponents, "Interference m")
    findings = list(map(_finding, choices))
    page.write(
        __file__,
        study=study,
        findings=findings,
        overview=tables.selected,
        has_island=any(each.name in _ISLAND for each in choices),
        groups={name: [model.name for model in study.responses if belongs(model)] for name, belongs in GROUPS.items()},
        sections=sections,
    )
    return Summary("Responses selected", tables.selected, findings)


def _finding(choice: Choice) -> str:
    method = choice.methods[-1]
    selection = choice.selections[method]
    winner = selection.winners.get(BETWEEN, "no model")
    doubts = [
        f" Its lead over {worse} is not significant (p = {wording.chance(chance.value)})."
        for group, worse, better, chance in selection.tests
        if (group, better) == (BETWEEN, winner) and chance.value > LEVEL
    ]
    published = f" The paper selects {_PUBLISHED_WINNERS[BETWEEN]}." if choice.name in _ISLAND else ""
    if not choice.kills.predators_vary:
        doubts.append(
            f" {one_density(choice.kills)} Only responses without it compete; to test it, vary the predators."
        )
    return f"{choice.name}: {winner} is selected, by the {method} fits.{''.join(doubts)}{published}"


def _section(tables: Tables, choice: Choice, index: int, page: Page) -> dict[str, object]:
    parameters, tests = (table[table.series == choice.name] for table in (tables.parameters, tables.tests))
    cell, is_island, method = choice.cell, choice.name in _ISLAND, choice.methods[-1]
    kills = choice.kills
    finalists = dict.fromkeys(choice.selections[method].winners.values())
    errors = {model: one(cell, model, method).errors.values[: len(kills), 0] for model in finalists}
    if errors:
        page.draw(f"fits_{index}", regression_figures.kill_rates, kills.prey, kills.predator, kills.rate, errors)
    if kills.is_a_series:
        shown = [model for model in _WINDOW_MODELS if model in choice.models] or list(finalists)
        curves = {model: one(cell, model, choice.methods[0]).r_squared.to_series() for model in shown}
        page.draw(f"windows_{index}", regression_figures.windows, pd.DataFrame(curves))
    texts = [
        f"{row.parameter} {wording.number(row.estimate)} ± {wording.number(row.se, 2)}"
        for row in parameters.itertuples()
    ]
    estimates = parameters.assign(text=texts).groupby(["model", "method"]).text.agg("\n".join)
    models = [
        {"Model": model}
        | {f"sse, {each}": wording.number(choice.selections[each].losses[model]) for each in choice.methods}
        | ({"sse, paper": wording.number(_PUBLISHED_SSE.get(model, np.nan))} if is_island else {})
        | {each.capitalize(): estimates.get((model, each), wording.NOTHING) for each in choice.methods}
        for model in sorted(choice.models, key=choice.selections[choice.methods[0]].losses.__getitem__)
    ]
    winners = pd.DataFrame({each.capitalize(): selection.winners for each, selection in choice.selections.items()})
    winners = winners.assign(Paper=pd.Series(_PUBLISHED_WINNERS)) if is_island else winners
    return {
        "name": choice.name,
        "index": index,
        "notes": cell.notes.item(),
        "published": _PUBLISHED_RATIO2 if is_island else "",
        "models": pd.DataFrame(models),
        "winners": winners.rename_axis("Winner").reset_index(),
        "tests": tests.assign(p=tests.p.map(wording.chance)).drop(columns="series").rename(columns=str.capitalize),
    }
