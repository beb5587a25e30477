"""From the Gaussian filter's optimum to that of the model's own likelihood, by as many of these steps as it takes.

1. A cloud checks the Gaussian filter. If they agree on a quiet series, nothing changes.
2. A small cloud, whose likelihood is smooth, is climbed from the places where the search ended.
3. Particles give the likelihood at its top. If a large cloud disagrees with them, the filtered states are far from
   normal, and the climb goes on by particles.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from simstudy.fitting import particles
from simstudy.fitting.filters.kinds import CLOUD, PARTICLES, Cloud
from simstudy.fitting.filters.likelihood import ERROR, FILTERED
from simstudy.fitting.particles import ParticleEstimate, by_jar, by_reading, particle_filter, pooled
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum, aicc_penalty
from simstudy.fitting.search.finish import TIGHT, Precision, fineness_for
from simstudy.fitting.search.global_search import far_apart
from simstudy.fitting.search.widening import gain
from simstudy.fitting.solver.descent import Rules, Starts
from simstudy.fitting.status import Status
from simstudy.native.lanes import LANES
from simstudy.simulation.noise import Noise, with_every_noise
from simstudy.util.arrays import Floats
from simstudy.util.steps import announce

# All of these are in units of log likelihood.
ACCURATE = 1.0
"""How near a filter must come to a better one."""
_SURELY_ACCURATE, _SAME_OPTIMUM = 0.5, 0.35
_IN_THE_RUNNING, _WORTH_A_ROUND = 8.0, 0.5
_LARGEST_ERROR = 1.5  # beyond it a few particles carry all the weight, and their estimate is too low

_QUIET = 0.3  # the noise that a sampling interval adds to a log abundance
_READINGS = 100  # an error that is spread over more than so many moves no estimate
_SHORT = 50  # readings. More have fewer optima, and each climb is dearer
_LEAST_GAIN = 2e-4  # in -2 log L, for each reading
_FIRST_STEPS, _MOST_STEPS, _CLIMBS_FOR_A_TOP = 3, 25, 8
_CHECKER = Cloud(flows=2)  # the fewer the flows, the less is left to chance
_CHECKING_FINENESS, _NUDGE = 4.0, 1e-5
_FAINT = 3.0  # a noise that lies so far below its usual start, in its logarithm, feels no pull back
_MOST_PARTICLES, _MOST_ROUNDS = 10, 3  # the first as a multiple of the first number
_REACH, _LONGEST_MOVE = 1.5, 0.4  # in standard errors, and in coordinates


def by_own_likelihood(
    problem: Problem,
    fit: Optimum,
    precision: Precision,
    rng: np.random.Generator,
    guesses: Sequence[Mapping[str, float]] = (),
) -> Optimum:
    """The problem is the Gaussian filter's, as it was fitted."""
    point = problem.box.coordinates(fit.parameters)
    size = LANES * math.ceil(0.3 / precision.likelihood_error**2)
    shortfall = _gaussian_error(problem, point, min(max(size, 2 * LANES), 4 * LANES))
    smooth, is_quiet = problem.by(Cloud()), _is_quiet(problem, fit)
    is_accurate = shortfall <= _SURELY_ACCURATE or (
        shortfall <= ACCURATE and is_quiet and _promise(problem, point) < _SAME_OPTIMUM
    )
    if is_accurate and (not precision.looks_around or (is_quiet and _is_sharp(problem, fit))):
        return replace(fit, log_likelihood_error=shortfall)
    if precision.likelihood_error == math.inf:
        return _after_one_step(fit, smooth, point)

    announce(f"climbing the exact likelihood of {fit.model}")
    spreads = fit.spreads_in(problem.model)
    others = [
        fit.parameters | with_every_noise(spreads | dict(each), problem.model) for each in (*fit.runners_up, *guesses)
    ]
    smooth, tops = _climb(smooth, point, problem.box.points(others), precision)
    if is_accurate or len(tops) > 1:
        heights = _heights(smooth, np.vstack((point, tops)), size, rng)
        if is_accurate and not heights.max() > heights[0] + _SAME_OPTIMUM:  # elsewhere it might have erred
            return replace(fit, log_likelihood_error=shortfall)
        tops = tops[[heights[1:].argmax()]]
    (point,) = tops
    fineness = fineness_for(smooth, point, 1.0)
    if not np.isfinite(smooth.objective().costs(point[None], fineness)[0]):
        return replace(fit, log_likelihood_error=math.inf)
    point, found, kind = _settle(smooth, point, fineness, size, precision.likelihood_error, rng)
    if found.log_likelihood == -math.inf:
        return replace(fit, log_likelihood_error=math.inf)
    return _moved(fit, smooth, problem, point, fineness, found, kind)


def _is_quiet(problem: Problem, fit: Optimum) -> bool:
    """Otherwise a small error at one point is more likely luck."""
    in_jars = (problem.in_jar(jar, fit.parameters) for jar in range(len(problem.experiment.jars)))
    sigma = max(Noise.among(each, problem.model).sigmas(problem.dynamics).max() for each in in_jars)
    return bool(sigma * math.sqrt(problem.interval) <= _QUIET)


