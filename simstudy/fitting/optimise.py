"""From a problem to its optimum, for simulated and real series alike."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from simstudy.arrays import Floats
from simstudy.fitting.diagnosis import cause_of_failure
from simstudy.fitting.efforts import Effort
from simstudy.fitting.finish import TIGHT, Precision, exact_residuals
from simstudy.fitting.noise_choice import split_noise
from simstudy.fitting.objective import Problem
from simstudy.fitting.result import Optimum, corrected_aic, corrected_aic_of_laplace
from simstudy.fitting.search import Outcome, search, search_near
from simstudy.fitting.status import Status
from simstudy.seeds import rng_from


def fit_globally(problem: Problem, seed: int, effort: Effort, *guesses: Mapping[str, float]) -> Optimum:
    """If the data support a noise for each species, the fit's parameters are those of `problem.as_fitted`."""
    rng = rng_from(seed)
    outcome = search(problem, effort, rng, problem.box.points(guesses))
    if outcome.best and (better := split_noise(problem, outcome.best)):
        problem, point = better
        outcome = search(problem, effort, rng, point[None])
    return _describe(problem, outcome)


def fit_near(problem: Problem, *guesses: Mapping[str, float]) -> Optimum:
    """The best optimum that a local search finds from the guesses."""
    return _describe(problem, search_near(problem, problem.box.points(guesses)))


def loss_at(problem: Problem, parameters: Mapping[str, float]) -> float:
    """The method's loss at given parameters, which may lie outside the box."""
    return losses_at(problem, [parameters])[0]


def losses_at(problem: Problem, sets: Iterable[Mapping[str, float]], precision: Precision = TIGHT) -> list[float]:
    points = np.array([problem.box.coordinates(parameters) for parameters in sets])
    residuals = exact_residuals(problem.objective(), points, 4.0, precision)
    return [problem.method.loss(each, problem.scored_legs, problem.cv) for each in residuals]


def predictions_at(problem: Problem, parameters: Mapping[str, float], precision: Precision = TIGHT) -> Floats:
    """The outputs of the method's `log_errors` at given parameters, as (sample, output)."""
    objective = problem.objective(problem.method.log_errors)
    return problem.by_sample(exact_residuals(objective, problem.box.coordinates(parameters), 4.0, precision))


def sse_at(problem: Problem, parameters: Mapping[str, float], precision: Precision) -> float:
    return float(np.square(predictions_at(problem, parameters, precision)[:, :2][problem.predicted]).sum())


def _describe(problem: Problem, outcome: Outcome) -> Optimum:
    searched = replace(
        Optimum.missing(problem.model.name, problem.method.name, len(problem.experiment), Status.ALIASED),
        parameters=dict.fromkeys(problem.box.names, math.nan),
        horizon=problem.horizon,
        starts=outcome.starts,
        starts_agreed=outcome.agreed,
        aliased_set_aside=outcome.aliased is not None,
        evaluations=problem.evaluations,
    )
    best = outcome.best
    if not best and outcome.aliased:
        return searched
    if not best:
        return replace(searched, status=Status.FAILED.because(cause_of_failure(problem)))

    residuals = np.where(problem.predicted, problem.by_sample(best.log_errors)[:, :2], np.nan)
    sse, on_bound = float(np.nansum(residuals**2)), problem.box.on_bound(best.point)
    return replace(
        searched,
        parameters=problem.box.parameters(best.point),
        sse=sse,
        loss=problem.method.loss(best.residuals, problem.scored_legs, problem.cv),
        aicc=_aicc(problem, best.cost, sse),
        status=Status.ON_BOUND if on_bound else Status.OK,
        on_bound=on_bound,
        residuals=residuals,
        cost=best.cost,
    )


def _aicc(problem: Problem, cost: float, sse: float) -> float:
    count, free = problem.count, int(problem.box.free.sum())
    if problem.method.fits_noise:
        return corrected_aic(cost, count, free)
    # The size of the errors is one more parameter.
    if problem.method.absolute:
        return corrected_aic_of_laplace(cost, count, free + 1)
    return corrected_aic(sse, count, free + 1)
