"""Walkers that begin at the optima of the likelihood.

A model that fits has far less room than one that calls everything noise, so tempering can pass such a mode by.
Descents find it readily. The scouts map each one, and the runs then borrow their proposals.
"""

from collections.abc import Mapping

import numpy as np

from simstudy.bayes.mixture import Mixture
from simstudy.bayes.priors import Priors
from simstudy.bayes.target import Target
from simstudy.bayes.walk import Walkers
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.search.starts import first_starts
from simstudy.fitting.solver.descent import NOT_HELD, Rules, Starts
from simstudy.util.arrays import Floats

_STARTS = 64
_HELD, _FREE = Rules(iterations=6, tolerance=1e-3), Rules(iterations=14, tolerance=1e-3)
_FURTHEST = 3.0  # an optimum on a bound of the search may lie far out in its prior
_WORTH_A_LOOK = 8.0  # in the logarithm of a mode's mass, below that of the best
_FEWEST_USABLE = 20


def optima(
    problem: Problem, priors: Priors, known: Mapping[str, float] | None, rng: np.random.Generator, fineness: float = 1.0
) -> Floats:
    """As scores. Unlike the search for a fit, this keeps different optima that are equally good."""
    starts = first_starts(problem, _STARTS, rng)
    objective = problem.objective()
    if known and set(problem.box.names) <= set(known):
        starts = starts.joined(Starts.at(problem.box.points([known])))
    for rules in (_HELD, _FREE):
        objective.descend(starts, rules, fineness)
        starts.held[:] = NOT_HELD
    scores = priors.scores(priors.box.points_at(problem.box.values(starts.points)))
    return np.clip(scores, -_FURTHEST, _FURTHEST)


def scouts_at(
    target: Target, optima: Floats, count: int, components: int, rng: np.random.Generator
) -> tuple[Walkers, Mixture] | None:
    """One run of them, spread as the curvatures suggest. None if the priors leave no likelihood there."""
    heights, curvatures = target.unaliased_log_likelihood(optima), target.curvatures(optima)
    usable = (heights > -np.inf) & np.isfinite(curvatures).all(axis=(1, 2))
    if not usable.any():
        return None
    optima, sharpness, directions = optima[usable], *np.linalg.eigh(curvatures[usable])
    sharpness = np.clip(sharpness, 0, 1e12)
    # Laplace's approximation to each mode's mass, under the standard normal prior.
    along = np.einsum("oi,oij->oj", optima, directions)
    masses = heights[usable] - (np.log1p(sharpness) + along**2 * sharpness / (1 + sharpness)).sum(axis=1) / 2

    chosen = [masses.argmax()]
    distances = np.where(masses > masses.max() - _WORTH_A_LOOK, np.inf, -1)
    while len(chosen) < components:  # each next is the one that lies furthest from those before
        offsets = (optima - optima[chosen[-1]]) @ directions[chosen[-1]]
        distances = np.minimum(distances, offsets**2 @ (1 + sharpness[chosen[-1]]))
        chosen.append(distances.argmax())
    covariances = (directions / (1 + sharpness[:, None])) @ directions.mT
    mixture = Mixture(np.full((1, components), 1 / components), optima[None, chosen], covariances[None, chosen])

    scores = mixture.draw(count, rng)
    walkers = Walkers(scores, target.unaliased_log_likelihood(scores))
    kept = np.flatnonzero(walkers.log_likelihoods > -np.inf)
    if len(kept) < _FEWEST_USABLE:
        return None
    return walkers.picked(np.resize(kept, count)[None]), mixture
