"""A simulation study's estimates."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.comparison.findings.cautions import why_fits_failed
from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.fitting.optimise import losses_at
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.registry import METHODS
from simstudy.fitting.search.efforts import REFIT
from simstudy.fitting.status import Cause, Status
from simstudy.models.noise_names import DISPERSION
from simstudy.studies.identification.config import Config
from simstudy.studies.identification.intervals import TOGETHER, interval_estimates
from simstudy.studies.identification.outcomes import Outcomes, margin_for_confidence
from simstudy.studies.identification.scenario import Scenario
from simstudy.studies.records.fits import stored_jars, stored_parameters
from simstudy.studies.shared.estimates import as_text, readable, summarise, tidy
from simstudy.util import wording
from simstudy.util.answers import NEGLIGIBLE_SHARE, Caution, remark, warning
from simstudy.util.arrays import Floats
from simstudy.util.monte_carlo import Estimate, Rate, mean, quantile, rate

POOLED = "all"
X2_METHODS = ("x2_omega", "x2_nu")
SLICE_FACTORS = 2 ** (np.sinh(np.linspace(-2.5, 2.5, 61)) / np.sinh(2.5))  # from ½ to 2, closest near 1
_FEW_SETS = 10
_TIED = "choices by your own methods were ties, which count as wrong. On one series, all rivals get the same seed"
Estimates = dict[str, pd.Series]


class Tables:
    def __init__(self, study: Config, results: xr.Dataset) -> None:
        self.study = study
        self.outcomes = Outcomes(study, results)
        self.estimates = _measure(self.outcomes)

    def files(self) -> dict[str, pd.DataFrame]:
        return {name: tidy(values) for name, values in self.estimates.items()}

    @property
    def main_rates(self) -> list[Rate]:
        return [*self.estimates["wrong_choices"].xs(POOLED, level="truth"), *further_rates(self.estimates)]

    def loss_slices(self, model: str, scenario: Scenario) -> tuple[str, dict[str, Floats]] | None:
        """For a true model's first surviving series: which it is, and each parameter's (method, factor) of losses."""
        study, outcomes = self.study, self.outcomes
        where = {"scenario": scenario.label, "truth": model}
        survivors = np.argwhere((outcomes.extinct.sel(where) == 0).transpose("parameter_set", "replicate").values)
        if not (len(survivors) and study.built_in_methods):
            return None
        parameter_set, replicate = survivors[0].tolist()
        cell = outcomes.results.sel(where).sel(parameter_set=parameter_set, replicate=replicate)
        plans = scenario.plans(scenario.duration_behind(float(cell.time[1])), study.system(model)).values()
        protocols = [
            {name: getattr(plan, name) for name in ("manipulations", "absent", "covariates")} for plan in plans
        ]
        jars = stored_jars(cell, protocols)
        try:
            problems = [
                study.problem(Experiment.of(jars), scenario, study.system(model), method.name)
                for method in study.built_in_methods
            ]
        except InputError:  # its readings have too little in them
            return None

        def losses_along(name: str, problem: Problem) -> list[float]:
            truth = scenario.truth_for(problem, stored_parameters(cell.true_parameters))
            return losses_at(problem, (truth | {name: truth[name] * by} for by in SLICE_FACTORS), REFIT.precision)

        losses = {
            name: np.array([losses_along(name, each) for each in problems])
            for name in study.system(model).parameters
            if name in problems[0].box.names
        }
        return f"{model}, set {parameter_set}, replicate {replicate}, at {scenario.label}", losses


def _measure(outcomes: Outcomes) -> Estimates:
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
        "estimate_ratio": summarise(outcomes.estimate_ratios, ("scenario", "truth", "fit_method", "parameter"), median),
        "extinct": _by_truth(outcomes.extinct, rate),
        "failed": summarise(outcomes.failed, per_method, rate),
        "on_bound": summarise(outcomes.on_bound, per_method, rate),
        "aliased": summarise(outcomes.aliased, per_method, rate),
        "search_missed": summarise(outcomes.search_missed, per_method, rate),
    }
    if needs_confusion(outcomes.results):
        estimates["chosen"] = summarise(outcomes.chosen, ("scenario", "fit_method", "truth", "model"), rate)
    if filters := [name for name in outcomes.results.fit_method.values if name in METHODS and METHODS[name].fits_noise]:
        sizes = [
            name
            for name in outcomes.results.parameter.values
            if name in outcomes.truths[0].scatter and name != DISPERSION
        ]
        ratios = outcomes.estimate_ratios.sel(fit_method=filters, parameter=sizes)
        estimates["noise_ratio"] = summarise(ratios, (*per_method, "parameter"), median)
    if set(X2_METHODS) <= set(outcomes.results.fit_method.values):
        estimates["both_wrong"] = _by_truth(outcomes.all_wrong(X2_METHODS), rate)
    return estimates | further_estimates(outcomes)


def further_estimates(outcomes: Outcomes) -> Estimates:
    """Those that any simulation study has if it gives verdicts or intervals, or runs a user's methods."""
    return verdict_estimates(outcomes) | interval_estimates(outcomes) | _call_estimates(outcomes)


