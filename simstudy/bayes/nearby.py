"""Rough draws from the posterior around one optimum, for a model that only takes a share in a forecast."""

import numpy as np

from simstudy.bayes.priors import FURTHEST, priors_for
from simstudy.bayes.scouts import scouts_at
from simstudy.bayes.target import Target
from simstudy.bayes.walk import Strides, Walk
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.search.finish import fineness_for

_WALKERS, _STEPS = 120, 16
_WALKERS_ON_A_CLOUD = 40
_LEFT_BEHIND = 10.0  # in log likelihood, besides one for each parameter


def nearby_draws(problem: Problem, fit: Optimum, rng: np.random.Generator) -> list[dict[str, float]]:
    """They begin at Laplace's approximation, and take a few Metropolis steps. The fit is always among them."""
    priors = priors_for(problem, {})
    target = Target(problem, priors)
    point = problem.box.coordinates(fit.parameters)
    target.fineness = fineness_for(problem, point, 1.0)
    top = -problem.losses(problem.objective().costs(point[None], target.fineness))[0]
    optimum = priors.scores(priors.box.coordinates(fit.parameters)[None]).clip(-0.9 * FURTHEST, 0.9 * FURTHEST)
    begun = scouts_at(target, optimum, _WALKERS_ON_A_CLOUD if problem.cloud else _WALKERS, 1, rng)
    if not begun:
        return [fit.parameters]
    walk = Walk(target, begun[0], np.ones(1), begun[1], Strides(), rng)
    scores, heights = [walk.step() for _ in range(_STEPS)][-1]
    kept = scores[heights > top - target.size - _LEFT_BEHIND]
    return [fit.parameters, *map(priors.box.parameters, priors.points(kept))]
