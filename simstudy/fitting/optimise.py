"""From a problem to its optimum, for simulated and real series alike."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from simstudy.fitting.box import Box
from simstudy.fitting.filters.kinds import GAUSSIAN
from simstudy.fitting.own_likelihood import by_own_likelihood
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum, corrected_aic, corrected_aic_of_laplace
from simstudy.fitting.search.diagnosis import cause_of_failure
from simstudy.fitting.search.efforts import Effort
from simstudy.fitting.search.finish import TIGHT, Candidate, Finish, Precision, exact_residuals
from simstudy.fitting.search.global_search import Outcome, search, search_near
from simstudy.fitting.search.noise_choice import MARGIN, split_noise, split_pays
from simstudy.fitting.search.spread_choice import differing_jars
from simstudy.fitting.search.waves import AGREEMENT
from simstudy.fitting.search.widening import NEGLIGIBLE, gain, unsettled, widen
from simstudy.fitting.status import Status
from simstudy.models.noise_names import SIZES
from simstudy.simulation.noise import with_every_noise
from simstudy.util.arrays import Floats
from simstudy.util.seeds import rng_for, rng_from

# After such a gain in -2 log L outside the first box, other optima may lie out there too.
_WORTH_ANOTHER_SEARCH = 2.0
RUNNERS_UP = 4


class Known(NamedTuple):
    """A point that a fit must at least equal, such as the optimum of a special case of its model."""

    parameters: Mapping[str, float]
    cost: float


def fit_globally(
    problem: Problem, seed: int, effort: Effort, *guesses: Mapping[str, float], known: Sequence[Known] = ()
) -> Optimum:
    """The fit may split the noise, let jars differ and leave the box, so its problem is `problem.behind` it."""
    found = search_globally(problem, seed, effort, *guesses, known=known)
    return refined(problem, found, seed, effort.precision, [*guesses, *(each.parameters for each in known)])


def refined(
    problem: Problem, fit: Optimum, seed: int, precision: Precision, guesses: Sequence[Mapping[str, float]] = ()
) -> Optimum:
    """What a likelihood does after its search: it asks whether the jars differ, and whether its filter is accurate."""
    differing = _may_be_refined(problem, fit) and differing_jars(
        problem.by(None).as_fitted(fit.parameters), fit.parameters
    )
    unlike = with_spreads(problem, fit, differing, precision) if differing else fit
    best = exactly(problem, unlike if unlike.aicc < fit.aicc else fit, seed, precision, guesses)
    added = len(best.parameters) - len(fit.parameters)
    if not added or best.filter == GAUSSIAN:
        return best
    # The Gaussian filter favours a spread, which leaves it less noise to linearise.
    alike = precise_if_near(
        lambda own: exactly(problem, fit, seed, own, guesses), precision, best.aicc + MARGIN * added
    )
    return best if best.aicc + MARGIN * added < alike.aicc else alike


def precise_if_near(fit_with: Callable[[Precision], Optimum], precision: Precision, to_beat: float) -> Optimum:
    """A fit that only has to lose to an AICc is not worth many particles."""
    rough = fit_with(precision.roughened)
    is_beaten = rough.aicc - 4 * rough.log_likelihood_error > to_beat
    return rough if is_beaten or precision == precision.roughened else fit_with(precision)


def _may_be_refined(problem: Problem, fit: Optimum) -> bool:
    return fit.found and problem.method.fits_noise and not problem.assumptions.is_one_path


def with_spreads(problem: Problem, fit: Optimum, guess: Mapping[str, float], precision: Precision) -> Optimum:
    """The optimum near a search's, if the jars differ in the way that they do in a guess of some or all parameters."""
    guess = fit.parameters | dict(guess)
    if not (_may_be_refined(problem, fit) and problem.assumptions.may_differ and len(guess) > len(fit.parameters)):
        return fit
    wider = problem.by(None).as_fitted(guess)
    near = _describe(*widen(wider, search_near(wider, wider.box.points([guess]), precision), precision), wider)
    searched = {name: getattr(fit, name) for name in ("starts", "starts_agreed", "runners_up", "evaluations")}
    return replace(near, **searched) if near.found else fit


