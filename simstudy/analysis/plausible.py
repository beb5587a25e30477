"""Sets of parameters, each as often as the likelihood makes it plausible. They give a forecast its width.

Refits to simulated copies will not do for that: a short series sets the process noise too low, often
at 0, and copies of such a fit cannot show that more of it is plausible too.
"""

import numpy as np

from simstudy.arrays import Floats
from simstudy.fitting.box import HIGH, LOW
from simstudy.fitting.objective import Problem
from simstudy.fitting.result import Optimum
from simstudy.models.model import NOISE_NAMES

_WALKERS = 160
_KEPT_GENERATIONS = (700, 800, 900, 1000)
_FIRST_SPREAD = 0.02


def plausible_parameters(problem: Problem, fit: Optimum, rng: np.random.Generator) -> list[dict[str, float]]:
    """By differential-evolution Metropolis steps around the fit of a likelihood.

    The prior is flat in the box's coordinates, but in the sizes of the noise themselves: flat in their
    logarithms, it would crowd them at 0.
    """
    box, objective, count = problem.box, problem.objective(), problem.count
    optimum, is_noise = box.points([fit.parameters]), np.isin(box.names, NOISE_NAMES)
    fineness = _fine_enough(problem, optimum)

    def log_density(points: Floats) -> Floats:
        inside = ((box.axes[:, LOW] <= points) & (points <= box.axes[:, HIGH])).all(axis=1)
        costs = np.full(len(points), np.inf)
        if inside.any():
            costs[inside] = objective.costs(points[inside], fineness)
        return -count / 2 * np.log(costs) + points[:, is_noise].sum(axis=1)

    points = optimum + _FIRST_SPREAD * rng.standard_normal((_WALKERS, len(box.names)))
    points = np.clip(points, box.axes[:, LOW], box.axes[:, HIGH])
    points[np.isinf(log_density(points))] = optimum
    densities = log_density(points)
    kept: list[dict[str, float]] = []
    halves = np.arange(_WALKERS).reshape(2, -1)
    for generation in range(1, max(_KEPT_GENERATIONS) + 1):
        # Each half jumps by differences within the other, which so has the ridges' shape. Short jumps follow bends.
        for movers, others in (halves, halves[::-1]):
            first, second = points[rng.choice(others, (2, len(movers)))]
            proposed = points[movers] + 0.03 ** rng.random((len(movers), 1)) * (first - second)
            proposed_densities = log_density(proposed)
            is_taken = proposed_densities > densities[movers] - rng.exponential(size=len(movers))
            points[movers[is_taken]], densities[movers[is_taken]] = proposed[is_taken], proposed_densities[is_taken]
        if generation in _KEPT_GENERATIONS:
            kept += map(box.parameters, points)
    return kept


def _fine_enough(problem: Problem, optimum: Floats) -> float:
    """The coarsest steps at which the optimum's cost holds."""
    for fineness in (1.0, 4.0, 16.0):
        coarse, fine = (problem.objective().costs(optimum, each)[0] for each in (fineness, 4 * fineness))
        if np.isfinite(fine) and abs(coarse - fine) < 0.01 * fine:
            return fineness
    return 64.0
