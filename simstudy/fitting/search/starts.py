"""Where descents begin.

Left alone, most descents slide to the same few optima, and miss those at the far end of a valley, where the rates are
fast and nearly cancel. So many starts begin with one parameter held, at values that cover its range, while the others
adapt to it. Some are also hastened: all their rates are multiplied by one factor.
"""

import numpy as np

from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.solver.descent import Rules, Starts
from simstudy.util.arrays import Floats

_TOLERANCE = 1e-3
_PULLS = (0.35, 0.1)  # see `survey`
# The range of the logarithm of the factor. Fast starts need many steps, so only a long search has the fastest.
_LEAST_HASTE, HASTE, GREAT_HASTE = 0.2, 2.3, 3.5


def first_starts(problem: Problem, count: int, rng: np.random.Generator, haste: float = HASTE) -> Starts:
    """Random points, moved to where the model roughly follows the data and few paths collapse."""
    starts = Starts.at(problem.box.draw(count, rng))
    quarter = count // 4
    free = starts.part(0, quarter)
    _hasten(problem, starts.part(quarter, count - quarter), rng, haste)
    _spread(problem, starts.part(count - quarter, count), rng)
    if problem.is_plain and problem.method.residuals.kernel != "rates":
        _match_slopes(problem, starts.part(count // 2, count), iterations=5)
        for pull in _PULLS:
            problem.survey.descend(starts, Rules(4, _TOLERANCE, pull=pull))
    else:
        # One step only: gradient matching has few optima, and would bring free starts together.
        _match_slopes(problem, free, iterations=1)
        _match_slopes(problem, starts.part(quarter, count), iterations=6)
        if problem.method.whole_path:
            _fit_beginning(problem, free)
    return Starts.at(starts.points, starts.held)


def hops(problem: Problem, origins: Floats, count: int, rng: np.random.Generator, haste: float = HASTE) -> Starts:
    """Copies of good points, each hastened or with one parameter moved. Most adapt by gradient matching."""
    starts = Starts.at(problem.box.restarted(origins[np.arange(count) % len(origins)], problem.model.scatter))
    quarter = count // 4
    _hasten(problem, starts.part(0, count // 2), rng, haste)
    _spread(problem, starts.part(count // 2, count), rng)
    _match_slopes(problem, starts.part(0, count - quarter), iterations=4)
    return Starts.at(starts.points, starts.held)


def _spread(problem: Problem, starts: Starts, rng: np.random.Generator) -> None:
    """Hold the model's parameters in turn, each at one value from every slice of its range."""
    size = problem.rate_axes
    index = np.arange(len(starts.points))
    slices, turn = np.divmod(index, size)
    shares = (slices + rng.random(len(index))) / ((len(index) - 1 - turn) // size + 1)
    starts.held[:] = (turn + int(size * rng.random())) % size
    low, high = problem.box.likely[:, starts.held]
    starts.points[index, starts.held] = low + (high - low) * shares


def _hasten(problem: Problem, starts: Starts, rng: np.random.Generator, most: float) -> None:
    """One of the rates is held, so that the start does not just slide back."""
    rates = np.flatnonzero(problem.hastening > 0)
    if not len(rates):
        return _spread(problem, starts, rng)
    count = len(starts.points)
    (low, high) = problem.box.likely
    haste = _LEAST_HASTE + (most - _LEAST_HASTE) / max(count, 1) * (np.arange(count) + rng.random(count))
    starts.points[:] = np.minimum(np.maximum(starts.points + haste[:, None] * problem.hastening, low), high)
    starts.held[:] = rates[np.arange(count) % len(rates)]


def _match_slopes(problem: Problem, starts: Starts, iterations: int) -> None:
    problem.slopes.descend(starts, Rules(iterations, _TOLERANCE))


def _fit_beginning(problem: Problem, starts: Starts) -> None:
    """Fit ever longer windows. A path that is out of phase after some cycles gives no useful gradient."""
    window = max(7, round(3.5 * problem.guide.memory))
    while window < 0.8 * len(problem.legs):
        problem.objective(table=problem.legs[:window]).descend(starts, Rules(3, _TOLERANCE))
        window = 2 * window - 1
