"""A default range is where a search begins, and no wall: an edge gives way for as long as the fit gains by it.

With n errors, a fall of the cost from S to S' gains n log(S / S') in −2 log L. An edge on which an optimum lies is
moved out, the descent goes on, and the wider box is kept if that gain is more than negligible.
"""

from dataclasses import replace

import numpy as np

from simstudy.fitting.box import Box
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.search.finish import Candidate, Finish, Precision
from simstudy.fitting.search.global_search import Outcome
from simstudy.fitting.solver.descent import Rules, Starts
from simstudy.util.arrays import Bools, Floats

# In -2 log L. Less than this changes no choice between models, and no interval.
NEGLIGIBLE = 0.05
_MOST_OPENINGS = 6
_ITERATIONS, _TOLERANCE, _SOFTNESS = 20, 1e-5, 1e-3
_EXACT = 1e-12  # costs below it differ by rounding


def gain(problem: Problem, before: float, after: Floats | float) -> Floats:
    """The fall in -2 log L between two costs. The errors are taken as normal or, if `absolute`, as Laplace's."""
    with np.errstate(invalid="ignore"):
        return (1 + problem.method.absolute) * problem.count * (np.log(before + _EXACT) - np.log(after + _EXACT))


def widen(problem: Problem, outcome: Outcome, precision: Precision) -> tuple[Problem, Outcome]:
    """The runners-up get their turn too, since the best basin may lie mostly outside the box."""
    for _ in range(_MOST_OPENINGS * problem.widens):
        best = outcome.best
        if not best:
            break
        points = np.vstack((best.point, outcome.leaders))
        pressed = problem.box.touching(points) & ~problem.box.firm
        if not pressed.any():
            break
        wider = problem.within(problem.box.opened(pressed.any(axis=0)))
        starts = Starts.at(points[pressed.any(axis=(1, 2))])
        gains = _gains(wider, best.point, best.fineness, starts)
        finish = Finish(wider, precision)
        finish.add(starts.points[gains > NEGLIGIBLE])
        problem.evaluations = wider.evaluations
        if not (finish.best and gain(problem, best.cost, finish.best.cost) > NEGLIGIBLE):
            break
        problem = wider
        outcome = replace(outcome, best=finish.best, leaders=points[:0])
    return problem, outcome


def _gains(problem: Problem, point: Floats, fineness: float, starts: Starts) -> Floats:
    """Over the point, once the starts have descended."""
    objective = problem.objective()
    softness = _SOFTNESS if problem.method.absolute else np.inf
    objective.descend(starts, Rules(_ITERATIONS, _TOLERANCE, softness), fineness / 2)
    before, *after = objective.costs(np.vstack((point, starts.points)), fineness)
    return gain(problem, before, np.array(after))


def further_out(problem: Problem, point: Floats, fineness: float, which: Bools) -> tuple[Floats, Floats]:
    """For each of these edges, the point with its parameter held one opening further out, and the gain of that."""
    sides, axes = np.nonzero(which)
    box = problem.box
    points = np.tile(point, (len(axes), 1))
    points[np.arange(len(axes)), axes] += box.openings[sides, axes]
    starts = Starts.at(points, axes)
    return starts.points, _gains(problem.within(box.with_edges(box.edges + 3 * box.openings)), point, fineness, starts)


def unsettled(problem: Problem, best: Candidate, first: Box) -> tuple[str, ...]:
    """The parameters that lie on an edge, or have left the `first` box and would as soon go on."""
    on_edge = problem.box.touching(best.point)
    has_left = first.beyond(best.point) & ~on_edge
    if has_left.any():
        on_edge[has_left] = further_out(problem, best.point, best.fineness, has_left)[1] > -NEGLIGIBLE
    return problem.box.named(on_edge.any(axis=0))
