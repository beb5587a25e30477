"""The report of a simulation study."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.fitting.api import loss_at
from simstudy.fitting.methods import METHODS
from simstudy.reporting import study_figures, wording
from simstudy.reporting.page import Page
from simstudy.selection.monte_carlo import Rate
from simstudy.studies.base import Summary
from simstudy.studies.fit_records import stored_parameters, stored_series, why_fits_failed
from simstudy.studies.identification.design import Scenario
from simstudy.studies.identification.outcomes import Outcomes, tidy
from simstudy.studies.identification.study import Identification
from simstudy.studies.identification.tables import POOLED, Estimates, across, as_text, measure, page_tables, readable

_MOST_SCENARIOS_DRAWN = 4
_FEW_SETS = 10
_TOLERABLE = 0.05
_SLICE_FACTORS = 2 ** (np.sinh(np.linspace(-2.5, 2.5, 61)) / np.sinh(2.5))  # from ½ to 2, closest near 1


def write_report(study: Identification, results: xr.Dataset, page: Page) -> Summary:
    outcomes = Outcomes(results)
    estimates = measure(outcomes)
    for name, values in estimates.items():
        page.save_table(name, tidy(values))

    scenarios = study.scenarios
    positions = np.unique(np.linspace(0, len(scenarios) - 1, _MOST_SCENARIOS_DRAWN).round().astype(int))
    drawn = [scenarios[position].label for position in positions]
    noisiest = max(scenarios, key=lambda scenario: (scenario.cv, scenario.sigma))
    candidates = [truth for truth in study.truths if truth in study.models]
    if candidates:
        _draw_quantiles(outcomes, candidates, drawn, noisiest, page)
    if "chosen" in estimates:
        draw_confusion(estimates["chosen"].loc[drawn], page)
    _draw_noise_map(study, estimates, page)
    cautions, tables = list(cautions_on(study, outcomes)), page_tables(study, estimates, results.draws)
    page.write(
        "identification.html",
        run=results.attrs,
        study=study,
        models=list(map(study.model, study.models)),
        methods=[METHODS[name] for name in study.methods],
        series_count=outcomes.extinct.size,
        findings=[sentence for scenario in drawn for sentence in _findings(study, scenario, estimates)],
        cautions=cautions,
        tables=tables,
        shown="" if len(drawn) == len(scenarios) else f" {len(drawn)} of {len(scenarios)} scenarios are drawn.",
        noisiest=noisiest.label,
        example=candidates and _draw_slices(study, outcomes, candidates[-1], noisiest, page),
    )
    wrong = estimates["wrong_choices"].xs(POOLED, level="truth").map(as_text).loc[drawn]
    if len(drawn) < len(scenarios):
        cautions.insert(0, f"These are {len(drawn)} of {len(scenarios)} scenarios; the report has them all.")
    if not candidates:
        return Summary("Models chosen, with 95% intervals", tables["chosen"], cautions)
    table = across(wrong, "scenario") if len(scenarios) <= 2 else across(wrong, "fit_method")
    return Summary("Wrong choices, with 95% intervals", readable(table), cautions)


def _findings(study: Identification, scenario: str, estimates: Estimates) -> Iterator[str]:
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
        yield f"The commonest mix-up: {METHODS[method].label} took {truth} for {model} in {how_often}."


def draw_confusion(chosen: pd.Series, page: Page) -> None:
    """`chosen` has rates by scenario, method, true model and chosen model."""
    several = len(chosen.index.unique("scenario")) > 1
    tables = {
        METHODS[method].label + f"\n{scenario}" * several: across(rates.droplevel([0, 1]), "model")
        for (scenario, method), rates in chosen.groupby(level=[0, 1], sort=False)
    }
    page.draw("chosen", study_figures.confusion, tables)


def _finding(scenario: str, estimates: Estimates) -> str:
    def said(rate: Rate) -> str:
        interval = f"{wording.percent(rate.low)} to {wording.percent(rate.high)}"
        return f"{rate.count} of {rate.n} series ({wording.percent(rate.value)}; 95% interval {interval})"

    rates = {
        METHODS[method].label: rate
        for (label, truth, method), rate in estimates["wrong_choices"].items()
        if (label, truth) == (scenario, POOLED) and rate.n
    }
    if not rates:
        return f"At {scenario}, no series has fits to compare, so no choice was made."
    best, *others = sorted(rates, key=lambda label: rates[label].value)
    if rates[best].high < _TOLERABLE:
        answer = "yes"
    elif rates[best].low > _TOLERABLE:
        answer = "not with 95% confidence"
    else:
        answer = "this run is too small to say whether the choice is right 95% of the time"
    sentence = f"At {scenario}: {answer}. {best} chose the wrong model for {said(rates[best])}."
    if others:
        rest = wording.listing(f"{wording.percent(rates[label].value)} for {label}" for label in others)
        sentence += f" The share was {rest}."
    if "both_wrong" in estimates:
        sentence += f" X²ω and X²ν were both wrong for {said(estimates['both_wrong'][scenario, POOLED])}."
    return sentence


def cautions_on(study: Identification, outcomes: Outcomes) -> Iterator[str]:
    if study.design.parameter_sets < _FEW_SETS:
        yield "So few parameter sets give only a rough idea; raise design.parameter_sets."
    if late := sum(_count_late(scenario, outcomes.results) for scenario in study.scenarios if scenario.treatment):
        yield f"In {late} series a manipulation comes after the last sample, and so has no effect."
    for values, what in (
        (outcomes.extinct, "paths died out and were not fitted"),
        (outcomes.failed, "fits found no usable optimum"),
        (outcomes.search_missed, "fits of the true model missed a better optimum near the truth"),
    ):
        if values.sum():
            yield f"{int(values.sum())} of {int(values.count())} {what}."
    yield from why_fits_failed(outcomes.results)


def _count_late(scenario: Scenario, results: xr.Dataset) -> int:
    intervals = results.time.sel(scenario=scenario.label, sample=1).values.ravel()
    schedules = map(scenario.schedule, intervals[np.isfinite(intervals)] * scenario.samples)
    return sum(len(schedule.manipulations) < len(scenario.treatment) for schedule in schedules)


def _draw_quantiles(
    outcomes: Outcomes, truths: list[str], scenarios: list[str], noisiest: Scenario, page: Page
) -> None:
    results = outcomes.results
    labels = {
        "truth": [f"{truth} is true" for truth in truths],
        "fit_method": [METHODS[name].label for name in results.fit_method.values],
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


def _draw_noise_map(study: Identification, estimates: Estimates, page: Page) -> None:
    """Where both kinds of noise vary: a map for each method, and for each setting of the rest."""
    if len(study.noise.cv) < 2 or len(study.noise.sigma or ()) < 2:
        return
    settings = list(dict.fromkeys(scenario.setting for scenario in study.scenarios))[:_MOST_SCENARIOS_DRAWN]
    maps = {
        ", ".join(filter(None, (METHODS[method].label, setting))): pd.Series(
            {
                (scenario.sigma, scenario.cv): 1 - estimates["wrong_choices"][scenario.label, POOLED, method].value
                for scenario in study.scenarios
                if scenario.setting == setting
            }
        ).unstack()
        for setting in settings
        for method in study.methods
    }
    page.draw("noise_map", study_figures.noise_maps, maps)


def _draw_slices(study: Identification, outcomes: Outcomes, model: str, scenario: Scenario, page: Page) -> str:
    """Draw the first surviving series of a true model, and say which it is."""
    where = {"scenario": scenario.label, "truth": model}
    survivors = np.argwhere((outcomes.extinct.sel(where) == 0).transpose("parameter_set", "replicate").values)
    if not len(survivors):
        return ""
    parameter_set, replicate = survivors[0].tolist()
    cell = outcomes.results.sel(where).sel(parameter_set=parameter_set, replicate=replicate)
    truth = stored_parameters(cell.true_parameters) | scenario.true_noise
    series = stored_series(cell)
    series = stored_series(cell, scenario.schedule(series.time[1] * len(series)).manipulations)
    problems = [study.problem(series, scenario, where["truth"], method) for method in study.methods]
    losses = {
        name: np.array(
            [[loss_at(problem, truth | {name: truth[name] * by}) for by in _SLICE_FACTORS] for problem in problems]
        )
        for name in study.model(where["truth"]).parameters
    }
    labels = [problem.method.label for problem in problems]
    page.draw("loss_slices", study_figures.loss_slices, _SLICE_FACTORS, losses, labels)
    return f"{where['truth']}, set {parameter_set}, replicate {replicate}, at {scenario.label}"
