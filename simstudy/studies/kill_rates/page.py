"""The report on kill rates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from simstudy.papers.kill_rates.fits import likeliest_protocol, one_density
from simstudy.papers.kill_rates.regression import BINOMIAL
from simstudy.papers.kill_rates.selection import BETWEEN, GROUPS, LEVEL
from simstudy.plots import regression_figures
from simstudy.studies.base import Summary
from simstudy.studies.kill_rates.tables import INTERFERENCE, Choice, Tables
from simstudy.studies.page import Page
from simstudy.studies.shared.regressions import one
from simstudy.util import wording
from simstudy.util.answers import Answer, warning

_CLOSE, _OVERDISPERSED = 4.0, 1.5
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
    findings = [sentence for each in choices for sentence in _findings(each)]
    cautions = [
        warning(f"{one_density(each.kills)} Only responses without it compete; to test it, vary the predators.")
        for each in choices
        if not each.kills.predators_vary
    ]
    answer = Answer(_headline(tables), findings, cautions, "interference" if exponents else "fits_1")
    page.write(
        __file__,
        answer,
        study=study,
        overview=tables.selected,
        has_island=any(each.name in _ISLAND for each in choices),
        groups={name: [model.name for model in study.responses if belongs(model)] for name, belongs in GROUPS.items()},
        sections=sections,
    )
    return Summary("Responses selected", tables.selected, answer)


def _headline(tables: Tables) -> str:
    dependent = {each.name for each in tables.study.responses if each.is_predator_dependent}
    groups: dict[str, list[str]] = {}
    for choice in tables.choices:
        picks = {winner in dependent for winner in choice.winners.values() if winner != wording.NOTHING}
        if not (choice.kills.predators_vary and picks):
            finding = "the data cannot show whether the kill rate depends on the predators"
        elif len(picks) > 1:
            finding = "the methods disagree on whether the kill rate depends on the predators"
        else:
            finding = f"the best response {'depends' if picks.pop() else 'does not depend'} on the number of predators"
        groups.setdefault(finding, []).append(choice.name)
    return " ".join(f"For {wording.listing(names)}, {finding}." for finding, names in groups.items())


def _findings(choice: Choice) -> Iterator[str]:
    if method := likeliest_protocol(choice.kills, choice.methods):
        yield _by_likelihood(choice, method)
    if choice.selections:
        were_replaced = (choice.kills.eaten > choice.kills.prey + 1e-6).any()
        can_do_without = were_replaced and "instantaneous" in choice.selections
        yield _by_least_squares(choice, "instantaneous" if can_do_without else list(choice.selections)[-1])


def _by_likelihood(choice: Choice, method: str) -> str:
    ranking = choice.rankings[method].dropna()
    if ranking.empty:
        return f"{choice.name}: no response has a {method} fit."
    protocol = "were not replaced" if method == BINOMIAL else "stayed as many"
    sentence = (
        f"{choice.name}: if the prey {protocol}, {ranking.model.iloc[0]} has the lowest AICc ({method} likelihood)."
    )
    spread = max(ranking.dispersion.iloc[0], 1)
    if spread > _OVERDISPERSED:
        sentence += f" The kills vary {spread:.1f} times as much as it allows, which inflates every lead."
    # This is QAICc: more parameters cost as before, and what they gain is divided by the dispersion.
    scores = ranking.aicc - 2 * ranking.negative_log_likelihood * (1 - 1 / spread)
    if close := list(ranking.model[1:][scores[1:] - scores.iloc[0] < _CLOSE]):
        allowing = "Allowing for that, the" if spread > _OVERDISPERSED else "The"
        sentence += f" {allowing} data do not set it apart from {wording.listing(close)}."
    return sentence


def _by_least_squares(choice: Choice, method: str) -> str:
    selection = choice.selections[method]
    winner = selection.winners.get(BETWEEN, "no model")
    doubts = [
        f" Its lead over {worse} is not significant (p = {wording.chance(chance.value)})."
        for group, worse, better, chance in selection.tests
        if (group, better) == (BETWEEN, winner) and chance.value > LEVEL
    ]
    published = f" The paper selects {_PUBLISHED_WINNERS[BETWEEN]}." if choice.name in _ISLAND else ""
    return f"{choice.name}: {winner} is selected, by the {method} fits.{''.join(doubts)}{published}"


def _section(tables: Tables, choice: Choice, index: int, page: Page) -> dict[str, object]:
    parameters, tests = (table[table.series == choice.name] for table in (tables.parameters, tables.tests))
    cell = choice.cell
    kills = choice.kills
    squares = list(choice.selections)
    method = squares[-1] if squares else likeliest_protocol(kills, choice.methods)
    finalists = dict.fromkeys(choice.selections[method].winners.values() if squares else [choice.winners[method]])
    errors = {model: one(cell, model, method).errors.values[: len(kills), 0] for model in finalists}
    if errors:
        page.draw(f"fits_{index}", regression_figures.kill_rates, kills.prey, kills.predator, kills.rate, errors)
    if kills.is_a_series and squares:
        shown = [model for model in _WINDOW_MODELS if model in choice.models] or list(finalists)
        curves = {model: one(cell, model, squares[0]).r_squared.to_series() for model in shown}
        page.draw(f"windows_{index}", regression_figures.windows, pd.DataFrame(curves))
    texts = [
        f"{row.parameter} {wording.number(row.estimate)} ± {wording.number(row.se, 2)}"
        for row in parameters.itertuples()
    ]
    estimates = parameters.assign(text=texts).groupby(["model", "method"]).text.agg("\n".join)
    return {
        "name": choice.name,
        "index": index,
        "notes": cell.notes.item(),
        "rankings": {method: _ranking_table(each, estimates) for method, each in choice.rankings.items()},
        "tests": tests.assign(p=tests.p.map(wording.chance)).drop(columns="series").rename(columns=str.capitalize),
    } | (_least_squares_tables(choice, estimates) if squares else {})


def _ranking_table(ranking: pd.DataFrame, estimates: pd.Series) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Model": row.model,
            "−log L": wording.decimals(row.negative_log_likelihood),
            "AICc": wording.decimals(row.aicc),
            "ΔAICc": wording.decimals(row.delta_aicc),
            "Dispersion": wording.number(row.dispersion, 2),
            "Estimates": estimates.get((row.model, row.method), wording.NOTHING),
        }
        for row in ranking.itertuples()
    )


def _least_squares_tables(choice: Choice, estimates: pd.Series) -> dict[str, object]:
    is_island = choice.name in _ISLAND
    selections = choice.selections
    models = [
        {"Model": model}
        | {f"sse, {method}": wording.number(each.losses[model]) for method, each in selections.items()}
        | ({"sse, paper": wording.number(_PUBLISHED_SSE.get(model, np.nan))} if is_island else {})
        | {method.capitalize(): estimates.get((model, method), wording.NOTHING) for method in selections}
        for model in sorted(choice.models, key=next(iter(selections.values())).losses.__getitem__)
    ]
    winners = pd.DataFrame({method.capitalize(): each.winners for method, each in selections.items()})
    winners = winners.assign(Paper=pd.Series(_PUBLISHED_WINNERS)) if is_island else winners
    return {
        "published": _PUBLISHED_RATIO2 if is_island else "",
        "models": pd.DataFrame(models),
        "winners": winners.rename_axis("Winner").reset_index(),
    }