def _is_sharp(problem: Problem, fit: Optimum) -> bool:
    """Whether the predictions come so near that the filter never has far to linearise.

    Additive errors have no scale on which to say so, and there the process noise alone decides.
    """
    return problem.experiment.is_additive or fit.sse < _QUIET**2 * problem.count


def _heights(problem: Problem, points: Floats, members: int, rng: np.random.Generator) -> Floats:
    """A climb follows the small cloud's own errors too, so a larger one judges where it has led."""
    fineness = fineness_for(problem, points[-1], 1.0)
    runs = by_jar(problem, points, fineness, Cloud(members), rng, 2)
    with np.errstate(invalid="ignore"):  # a place without a likelihood must not pass for the highest
        return np.fmax(runs.sum(axis=2).mean(axis=1) + _of_trials(problem, points, fineness), -np.inf)


def _gaussian_error(problem: Problem, point: Floats, members: int) -> float:
    """That of the sum or, if the readings' errors only happen to cancel, what theirs would usually come to."""
    gaussian, better = (
        by_reading(problem.by(cloud), point[None], _CHECKING_FINENESS)
        for cloud in (None, replace(_CHECKER, members=members))
    )
    with np.errstate(all="ignore"):
        errors = np.nan_to_num(better - gaussian, nan=np.inf)
        return float(np.fmax(abs(errors.sum()), np.linalg.norm(errors)))


def _linearised(problem: Problem, point: Floats, fineness: float) -> tuple[Floats, Floats]:
    """Moves of a standard error along the axes of the curvature, as (axis, coordinate), and the slopes along them."""
    free = np.eye(len(point))[problem.box.free & ~problem.box.reached(point)]
    residuals = problem.objective().residuals(np.vstack((point, point + _NUDGE * free)), fineness)
    here, *nudged = np.nan_to_num(residuals * np.sqrt(problem.count / (residuals[0] @ residuals[0])))
    slopes = np.reshape(nudged, (-1, len(here))) / _NUDGE - here / _NUDGE
    sharpness, directions = np.linalg.eigh(slopes @ slopes.T)
    axes = (directions / np.sqrt(np.abs(sharpness) + _LONGEST_MOVE**-2)).T
    return axes @ free, -axes @ slopes @ here


def _promise(problem: Problem, point: Floats) -> float:
    """What one step of Gauss and Newton would gain on a cloud."""
    return float(np.square(_linearised(problem.by(_CHECKER), point, _CHECKING_FINENESS)[1]).sum() / 2)


def _after_one_step(fit: Optimum, problem: Problem, point: Floats) -> Optimum:
    """For a fit whose likelihood is needed only roughly, and then on the small cloud alone."""
    fineness = fineness_for(problem, point, 1.0)
    axes, slopes = _linearised(problem, point, fineness)
    points = np.clip(point + np.outer((0, 0.5, 1), slopes @ axes), *problem.box.edges)
    heights = by_reading(problem, points, fineness).sum(axis=(1, 2))
    if heights.max() == -math.inf:
        return replace(fit, log_likelihood_error=math.inf)
    found = ParticleEstimate(float(heights.max()), _LARGEST_ERROR)
    return _moved(fit, problem, problem, points[heights.argmax()], fineness, found, CLOUD)


def _climb(problem: Problem, point: Floats, others: Floats, precision: Precision) -> tuple[Problem, Floats]:
    """From many places, of which ever fewer go on, to the best few tops. The box gives way to them."""
    box, objective = problem.box, problem.objective()
    is_faint = np.isin(box.names, problem.model.scatter) & (point < box.begins - _FAINT)
    revived = np.where(is_faint, box.begins - _FAINT / 3, point)
    points = np.unique(np.clip(np.vstack((point, revived, box.inward(revived), others)), *box.edges), axis=0)
    fineness = fineness_for(problem, point, 1.0)
    costs = objective.costs(points, fineness)
    costs[~(gain(problem, costs.min(), costs) > -2 * _IN_THE_RUNNING)] = np.inf
    most = max(round(precision.climbs * min(_SHORT / problem.count, 1)), min(precision.climbs, TIGHT.climbs))
    starts = Starts.near_optima(points[far_apart(box, points, costs, most)], problem.count)
    if not len(starts.points):
        return problem, point[None]
    # The more readings, the larger the error that is left in any case.
    tolerance, steps = max(precision.likelihood_error / 4 / problem.count, _LEAST_GAIN), _FIRST_STEPS
    while len(starts.points) > 1 + most // _CLIMBS_FOR_A_TOP:
        objective.descend(starts, Rules(steps, tolerance), fineness)
        starts, steps = starts.pick(starts.costs.argsort()[: math.ceil(len(starts.points) / 3)]), 2 * steps
    wider = problem.within(box.opened(True)) if problem.widens else problem
    wider.objective().descend(starts, Rules(_MOST_STEPS, tolerance), fineness)
    return wider, starts.points


