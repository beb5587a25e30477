"""Whether the data support a size of noise for each species.

Each way of splitting the noise is fitted from the shared optimum. One is taken if it lowers the AICc (Hurvich and Tsai
1989) by more than a margin for each size that it adds.
"""

import itertools

import numpy as np

from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import corrected_aic
from simstudy.fitting.search.finish import Candidate
from simstudy.fitting.solver.descent import Rules, Starts
from simstudy.simulation.noise import with_every_noise
from simstudy.util.arrays import Floats

# Each further size of noise must lower the AICc by this much. A near tie is not worth a parameter.
MARGIN = 2.0
_RULES = Rules(iterations=25, tolerance=1e-4)


def split_pays(shared: Problem, shared_cost: float, split: Problem, split_cost: float) -> bool:
    splits = len(set(shared.box.names) - set(split.box.names))
    return _score(shared, splits, split_cost) < _score(shared, 0, shared_cost)


def _score(shared: Problem, splits: int, cost: float) -> float:
    added = splits * (len(shared.model.species) - 1)
    return corrected_aic(cost, shared.count, int(shared.box.free.sum()) + added) + MARGIN * added


def split_noise(problem: Problem, shared: Candidate) -> tuple[Problem, Floats] | None:
    """The problem with the split that pays best, and a point near its optimum; None if no split pays."""
    sizes = problem.assumptions.may_split
    if not sizes:
        return None
    fineness = shared.fineness / 2
    guesses = [problem.box.parameters(shared.point)]

    best = None
    to_beat = _score(problem, 0, shared.cost)
    # The fullest split comes first. If even its gain would not pay for one split, the others are not tried.
    for chosen in (each for splits in range(len(sizes), 0, -1) for each in itertools.combinations(sizes, splits)):
        split = problem.with_split(chosen)
        points = split.box.points([with_every_noise(guess, problem.model) for guess in guesses])
        # A noise that has sunk to nothing feels no pull back, so it also starts anew.
        starts = Starts.at(np.vstack((points, split.box.restarted(points[:1], problem.model.scatter))))
        split.objective().descend(starts, _RULES, fineness)
        problem.evaluations += split.evaluations
        point = starts.points[starts.costs.argmin()]
        cost = float(starts.costs.min())
        if (score := _score(problem, len(chosen), cost)) < to_beat:
            best, to_beat = (split, point), score
        if len(chosen) == len(sizes):
            if not _score(problem, 1, cost) < _score(problem, 0, shared.cost):
                return None
            guesses.append(split.box.parameters(point))
    if best:
        best[0].evaluations = problem.evaluations
    return best
