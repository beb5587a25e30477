"""An analysis, in three stages. `analyse`, `+experiment=analyse` and a study's method `verdict` all go through here.

    1. `fit_the_rivals`: every model by every method.
    2. `examine`: side by side, the simulated copies, the other explanations, the checks and the intervals.
    3. `verdict.judge`: a pure function of what those found.

The first two hand their jobs to `run`, which may spread them over any number of workers.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from simstudy.comparison import details
from simstudy.comparison.details import FitDetails
from simstudy.comparison.lead_tests import LeadTests, Tester, leader_is_unfit
from simstudy.comparison.problems import Comparison
from simstudy.comparison.variants import Variant
from simstudy.comparison.verdict import Verdict, judge
from simstudy.fitting.result import Optimum
from simstudy.fitting.rivals import Done
from simstudy.fitting.status import Status
from simstudy.models.system import System
from simstudy.util.failures import Failure
from simstudy.util.jobs import Jobs, RunJobs, one_after_another, unguarded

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
    fitter = replace(comparison.fitter(method), done=dict(done))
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
        tests, outcomes = _test_the_lead(Tester(comparison, usable), run, beside=jobs)
    else:
        outcomes = run("Examining the fits", jobs)
    if isinstance(tests, Failure):
        outcomes[procedure.rival_names[0], procedure.lead, "verdict"] = tests
        tests = None
    return {key: _with_details(comparison, key, fit, outcomes) for key, fit in fits.items()}, tests


def verdict_alone(comparison: Comparison, answer_only: bool = True) -> tuple[list[Optimum], Verdict]:
    """The rivals' fits and the verdict, without the intervals and the checks.

    With `answer_only`, all that cannot change the answer is left out too: the copies that only fill a figure, and the
    variants that only tell whether an explanation is needed.
    """
    procedure = comparison.procedure
    fitted = fit_the_rivals(comparison, [procedure.lead], unguarded)
    fits = {model: fit for model in procedure.rival_names if isinstance(fit := fitted[model, procedure.lead], Optimum)}
    tests, _ = _test_the_lead(Tester(comparison, fits), unguarded, {}, answer_only)
    assert isinstance(tests, LeadTests)
    return list(fits.values()), judge(tests, procedure)


def _test_the_lead(
    tester: Tester, run: RunJobs, beside: Jobs, answer_only: bool = False
) -> tuple[LeadTests | Failure, dict[Any, Any]]:
    """With the outcomes of the jobs that ran `beside` its own."""
    procedure = tester.comparison.procedure
    tests = tester.untested()
    if not all(fit.found for fit in tester.fits.values()):
        return tests, run("Examining the fits", beside)
    leader, *others = rivals = tests.ranking
    least = 0 if answer_only else 2 * procedure.calibration.least + 1

    def copies_of(models: Iterable[str]) -> Jobs:
        return {model: partial(tester.copies_of, model, tests, least) for model in models}

    def variants_of(models: Collection[str]) -> Jobs:
        return {
            (model, each): partial(tester.variant, model, each)
            for model in models
            for each in procedure.explanations_for(model)
        }

    def with_variants(found: Mapping[Any, Variant]) -> LeadTests:
        close = {key: first for key, first in found.items() if tester.is_close_call(first, tests)}
        again = {key: partial(tester.searched_again, first, key[1]) for key, first in close.items()}
        found = {**found, **_all_of(run("Searching again for close calls", again))}
        return replace(tests, variants=[*tests.variants, *found.values()])

    # The copies take longest, and so come first.
    first_variants = variants_of(() if answer_only else rivals)
    outcomes = run("Testing the lead", {**copies_of(rivals), **first_variants, **beside})
    try:
        tests = replace(tests, copies=_all_of({model: outcomes[model] for model in rivals}))
        if leader_is_unfit(tests, procedure.calibration.level):
            more = _all_of(run("Testing the other rivals", copies_of(others)))
            tests = replace(tests, copies={**tests.copies, **more})
        tests = with_variants(_all_of({key: outcomes[key] for key in first_variants}))
        if answer_only and judge(tests, procedure).plain_answer == leader:
            tests = with_variants(_all_of(run("Trying other explanations", variants_of(others))))
            if not judge(tests, procedure).survival.survives:  # the leader may use an explanation too
                tests = with_variants(_all_of(run("Trying other explanations", variants_of([leader]))))
    except _Failed as failed:
        return failed.args[0], outcomes
    return tests, outcomes


class _Failed(Exception):
    """A verdict must not rest on some of its tests."""


def _all_of(outcomes: dict[Any, Any]) -> dict[Any, Any]:
    for each in outcomes.values():
        if isinstance(each, Failure):
            raise _Failed(each)
    return outcomes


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
    return FitDetails(fit, **parts, failures=failures)  # type: ignore[arg-type]
