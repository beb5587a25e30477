"""The likelihood that the sampler sees: of many draws at once, side by side in lanes."""

import math
from dataclasses import replace

import numpy as np

from simstudy.bayes.priors import FURTHEST, Priors
from simstudy.fitting.problem.problem import Problem
from simstudy.util.arrays import Bools, Floats

# Residuals that are held at once, so that a long experiment needs no more memory than a short one.
_MOST_VALUES = 2_000_000
_NUDGE = 1e-5


class Target:
    """Scores are (..., parameter)."""

    def __init__(self, problem: Problem, priors: Priors) -> None:
        self._problem = replace(problem, box=priors.box)
        self._priors = priors
        self._objective = self._problem.objective()
        self.size = len(priors.by_name)
        self.fineness = 1.0
        """Of the integration. The sampler raises it where it must."""

    def log_likelihood(self, scores: Floats, finer: float = 1.0) -> Floats:
        """Minus infinity where the equations cannot be integrated."""
        flat = scores.reshape(-1, self.size)
        costs = np.concatenate([self._objective.costs(each, self.fineness * finer) for each in self._batches(flat)])
        values = -self._problem.losses(costs)
        values[(np.abs(flat) > FURTHEST).any(axis=1)] = -np.inf
        return values.reshape(scores.shape[:-1])

    def curvatures(self, scores: Floats) -> Floats:
        """Of minus the log likelihood near each of some optima, by the approximation of Gauss and Newton."""
        found = []
        for each in scores:
            nudged = self._priors.points(np.vstack((each, each + _NUDGE * np.eye(self.size))))
            residuals = self._objective.residuals(nudged, self.fineness)
            with np.errstate(all="ignore"):
                slopes = (residuals[1:] - residuals[0]) / _NUDGE
                found.append(self._problem.count / (residuals[0] @ residuals[0]) * slopes @ slopes.T)
        return np.array(found)

    def is_aliased(self, scores: Floats) -> Bools:
        """For a flat list of scores. Steps that suit the likelihood would blur the peaks."""
        problem = self._problem
        if not (problem.least_period and len(scores)):
            return np.zeros(len(scores), bool)
        periods = [problem.shortest_period(each, 2 * self.fineness) for each in self._batches(scores)]
        return np.concatenate(periods) < problem.least_period

    def unaliased_log_likelihood(self, scores: Floats) -> Floats:
        values = self.log_likelihood(scores)
        finite = np.isfinite(values)
        values[finite] = np.where(self.is_aliased(scores[finite]), -np.inf, values[finite])
        return values

    def _batches(self, scores: Floats) -> list[Floats]:
        size = max(_MOST_VALUES // self._problem.count, 1)
        return [self._priors.points(scores[first : first + size]) for first in range(0, len(scores), size)]


def log_prior(scores: Floats) -> Floats:
    return -(np.einsum("...i,...i", scores, scores) + scores.shape[-1] * math.log(2 * math.pi)) / 2