def exactly(
    problem: Problem, fit: Optimum, seed: int, precision: Precision, guesses: Sequence[Mapping[str, float]] = ()
) -> Optimum:
    """By the model's own likelihood, if that is asked for and there is any noise between the samples."""
    if not (_may_be_refined(problem, fit) and problem.assumptions.is_exact):
        return fit
    posed = problem.by(None).as_fitted(fit.parameters)
    return by_own_likelihood(posed, fit, precision, rng_for(int(seed), "particles"), guesses)


def search_globally(
    problem: Problem, seed: int, effort: Effort, *guesses: Mapping[str, float], known: Sequence[Known] = ()
) -> Optimum:
    """For a likelihood, by the Gaussian filter."""
    posed = problem = problem.by(None) if problem.cloud else problem
    problem.evaluations = 0  # it may have served another search
    rng = rng_from(seed)
    starts = problem.box.points([*guesses, *(with_every_noise(each.parameters, problem.model) for each in known)])
    problem, outcome = _search_widely(problem, effort, rng, starts)
    if outcome.best and (better := split_noise(problem, outcome.best)):
        problem, outcome = _split_or_shared(
            problem, outcome, *_search_widely(better[0], effort, rng, better[1][None]), effort.precision
        )
    for each in sorted(known, key=lambda each: each.cost):
        if not outcome.best or each.cost < outcome.best.cost:
            problem, outcome = _catch_up(problem, outcome, each, effort.precision)
    return _describe(problem, outcome, posed)


def fit_near(problem: Problem, *guesses: Mapping[str, float]) -> Optimum:
    """The best optimum that a local search finds from the guesses."""
    wider = reduce(Problem.holding, guesses, problem)
    return _describe(*widen(wider, search_near(wider, wider.box.points(guesses)), TIGHT), problem)


def _split_or_shared(
    shared: Problem, first: Outcome, split: Problem, second: Outcome, precision: Precision
) -> tuple[Problem, Outcome]:
    """The search with split noise may have found a basin that the first one missed, and that needs no split."""
    if not (first.best and second.best):
        return shared, first
    parameters = split.box.parameters(second.best.point)
    guess = shared.box.parameters(shared.box.restarted(first.best.point, shared.model.scatter)) | parameters
    wider = shared.holding(guess)
    near = search_near(wider, wider.box.points([guess]), precision)
    if near.best and not split_pays(shared, near.best.cost, split, second.best.cost):
        return widen(wider, replace(first, best=near.best, agreed=1), precision)
    return split, replace(second, others=[*second.others, *first.others])


def _search_widely(
    problem: Problem, effort: Effort, rng: np.random.Generator, guesses: Floats
) -> tuple[Problem, Outcome]:
    first = search(problem, effort, rng, guesses)
    problem, outcome = widen(problem, first, effort.precision)
    if first.best and outcome.best and gain(problem, first.best.cost, outcome.best.cost) > _WORTH_ANOTHER_SEARCH:
        box = problem.box
        around_it = np.clip(outcome.best.point + box.likely - box.likely.mean(axis=0), *box.edges)
        problem, outcome = _search_elsewhere(problem, outcome, replace(box, likely=around_it), effort, rng)
    if effort.outside and problem.widens:
        box = problem.box.opened(np.arange(len(problem.box.names)) < problem.rate_axes)
        problem, outcome = _search_elsewhere(problem, outcome, replace(box, likely=box.edges), effort.outside, rng)
    return problem, outcome


def _search_elsewhere(
    problem: Problem, outcome: Outcome, box: Box, effort: Effort, rng: np.random.Generator
) -> tuple[Problem, Outcome]:
    best = outcome.best
    if not best:
        return problem, outcome
    out_there = problem.within(box)
    again = search(out_there, effort, rng, best.point[None])
    problem.evaluations = out_there.evaluations
    if again.best and gain(problem, best.cost, again.best.cost) > NEGLIGIBLE:
        return widen(
            problem.within(replace(box, likely=problem.box.likely)),
            replace(again, others=[*again.others, *outcome.others]),
            effort.precision,
        )
    return problem, outcome