def _settle(
    problem: Problem, point: Floats, fineness: float, size: int, wanted: float, rng: np.random.Generator
) -> tuple[Floats, ParticleEstimate, str]:
    """The optimum, the log likelihood of its jars, and the filter by which it was found."""

    def estimate(cloud: Cloud, runs: int = particles.RUNS) -> ParticleEstimate:
        return pooled(by_jar(problem, point[None], fineness, cloud, rng, runs)[0])

    # Fine steps mean fast rates, and then many more of them. Spreads make each step dear too.
    most = max(
        int(_MOST_PARTICLES * size / max(fineness / 2, 1) ** 2 / (1 + len(problem.assumptions.random) / 2)), size
    )
    members, found = size, estimate(particle_filter(size))
    while found.standard_error > 1.2 * wanted and members < most:
        members = int(min(members * max((found.standard_error / wanted) ** 2, 2), most))
        found = estimate(particle_filter(members))
    is_trusted, is_rough = found.standard_error <= _LARGEST_ERROR, wanted > TIGHT.likelihood_error
    if is_trusted and is_rough:
        return point, found, CLOUD
    smooth = estimate(Cloud(size), 3)
    gap = abs(found.log_likelihood - smooth.log_likelihood)
    if not is_trusted and smooth.log_likelihood > found.log_likelihood:
        return point, smooth._replace(standard_error=max(smooth.standard_error, min(gap, _LARGEST_ERROR))), CLOUD
    allowed = ACCURATE * max(problem.count / _READINGS, 1) + 2 * math.hypot(found.standard_error, smooth.standard_error)
    if gap < allowed or is_rough:
        return point, found, CLOUD
    for _ in range(_MOST_ROUNDS):
        step, promise = _step_by_particles(problem, point, fineness, min(2 * members, 2 * size, most), rng)
        if not promise > _WORTH_A_ROUND:
            break
        before, point = point, np.clip(point + step, *problem.box.edges)
        there = estimate(particle_filter(members))
        if not there.log_likelihood > found.log_likelihood:
            return before, found, PARTICLES
        found = there
    return point, found, PARTICLES


def _step_by_particles(
    problem: Problem, point: Floats, fineness: float, members: int, rng: np.random.Generator
) -> tuple[Floats, float]:
    """Newton's step, with the gain that it promises. The curvature is the cloud's, and the slopes are the particles'.

    They are taken over some standard errors along its axes, where the jags do not matter, and shrunk by their noise.
    """
    axes = _linearised(problem, point, fineness)[0]
    around = np.clip(point + _REACH * np.vstack((axes, -axes)), *problem.box.edges)
    runs = by_jar(problem, around, fineness, particle_filter(members), rng, 2).sum(axis=2)
    up, down = np.split(runs + _of_trials(problem, around, fineness)[:, None], 2)
    with np.errstate(invalid="ignore"):
        rises = np.nan_to_num((up - down) / (2 * _REACH), nan=0, posinf=0, neginf=0).clip(-2, 2)
    mean, noise = rises.mean(axis=1), rises.var(axis=1, ddof=1).sum() / 2
    moves = mean * max(1 - noise / (mean @ mean + 1e-12), 0)
    return moves @ axes, float(moves @ moves / 2)


def _of_trials(problem: Problem, points: Floats, fineness: float) -> Floats:
    """The log likelihood of any feeding trials, which needs no filter."""
    if not problem.experiment.feeding:
        return np.zeros(len(points))
    losses = problem.losses(problem.objective().costs(points, fineness))
    return -losses - by_reading(problem, points, fineness).sum(axis=(1, 2))


def _moved(
    fit: Optimum, problem: Problem, first: Problem, point: Floats, fineness: float, found: ParticleEstimate, kind: str
) -> Optimum:
    """A parameter is on a bound if it has run to an edge of the `first` box, or was on one and has not come back."""
    loss = -found.log_likelihood - float(_of_trials(problem, point[None], fineness)[0])
    errors = problem.by_sample(problem.objective(FILTERED).residuals(point[None], fineness)[0])[..., ERROR]
    # Where no member of the small cloud is left, the Gaussian filter's residuals stand, so that none goes uncounted.
    residuals = np.where(problem.predicted & np.isfinite(errors), errors * problem.experiment.unit, fit.residuals)
    box = problem.box
    has_stayed = np.isin(box.names, fit.on_bound) & (np.abs(point - box.coordinates(fit.parameters)) < 1)
    is_out = first.box.reached(point) & np.isin(box.names, (*fit.on_bound, *problem.model.scatter))
    on_bound = box.named(box.reached(point) | has_stayed | is_out)
    return replace(
        fit,
        parameters=box.parameters(point),
        sse=float(np.nansum(residuals**2)),
        residuals=residuals,
        loss=loss,
        aicc=2 * loss + aicc_penalty(problem.count, int(box.free.sum())),
        cost=float(problem.objective().costs(point[None], fineness)[0]),
        status=Status.ON_BOUND if on_bound else Status.OK,
        on_bound=on_bound,
        filter=kind,
        log_likelihood_error=found.standard_error,
    )