def further_rates(estimates: Estimates) -> list[Rate]:
    coverage = (share for key, share in estimates.get("coverage", {}).items() if key[-1] == TOGETHER)
    return [*estimates.get("verdicts", ()), *coverage]


def _call_estimates(outcomes: Outcomes) -> Estimates:
    if not outcomes.is_own.any():
        return {}
    own = outcomes.results.sel(fit_method=outcomes.is_own)
    has_error = (own.error != "").where(own.seconds.notnull())
    return {
        "errors": summarise(has_error, ("scenario", "fit_method"), rate),
        "seconds": summarise(own.seconds, ("scenario", "fit_method"), partial(quantile, level=0.5)),
    }


def calls_table(estimates: Estimates) -> pd.DataFrame | None:
    """Of the user's own functions, for a report."""
    if "errors" not in estimates:
        return None
    columns = {"Series without an answer": estimates["errors"], "Median seconds for a series": estimates["seconds"]}
    return readable(pd.DataFrame(columns).map(as_text))


def verdict_estimates(outcomes: Outcomes) -> Estimates:
    verdicts = outcomes.verdicts
    if not verdicts:
        return {}
    cell = ("scenario", "truth")
    estimates = {"verdicts": summarise(verdicts.by_kind, (*cell, "kind", "outcome"), rate)}
    if verdicts.impostors.size:
        estimates["impostors"] = summarise(verdicts.impostors, (*cell, "variant"), rate)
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


def cautions_on(study: Config, outcomes: Outcomes) -> Iterator[Caution]:
    units = "series" if study.has_given_truths else "parameter sets"
    if study.design.parameter_sets * (study.design.replicates if study.has_given_truths else 1) < _FEW_SETS:
        yield warning(f"So few {units} give only a rough idea; raise design.parameter_sets.")
    yield from map(remark, study.doubts_on_structure)
    yield from map(warning, _negative_truths(outcomes))
    if late := sum(_count_late(scenario, outcomes.results) for scenario in study.scenarios if scenario.treatment):
        yield warning(f"In {late} series a manipulation comes after the last sample, and so has no effect.")
    leaves_them_out = not all(each.takes_all_readings for each in study.built_in_methods)
    leaves_them_out |= bool(study.own_methods) and study.is_as_in_the_papers
    consequence = "They count as failures" if study.study == "design" else "The rates describe the survivors"
    died = f"paths died out and were not fitted. {consequence}"
    if study.takes_all_readings:
        died = "experiments lost a species from a jar. The likelihood fits those too"
        died += ", and the other methods leave them out" * leaves_them_out
    elif not leaves_them_out:
        died = "experiments lost a species from a jar. They count like any other"
    for values, what, may_bias in (
        (outcomes.extinct, died, leaves_them_out and study.study != "design"),
        (outcomes.tied, _TIED, True),
        (outcomes.failed, "fits found no usable optimum", True),
        (outcomes.search_missed, "fits of the true model missed a better optimum near the truth", True),
    ):
        if values.sum():
            text = f"{int(values.sum())} of {int(values.count())} {what}."
            yield Caution(text, may_bias and float(values.mean()) > NEGLIGIBLE_SHARE)
    if study.intervals and (doubted := int(outcomes.results.interval_doubted.sum())):
        fits = wording.counted(doubted, "fit")
        yield remark(f"The intervals of {fits} came with a warning, or not at all. They count like the others.")
    causes = outcomes.results.cause.where((outcomes.status == Status.FAILED.code) & ~outcomes.is_own)
    keys = itertools.product(study.models, Cause)
    counts = {(model, cause): int((causes.sel(model=model) == cause).sum()) for model, cause in keys}
    yield from map(remark, why_fits_failed(counts))


def _negative_truths(outcomes: Outcomes) -> Iterator[str]:
    for model in outcomes.truths:
        for name in model.rate_parameters:
            is_negative = (outcomes.results.true_parameters.sel(truth=model.name, parameter=name) < 0).any()
            if is_negative and not str(model.bounds[name][0]).lstrip().startswith("-"):
                yield f"The true {name} of {model.name} is negative, which no fit allows; check where it comes from."


def _count_late(scenario: Scenario, results: xr.Dataset) -> int:
    intervals = results.time.sel(scenario=scenario.label, sample=1).values.ravel()
    schedules = map(scenario.schedule, map(scenario.duration_behind, intervals[np.isfinite(intervals)]))
    return sum(len(schedule.manipulations) < len(scenario.treatment) for schedule in schedules)
