"""The 95% intervals that a user would get for the true model: how they are stored, and how often they hold it."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from simstudy.errors import InputError
from simstudy.execution.store import Variable
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.inference.fit import Fit
from simstudy.studies.identification.outcomes import Outcomes
from simstudy.studies.records.fits import in_order
from simstudy.studies.shared.estimates import summarise
from simstudy.util.monte_carlo import quantile, rate

TOGETHER = "the model's"
_CELL = ("scenario", "truth", "fit_method")


def interval_variables(dims: Sequence[str]) -> dict[str, Variable]:
    return {
        "interval_low": Variable((*dims, "parameter"), "lower end of the true model's 95% interval"),
        "interval_high": Variable((*dims, "parameter"), "upper end of the true model's 95% interval"),
        "interval_doubted": Variable(tuple(dims), "whether the intervals came with a warning, or not at all", "bool"),
    }


def interval_values(problem: Problem, fit: Optimum, parameters: Sequence[str]) -> dict[str, Any]:
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        try:
            table = Fit.of(problem, fit).summary()
        except InputError:
            return {"interval_doubted": True}
    edges = edge_values(dict(zip(table.index, zip(table.low, table.high, strict=True), strict=True)), parameters)
    return edges | {"interval_doubted": any(each.category is UserWarning for each in doubts)}


def edge_values(intervals: Mapping[str, tuple[float, float]], parameters: Sequence[str]) -> dict[str, Any]:
    return {
        f"interval_{edge}": in_order({name: each[side] for name, each in intervals.items()}, parameters)
        for side, edge in enumerate(("low", "high"))
    }


def interval_estimates(outcomes: Outcomes) -> dict[str, pd.Series]:
    """A fit without an interval counts as a miss. The width is in multiples of the true value.

    A true value of 0 is left out, since an interval on a log scale can only come near it.
    """
    results = outcomes.results
    truth = outcomes.true_values.where(outcomes.true_values != 0)
    if "interval_low" not in results:
        return {}
    is_estimated = outcomes.estimates.notnull() & truth.notnull() & outcomes.offers(results.interval_low)
    covered = ((results.interval_low <= truth) & (truth <= results.interval_high)).where(is_estimated)
    width = (results.interval_high - results.interval_low) / abs(truth)

    # A size of noise counts under one name, whether a fit has one for both species or one for each.
    names = results.parameter.values.tolist()
    own = [name for name in names if any(name.partition("[")[0] in model.parameters for model in outcomes.truths)]
    sizes = outcomes.sizes_of_noise
    by_species = {name for each in sizes.values() for name in each}
    groups = {TOGETHER: own} | {
        name: [each for each in (name, *sizes.get(name, ())) if each in names]
        for name in names
        if name not in by_species
    }
    estimates = {}
    for name, values, estimator in (("coverage", covered, rate), ("width", width, partial(quantile, level=0.5))):
        by_group = {label: summarise(values.sel(parameter=group), _CELL, estimator) for label, group in groups.items()}
        found = pd.concat(by_group, names=["parameter"]).reorder_levels([*_CELL, "parameter"])
        found = pd.concat([block for _, block in found.groupby(list(_CELL), sort=False)])
        estimates[name] = found[[each.n > 0 for each in found]]
    return estimates
