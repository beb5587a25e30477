"""Where descents begin.

Left alone, most descents slide to the same few optima, and miss those at the far end of a valley. So
many starts begin with one parameter held, at values that cover its range, while the others adapt to it.
"""

import numpy as np

from simstudy.arrays import Floats
from simstudy.fitting.descent import Rules, Starts
from simstudy.fitting.methods.slopes import SLOPE_RESIDUALS
from simstudy.fitting.objective import Problem
from simstudy.models.model import SCATTER

_TOLERANCE = 1e-3


def first_starts(problem: Problem, count: int, rng: np.random.Generator) -> Starts:
    """Random points, moved to where the model roughly follows the data and few paths collapse."""
    points = problem.box.draw(count, rng)
    # One step only: gradient matching has few optima, and would bring free starts together.
    free = _match_slopes(problem, Starts.at(points[: count // 2]), iterations=1)
    if problem.method.whole_path:
        free = _fit_beginning(problem, free)
    return free.joined(_match_slopes(problem, _spread(problem, points[count // 2 :], rng), iterations=6))


def hops(problem: Problem, origins: Floats, count: int, rng: np.random.Generator) -> Starts:
    """Copies of good points, each with one parameter moved and held. Half adapt by gradient matching."""
    points = problem.box.restarted(origins[np.arange(count) % len(origins)], SCATTER)
    adapted = _match_slopes(problem, _spread(problem, points[: count // 2], rng), iterations=4)
    return adapted.joined(_spread(problem, points[count // 2 :], rng))


def _spread(problem: Problem, points: Floats, rng: np.random.Generator) -> Starts:
    """Hold the model's parameters in turn, each at one value from every slice of its range."""
    size = problem.rate_axes
    slices, held = np.divmod(np.arange(len(points)), size)
    times_held = (len(points) - 1 - held) // size + 1
    shares = (slices + rng.random(len(points))) / times_held
    starts = Starts.at(points, held)
    low, high = problem.box.likely[:, held]
    starts.points[np.arange(len(points)), held] = low + (high - low) * shares
    return starts


def _match_slopes(problem: Problem, starts: Starts, iterations: int) -> Starts:
    problem.objective(SLOPE_RESIDUALS, problem.neighbours).descend(starts, Rules(iterations, _TOLERANCE))
    return Starts.at(starts.points, starts.held)


def _fit_beginning(problem: Problem, starts: Starts) -> Starts:
    """Fit ever longer windows. A path that is out of phase after some cycles gives no useful gradient."""
    window = max(7, round(3.5 * problem.guide.memory))
    while window < 0.8 * len(problem.legs):
        problem.objective(table=problem.legs[:window]).descend(starts, Rules(3, _TOLERANCE))
        window = 2 * window - 1
    return Starts.at(starts.points)