def _catch_up(problem: Problem, outcome: Outcome, known: Known, precision: Precision) -> tuple[Problem, Outcome]:
    """Go on from a better point than the search found, with any noise that was split there."""
    sets = [with_every_noise(known.parameters, problem.model)]
    if outcome.best:
        sets.append(with_every_noise(problem.box.parameters(outcome.best.point), problem.model))
    split = [
        size
        for size in problem.box.names
        if size in SIZES and size not in (*known.parameters, *problem.model.parameters)
    ]
    wider = (problem.with_split(split) if split else problem).holding(sets[0])
    wider.evaluations = problem.evaluations
    finish = Finish(wider, precision)
    points = wider.box.points(sets)
    finish.add(points)
    if finish.to_beat > known.cost:
        finish.keep(points[0])
    if not finish.best or (outcome.best and outcome.best.cost <= finish.best.cost):
        return problem, outcome
    is_the_same = outcome.best and outcome.best.cost <= finish.best.cost * (1 + AGREEMENT)
    agreed = outcome.agreed if is_the_same else 1
    return widen(wider, replace(outcome, best=finish.best, agreed=agreed, leaders=points[:0]), precision)


def loss_at(problem: Problem, parameters: Mapping[str, float]) -> float:
    """The method's loss at given parameters, which may lie outside the box."""
    return losses_at(problem, [parameters])[0]


def losses_at(problem: Problem, sets: Iterable[Mapping[str, float]], precision: Precision = TIGHT) -> list[float]:
    points = np.array([problem.box.coordinates(parameters) for parameters in sets])
    residuals = exact_residuals(problem.objective(), points, 4.0, precision)
    return [problem.method.loss(each, problem.scored_legs, problem.cv) for each in residuals]


def predictions_at(problem: Problem, parameters: Mapping[str, float], precision: Precision = TIGHT) -> Floats:
    """The outputs of the method's `log_errors` at given parameters, as (sample, species, output)."""
    objective = problem.objective(problem.method.log_errors)
    return problem.by_sample(exact_residuals(objective, problem.box.coordinates(parameters), 4.0, precision))


def sse_at(problem: Problem, parameters: Mapping[str, float], precision: Precision) -> float:
    return float(np.square(predictions_at(problem, parameters, precision)[..., 0][problem.predicted]).sum())


def _describe(problem: Problem, outcome: Outcome, posed: Problem) -> Optimum:
    searched = replace(
        Optimum.missing(problem.model.name, problem.method.name, problem.experiment.readings.shape, Status.ALIASED),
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

    residuals = np.where(
        problem.predicted, problem.by_sample(best.log_errors)[..., 0] * problem.experiment.unit, np.nan
    )
    split = [size for size in posed.box.names if size not in problem.box.names]
    first = posed.with_split(split) if split else posed
    sse = float(np.nansum(residuals**2))
    on_bound = unsettled(problem, best, first.box)
    scored, at = _given_first_readings(problem, best)
    return replace(
        searched,
        parameters=problem.box.parameters(best.point),
        sse=sse,
        loss=scored.method.loss(at.residuals, scored.scored_legs, scored.cv),
        aicc=_aicc(scored, at.cost, sse),
        status=Status.ON_BOUND if on_bound else Status.OK,
        on_bound=on_bound,
        residuals=residuals,
        cost=best.cost,
        runners_up=(*map(problem.box.parameters, outcome.leaders[:RUNNERS_UP]), *outcome.others),
    )


def _given_first_readings(problem: Problem, best: Candidate) -> tuple[Problem, Candidate]:
    """A likelihood is that of the later readings, given the first. A path from fitted starts explains the first too.

    So it is scored as the limit of a filter with ever less process noise. Otherwise 0 would beat 1e-6 for nothing.
    """
    starts = problem.assumptions.read_starts
    if not starts:
        return problem, best
    filtered = replace(problem, box=reduce(Box.without, starts, problem.box), allow_aliased=True)
    finish = Finish(filtered)
    finish.add(filtered.box.points([problem.box.parameters(best.point)]))
    return (filtered, finish.best) if finish.best else (problem, best)


def _aicc(problem: Problem, cost: float, sse: float) -> float:
    count, unit = problem.count, problem.experiment.unit
    free = int(problem.box.free.sum())
    if problem.method.fits_noise:
        return corrected_aic(cost * unit**2, count, free)
    # The size of the errors is one more parameter.
    if problem.method.absolute:
        return corrected_aic_of_laplace(cost * unit, count, free + 1)
    return corrected_aic(sse, count, free + 1)
