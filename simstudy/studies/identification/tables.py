"""A simulation study's estimates, and their tables for the page."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.arrays import Floats
from simstudy.fitting.methods import METHODS
from simstudy.models.model import NOISE
from simstudy.reporting import wording
from simstudy.selection.monte_carlo import Estimate, Rate, mean, quantile, rate
from simstudy.simulation.sampling import SamplingRules
from simstudy.studies.identification import thesis
from simstudy.studies.identification.outcomes import Outcomes, margin_for_confidence, summarise
from simstudy.studies.identification.study import Identification

POOLED = "all"
X2_METHODS = ("x2_omega", "x2_nu")
Estimates = dict[str, pd.Series]

_HEADINGS = {"scenario": "Scenario", "truth": "True model", "fit_method": "Method"}


def measure(outcomes: Outcomes) -> Estimates:
    """Every estimate of the report, by the name of its CSV file."""
    median = partial(quantile, level=0.5)
    per_method = ("scenario", "fit_method")
    estimates = {
        "wrong_choices": _by_truth(outcomes.wrong, rate),
        "margin": _by_truth(outcomes.error_ratio, margin_for_confidence),
        "eigenvalue_ratio": _by_truth(outcomes.eigenvalue_ratio, median),
        "no_equilibrium": _by_truth(outcomes.no_equilibrium, rate),
        "wrong_sign": _by_truth(outcomes.wrong_sign, rate),
        "goodness": _by_truth(outcomes.goodness, mean),
        "spread": summarise(outcomes.spread, ("scenario", "truth", "fit_method", "parameter"), mean),
        "extinct": _by_truth(outcomes.extinct, rate),
        "failed": summarise(outcomes.failed, per_method, rate),
        "on_bound": summarise(outcomes.on_bound, per_method, rate),
        "aliased": summarise(outcomes.aliased, per_method, rate),
        "search_missed": summarise(outcomes.search_missed, per_method, rate),
    }
    if needs_confusion(outcomes.results):
        estimates["chosen"] = summarise(outcomes.chosen, ("scenario", "fit_method", "truth", "model"), rate)
    if filters := [name for name in outcomes.results.fit_method.values if METHODS[name].fits_noise]:
        ratios = outcomes.estimate_ratios.sel(fit_method=filters, parameter=list(NOISE))
        estimates["noise_ratio"] = summarise(ratios, (*per_method, "parameter"), median)
    if set(X2_METHODS) <= set(outcomes.results.fit_method.values):
        estimates["both_wrong"] = _by_truth(outcomes.all_wrong(X2_METHODS), rate)
    return estimates


def needs_confusion(results: xr.Dataset) -> bool:
    """Whether a count of wrong choices leaves open which model was chosen."""
    return results.sizes["model"] > 2 or not results.truth.isin(results.model).all()


def _by_truth(values: xr.DataArray, estimator: Callable[[Floats], Estimate]) -> pd.Series:
    """For each scenario and method: an estimate for each true model, and one for all of them."""
    others = [dim for dim in ("scenario", "fit_method") if dim in values.dims]
    levels = ["scenario", "truth", *others[1:]]
    pooled = pd.concat({POOLED: summarise(values, others, estimator)}, names=["truth"]).reorder_levels(levels)
    both = pd.concat([summarise(values, levels, estimator), pooled])
    return pd.concat([block for _, block in both.groupby("scenario", sort=False)])


def as_text(value: Estimate) -> str:
    return wording.rate(value) if isinstance(value, Rate) else wording.with_interval(value)


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """Turn the index into columns, and the names of methods into their labels."""
    labels = {name: method.label for name, method in METHODS.items()}
    if "scenario" in table.index.names and table.index.nlevels > 2 and len(table.index.unique("scenario")) == 1:
        table = table.droplevel("scenario")
    return table.rename(index=labels, columns=labels).rename_axis(index=_HEADINGS).reset_index()


def across(cells: pd.Series, level: str) -> pd.DataFrame:
    """One column for each label of a level, with all labels in their given order."""
    rows = cells.index.droplevel(level).unique()
    return cells.unstack(level).reindex(index=rows, columns=cells.index.unique(level))


def page_tables(study: Identification, estimates: Estimates, draws: xr.DataArray) -> dict[str, pd.DataFrame]:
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
        "spread": _spread(study, estimates["spread"]),
        "extinct": extinct,
        "health": beside(failed="Failed", on_bound="On a bound", aliased="Aliased", search_missed="Search missed"),
    }
    if "chosen" in text:
        tables["chosen"] = across(text["chosen"].str.replace(": ", "\n").str.replace(" (", "\n("), "model")
    if "noise_ratio" in text:
        tables["noise_ratio"] = across(text["noise_ratio"], "parameter")
    if "both_wrong" in text:
        tables["both_wrong"] = across(text["both_wrong"], "truth")
    published = pd.DataFrame(_beside_thesis(study, estimates), columns=["", "Thesis", "This run"])
    return {name: readable(table) for name, table in tables.items()} | {"published": published}


def _kept(draws: xr.DataArray, scenario: str, truth: str) -> str:
    where = {"scenario": scenario, "truth": truth}
    counts = draws.sel({dim: label for dim, label in where.items() if dim in draws.dims and label != POOLED}).values
    return f"{np.count_nonzero(counts)}/{counts.sum()}"


def _thesis_levels(study: Identification) -> dict[str, float]:
    """The scenarios that the thesis also ran, with their noise levels."""
    if not set(study.models) == set(study.truths) == thesis.MODELS:
        return {}
    return {
        scenario.label: scenario.cv
        for scenario in study.scenarios
        if scenario.cv == scenario.sigma
        and isinstance(scenario.rules, SamplingRules)
        and scenario.rules.regime == "stable_focus"
        and scenario.rules.over_stable_range
        and not (scenario.start or scenario.treatment or scenario.web)
        and scenario.cv in thesis.WRONG
        and (scenario.samples, scenario.length) == (thesis.SAMPLES, 1)
    }


def _spread(study: Identification, spread: pd.Series) -> pd.DataFrame:
    high_noise = [label for label, level in _thesis_levels(study).items() if level == thesis.HIGH_NOISE]

    def text(labels: tuple[str, ...], ours: Estimate) -> str:
        scenario, truth, method, name = labels
        published = dict(zip(thesis.SPREAD_COLUMNS, thesis.SPREAD.get((truth, method), ()), strict=False))
        beside = f" [{published[name]:g}]" if scenario in high_noise and name in published else ""
        return wording.number(ours.value, 2) + beside

    cells = pd.Series([text(labels, ours) for labels, ours in spread.items()], spread.index)
    table = across(cells, "parameter").drop(columns=["N0", "P0"])
    table = table.loc[:, (table != wording.NOTHING).any()]
    return table.rename(columns={"eigenvalue": "Re λ"})


def _beside_thesis(study: Identification, estimates: Estimates) -> Iterator[tuple[str, str, str]]:
    for scenario, level in _thesis_levels(study).items():
        comparisons = [("Wrong choices", "wrong_choices", thesis.WRONG[level])]
        if level == thesis.HIGH_NOISE:
            comparisons += [
                ("Margin for 95% confidence", "margin", thesis.MARGIN),
                ("Median eigenvalue ratio", "eigenvalue_ratio", thesis.EIGENVALUE_RATIO),
                ("Mean ℓ", "goodness", thesis.GOODNESS),
            ]
        for title, name, published in comparisons:
            for method in filter(published.__contains__, study.methods):
                ours = as_text(estimates[name][scenario, POOLED, method])
                yield f"{title} at {scenario}, {METHODS[method].label}", published[method], ours
        if level == thesis.HIGH_NOISE:
            for method in filter(thesis.GOODNESS.__contains__, study.methods):
                means = {truth: estimates["goodness"][scenario, truth, method].value for truth in study.truths}
                ours = " above ".join(
                    f"{truth} ({wording.number(means[truth], 2)})"
                    for truth in sorted(means, key=lambda key: -means[key])
                )
                yield (
                    f"True model with the higher ℓ at {scenario}, {METHODS[method].label}",
                    thesis.HIGHER_GOODNESS,
                    ours,
                )
        if "both_wrong" in estimates:
            ours = as_text(estimates["both_wrong"][scenario, POOLED])
            yield f"X²ω and X²ν both wrong at {scenario}", thesis.BOTH_WRONG, ours
