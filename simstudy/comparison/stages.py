"""An analysis, in three stages. `analyse`, `+experiment=analyse` and a study's method `verdict` all go through here.

    1. `fit_the_rivals`: every model by every method.
    2. `examine`: side by side, the copies, the other explanations, the questions, the checks and the intervals.
    3. `verdict.judge`: a pure function of what those found.

The first two hand their jobs to `run`, which may spread them over any number of workers.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from simstudy.comparison import details
from simstudy.comparison.details import FitDetails
from simstudy.comparison.lead_tests import LeadTests, Tester
from simstudy.comparison.problems import Comparison
from simstudy.comparison.questions.averaging import allowed_models, forecast
from simstudy.comparison.questions.sensitivity import ASSUMPTIONS
from simstudy.comparison.rounds import tested_lead
from simstudy.comparison.verdict import Verdict, judge
from simstudy.fitting.result import Optimum
from simstudy.fitting.rivals import Done
from simstudy.fitting.status import Status
from simstudy.models.system import System
from simstudy.util.failures import Failure
from simstudy.util.jobs import RunJobs, one_after_another, unguarded

Key = tuple[str, str]
"""A model and a method."""


def compare(
    comparison: Comparison, run: RunJobs = one_after_another, methods: Sequence[str] = ()
) -> tuple[dict[Key, FitDetails], LeadTests | None]:
    """By all of the procedure's methods, unless some are given. A job that fails costs only its own part."""
    fits = fit_the_rivals(comparison, methods or comparison.procedure.methods, run)
    return examine(comparison, fits, run)


def fit_the_rivals(comparison: Comparison, methods: Sequence[str], run: RunJobs) -> dict[Key, Optimum | Failure]:
    """The smallest models come first, since a larger one starts from the fits of its special cases."""
    models = comparison.procedure.models.values()
    done: dict[str, Done] = {method: {} for method in methods}
    fits: dict[Key, Optimum | Failure] = {}
    for size in sorted({len(each.parameters) for each in models}):
        jobs = {
            (model.name, method): partial(_fit, comparison, model, method, done[method])
            for method in methods
            for model in models
            if len(model.parameters) == size
        }
        for (model, method), outcome in run("Fitting the rivals", jobs).items():
            fits[model, method] = outcome if isinstance(outcome, Failure) else outcome[0]
            done[method] = done[method] if isinstance(outcome, Failure) else done[method] | outcome[1]
    return fits


def _fit(comparison: Comparison, model: System, method: str, done: Done) -> tuple[Optimum, Done]:
    fitter, procedure = replace(comparison.fitter(method), done=dict(done)), comparison.procedure
    if method == procedure.lead and model not in procedure.rivals:  # no verdict rests on it
        return fitter.briefly().fit(model)[1], done
    return fitter.fit(model)[1], fitter.done


def examine(
    comparison: Comparison, fits: Mapping[Key, Optimum | Failure], run: RunJobs
) -> tuple[dict[Key, FitDetails], LeadTests | None]:
    procedure = comparison.procedure
    jobs = {
        (*key, part): job
        for key, fit in fits.items()
        if isinstance(fit, Optimum) and fit.found
        for part, job in details.jobs_for(comparison, fit).items()
    }
    leading = {model: fits.get((model, procedure.lead)) for model in procedure.rival_names}
    usable = {model: fit for model, fit in leading.items() if isinstance(fit, Optimum)}
    tests = None
    if procedure.is_calibrated and len(usable) == len(leading):
        tests, outcomes = tested_lead(Tester(comparison, usable), run, beside=jobs)
    else:
        outcomes = run("Examining the fits", jobs)
    if isinstance(tests, Failure):
        outcomes[procedure.rival_names[0], procedure.lead, "verdict"] = tests
        tests = None
    if tests and procedure.asks("forecast") and any(each.found for each in usable.values()):
        samples = {model: outcomes.get((model, procedure.lead, "posterior")) for model in usable}
        survival = tests.survival(procedure)
        job = partial(forecast, comparison, allowed_models(survival), usable, samples)
        outcomes |= run("Forecasting", {(survival.leader, procedure.lead, "forecast"): job})
    return {key: _with_details(comparison, key, fit, outcomes) for key, fit in fits.items()}, tests


def verdict_alone(comparison: Comparison, answer_only: bool = True) -> tuple[list[Optimum], Verdict]:
    """The rivals' fits and the verdict, without the intervals and the checks.

    With `answer_only`, all that cannot change the answer is left out too: the copies that only fill a figure, the
    variants that only tell whether an explanation is needed, and the questions whose answers could veto nothing.
    """
    procedure = comparison.procedure
    fitted = fit_the_rivals(comparison, [procedure.lead], unguarded)
    fits = {model: fit for model in procedure.rival_names if isinstance(fit := fitted[model, procedure.lead], Optimum)}
    tests, _ = tested_lead(Tester(comparison, fits), unguarded, {}, answer_only)
    assert isinstance(tests, LeadTests)
    return list(fits.values()), judge(tests, procedure)


def _with_details(comparison: Comparison, key: Key, fit: Optimum | Failure, outcomes: Mapping[Any, Any]) -> FitDetails:
    label = "{} by {} on {}".format(*key, comparison.experiment.source.name)
    if isinstance(fit, Failure):
        nothing = Optimum.missing(*key, comparison.experiment.readings.shape, Status.CRASHED)
        return FitDetails(nothing, failures=[replace(fit, task=label)])
    parts, failures = {}, []
    for part, words in details.IN_WORDS.items():
        outcome = outcomes.get((*key, part))
        if isinstance(outcome, Failure):
            failures.append(replace(outcome, task=f"{words} of {label}"))
        elif (*key, part) in outcomes:
            parts[part] = outcome
    assumed = {each: outcomes[(*key, each)] for each in ASSUMPTIONS if (*key, each) in outcomes}
    failures += [replace(each, task=f"{label} {name}") for name, each in assumed.items() if isinstance(each, Failure)]
    parts["assumed"] = {name: each for name, each in assumed.items() if not isinstance(each, Failure)}
    return FitDetails(fit, **parts, failures=failures)  # type: ignore[arg-type]
