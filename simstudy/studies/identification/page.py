"""The report of a simulation study."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.plots import study_figures
from simstudy.studies.base import Summary
from simstudy.studies.identification import interval_section, thesis, verdict_section
from simstudy.studies.identification.config import Config
from simstudy.studies.identification.outcomes import Outcomes
from simstudy.studies.identification.scenario import Scenario
from simstudy.studies.identification.tables import POOLED, SLICE_FACTORS, Estimates, Tables, calls_table, cautions_on
from simstudy.studies.page import Page
from simstudy.studies.shared.estimates import across, as_text, method_label, readable
from simstudy.util import wording
from simstudy.util.answers import Answer
from simstudy.util.monte_carlo import Rate

_MOST_SCENARIOS_DRAWN = 4
_TOLERABLE = 0.05


def write(found: Tables, page: Page) -> Summary:
    study, outcomes, estimates = found.study, found.outcomes, found.estimates
    scenarios = study.scenarios
    positions = np.unique(np.linspace(0, len(scenarios) - 1, _MOST_SCENARIOS_DRAWN).round().astype(int))
    drawn = [scenarios[position].label for position in positions]
    noisiest = max(scenarios, key=lambda scenario: (scenario.cv, scenario.sigma))
    candidates = [truth for truth in study.truths if truth in study.models]
    wrong = estimates["wrong_choices"].xs(POOLED, level="truth").loc[drawn]
    if candidates:
        by_method = across(wrong, "fit_method").rename(columns=lambda method: method_label(method))
        page.draw(
            "wrong_choices",
            study_figures.rate_bars,
            by_method,
            "Wrong choices (%), with 95% intervals",
            100 * _TOLERABLE,
        )
        _draw_quantiles(outcomes, candidates, drawn, noisiest, page)
    if "chosen" in estimates:
        _draw_confusion(estimates["chosen"].loc[drawn], page)
    _draw_noise_map(study, estimates, page)
    tables = _page_tables(study, estimates, outcomes.results.draws)
    verdicts, intervals = verdict_section.write(estimates, page), interval_section.write(estimates, page)
    details = [sentence for scenario in drawn for sentence in _findings(study, scenario, estimates)]
    figure = next((name for name in ("noise_map", "chosen") if name in page.figures), "wrong_choices")
    answers = [section["answer"] for section in (verdicts, intervals) if section]
    if not verdicts or len(study.methods) > 1:
        answers.append(Answer(_headline(study, estimates), details, figure=figure))
    answer = replace(reduce(Answer.followed_by, answers), cautions=list(cautions_on(study, outcomes)))
    page.write(
        __file__,
        answer,
        study=study,
        verdicts=verdicts,
        intervals=intervals,
        models=study.systems_named(study.models),
        methods=study.described_methods,
        calls=calls_table(estimates),
        series_count=outcomes.extinct.size,
        tables=tables,
        shown="" if len(drawn) == len(scenarios) else f" {len(drawn)} of {len(scenarios)} scenarios are drawn.",
        noisiest=noisiest.label,
        example=candidates and _draw_slices(found, candidates[-1], noisiest, page),
    )
    if intervals and not verdicts:
        return Summary("The true model's 95% intervals", intervals["table"], answer)
    if verdicts and len(study.methods) == 1:
        return Summary("Verdicts, with 95% intervals", verdicts["summary"], answer)
    if not candidates:
        return Summary("Models chosen, with 95% intervals", tables["chosen"], answer.in_brief())
    part = f" ({len(drawn)} of {len(scenarios)} scenarios; the report has them all)" * (len(drawn) < len(scenarios))
    table = across(wrong.map(as_text), "scenario") if len(scenarios) <= 2 else wrong.map(as_text).to_frame("Wrong")
    return Summary(
        f"Wrong choices, with 95% intervals{part}", readable(table), answer if verdicts else answer.in_brief()
    )


def _wrong_choices(scenario: str, estimates: Estimates) -> dict[str, Rate]:
    """By the labels of the methods that made any choice, the best first."""
    rates = estimates["wrong_choices"].xs((scenario, POOLED), level=("scenario", "truth"))
    return {method_label(method): rate for method, rate in sorted(rates.items(), key=lambda at: at[1].value) if rate.n}


def _headline(study: Config, estimates: Estimates) -> str:
    if not set(study.truths) & set(study.models):
        return "No candidate is the true model, so every choice is wrong. The figure shows which is taken for it."
    bests = [next(iter(rates.items())) for cell in study.scenarios if (rates := _wrong_choices(cell.label, estimates))]
    if not bests:
        return "No series has fits to compare, so no choice was made."
    yes, no = sum(rate.high < _TOLERABLE for _, rate in bests), sum(rate.low > _TOLERABLE for _, rate in bests)
    if len(bests) == 1:
        ((label, rate),) = bests
        method = f"The best method, {label}," if len(study.methods) > 1 else label
        found = f"{method} picked the true model for {1 - rate.value:.1%} of the series"
        if yes or no:
            return f"{'Yes' if yes else 'Not reliably'}. {found}."
        return f"{found}. It would take more series to say whether the true share is above 95%."
    parts = (
        (yes, "in {} the best method was right for over 95% of the series"),
        (no, "in {} no method reached 95%"),
        (len(bests) - yes - no, "in {} it would take more series to say whether any method reaches 95%"),
    )
    if yes == len(bests):
        return f"Yes. In each of the {yes} scenarios, the best method picked the true model for over 95% of the series."
    if no == len(bests):
        return f"Not reliably. In each of the {no} scenarios, every method was right for under 95% of the series."
    if not yes + no:
        return "It would take more series to say whether any method picks the true model for 95% of them."
    found = "; ".join(text.format(f"{count} of the {len(bests)} scenarios") for count, text in parts if count)
    return f"{found[0].upper()}{found[1:]}."


def _findings(study: Config, scenario: str, estimates: Estimates) -> Iterator[str]:
    if set(study.truths) & set(study.models):
        yield _finding(scenario, estimates)
    if "chosen" not in estimates:
        return
    mix_ups = {
        (truth, model, method): share
        for (label, method, truth, model), share in estimates["chosen"].items()
        if label == scenario and truth != model and share.count
    }
    if mix_ups:
        truth, model, method = commonest = max(mix_ups, key=lambda key: mix_ups[key].value)
        how_often = wording.rate(mix_ups[commonest])
        yield f"The commonest mix-up: {method_label(method)} took {truth} for {model} in {how_often}."


def _draw_confusion(chosen: pd.Series, page: Page) -> None:
    """`chosen` has rates by scenario, method, true model and chosen model."""
    several = len(chosen.index.unique("scenario")) > 1
    tables = {
        f"{method_label(method)}\n{scenario}" if several else method_label(method): across(
            rates.droplevel([0, 1]), "model"
        )
        for (scenario, method), rates in chosen.groupby(level=[0, 1], sort=False)
    }
    page.draw("chosen", study_figures.confusion, tables)


def _finding(scenario: str, estimates: Estimates) -> str:
    rates = _wrong_choices(scenario, estimates)
    if not rates:
        return f"At {scenario}, no series has fits to compare, so no choice was made."
    best, *others = rates
    sentence = f"At {scenario}, {best} chose the wrong model for {wording.share(rates[best], 'series')}."
    if others:
        worst = others[-1]
        sentence += f" The {'worst' if others[1:] else 'other'} method, {worst}, did for {wording.rate(rates[worst])}."
    return sentence


def _draw_quantiles(
    outcomes: Outcomes, truths: list[str], scenarios: list[str], noisiest: Scenario, page: Page
) -> None:
    results = outcomes.results
    labels = {
        "truth": [f"{truth} is true" for truth in truths],
        "fit_method": [method_label(name) for name in results.fit_method.values],
    }
    for name, values, label, level in (
        ("sse_ratio", outcomes.error_ratio, "Error of the true model / error of its best rival", 0.95),
        ("eigenvalue_ratio", outcomes.eigenvalue_ratio, "|Re λ fitted / Re λ true|", 0.5),
    ):
        grid = (
            values.sel(scenario=scenarios, truth=truths)
            .assign_coords(labels)
            .transpose("scenario", "truth", "fit_method", ...)
        )
        page.draw(name, study_figures.quantile_grid, grid, label, level)
    ratios = outcomes.estimate_ratios.sel(scenario=noisiest.label, truth=truths)
    ratios = ratios.assign_coords(fit_method=labels["fit_method"]).transpose("truth", "parameter", "fit_method", ...)
    page.draw("parameter_ratio", study_figures.parameter_quantiles, ratios)


def _draw_noise_map(study: Config, estimates: Estimates, page: Page) -> None:
    """Where both kinds of noise vary: a map for each method, and for each setting of the rest."""
    noise = study.noise
    if (
        len(noise.cv) < 2
        or len(noise.sigma or ()) < 2
        or len(list(noise.crossed(None, study.species))) > len(noise.levels)
    ):
        return
    settings = list(dict.fromkeys(scenario.setting for scenario in study.scenarios))[:_MOST_SCENARIOS_DRAWN]
    maps = {}
    for setting, method in itertools.product(settings, study.methods):
        wrong = estimates["wrong_choices"].xs((POOLED, method), level=("truth", "fit_method"))
        scenarios = [each for each in study.scenarios if each.setting == setting]
        right = {(each.sigma, each.cv): 1 - wrong[each.label].value for each in scenarios}
        title = method_label(method) + (f", {setting}" if setting else "")
        maps[title] = pd.Series(right).unstack()
    page.draw("noise_map", study_figures.noise_maps, maps)


def _draw_slices(tables: Tables, model: str, scenario: Scenario, page: Page) -> str:
    """Returns which series was drawn."""
    found = tables.loss_slices(model, scenario)
    if not found:
        return ""
    which, losses = found
    labels = [each.label for each in tables.study.built_in_methods]
    page.draw("loss_slices", study_figures.loss_slices, SLICE_FACTORS, losses, labels)
    return which


def _page_tables(study: Config, estimates: Estimates, draws: xr.DataArray) -> dict[str, pd.DataFrame]:
    text = {name: values.map(as_text) for name, values in estimates.items()}

    def beside(**headings: str) -> pd.DataFrame:
        return pd.DataFrame({heading: text[name] for name, heading in headings.items()})

    extinct = beside(extinct="Paths that died out")
    extinct["Sets kept / drawn"] = [_kept(draws, scenario, truth) for scenario, truth in extinct.index]
    stability = beside(eigenvalue_ratio="Median ratio", no_equilibrium="No equilibrium", wrong_sign="Wrong sign")
    tables = {
        "wrong": across(text["wrong_choices"], "fit_method"),
        "threshold": across(text["margin"], "fit_method"),
        "goodness": across(text["goodness"], "fit_method"),
        "stability": stability.drop(POOLED, level="truth"),
        "spread": thesis.spread_beside(study, estimates["spread"]),
        "extinct": extinct,
        "health": beside(failed="Failed", on_bound="On a bound", aliased="Aliased", search_missed="Search missed"),
    }
    if "chosen" in text:
        tables["chosen"] = across(text["chosen"].str.replace(": ", "\n"), "model")
    if "noise_ratio" in text:
        tables["noise_ratio"] = across(text["noise_ratio"], "parameter")
    if "both_wrong" in text:
        tables["both_wrong"] = across(text["both_wrong"], "truth")
    published = pd.DataFrame(thesis.figures_beside(study, estimates), columns=["", "Thesis", "This run"])
    return {name: readable(table) for name, table in tables.items()} | {"published": published}


def _kept(draws: xr.DataArray, scenario: str, truth: str) -> str:
    where = {"scenario": scenario, "truth": truth}
    counts = draws.sel({dim: label for dim, label in where.items() if dim in draws.dims and label != POOLED}).values
    return f"{np.count_nonzero(counts)}/{counts.sum()}"
