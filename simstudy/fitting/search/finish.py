"""The end of a search: descend with ever finer steps, until the optimum no longer depends on them.

The error of a Runge-Kutta path falls sixteenfold when its steps are halved. So if halving them leaves a cost as it was,
that cost is the model's, and no artefact of the steps.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simstudy.fitting.losses.base import Method
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.solver.descent import Rules, Starts
from simstudy.fitting.solver.objective import EXACT_FINENESS, Objective
from simstudy.util.arrays import Floats

_FINENESSES = (2.0, 4.0, 8.0, 16.0, 32.0, 64.0)
_MOST_FINENESS = 2048.0
# Absolute values are approached through smooth losses with an ever sharper corner.
_SOFTNESSES = (1e-2, 1e-3, 1e-5)
# Halving the steps may change a cost by this share (and, for an exact fit, by that of one such residual) at an optimum.
_DRIFT, _LEAST_DRIFT = 1e-3, 1e-9**0.5
_CLOUDS_DRIFT, _MOST_FOR_A_CLOUD = 0.15, 8.0  # the first in log likelihood


@dataclass(frozen=True)
class Precision:
    iterations: int = 40
    bursts: int = 20
    """How often a descent of that many iterations may be repeated."""
    tolerance: float = 1e-7
    residual_drift: float = 1e-6
    """How far halving the steps may move a reported residual. Its own error is a sixteenth of that."""
    likelihood_error: float = 0.2
    """The Monte Carlo error that is aimed at, if there is any. With infinity, one step stands for a climb."""
    climbs: int = 1
    """From how many places a cloud's likelihood is climbed, on a short series."""

    @property
    def looks_around(self) -> bool:
        """Whether a cloud also tries places other than the search's best few, in case the Gaussian filter errs."""
        return self.climbs > TIGHT.climbs

    @property
    def roughened(self) -> "Precision":
        """With few particles."""
        return replace(self, likelihood_error=max(self.likelihood_error, 1.0))


TIGHT = Precision(climbs=3)


@dataclass(frozen=True)
class Candidate:
    point: Floats
    cost: float
    residuals: Floats
    """The method's own, free of integration error."""
    log_errors: Floats
    """The outputs of the method's function of that name."""
    fineness: float
    """At which its cost holds. With coarser steps it may be anything, even infinite."""


class Finish:
    """Keeps the best optimum near the points that it is given, and the best aliased one apart."""

    def __init__(self, problem: Problem, precision: Precision = TIGHT) -> None:
        self._precision = precision
        self._problem = problem
        self._objective = problem.objective()
        self._aliased: Candidate | None = None
        self._tried: set[bytes] = set()
        self.best: Candidate | None = None

    @property
    def to_beat(self) -> float:
        return self.best.cost if self.best else np.inf

    @property
    def set_aside(self) -> Candidate | None:
        """An aliased optimum that would have won."""
        return self._aliased if self._aliased and self._aliased.cost < self.to_beat else None

    def add(self, points: Floats) -> None:
        if not len(points):
            return
        points = points[[point.tobytes() not in self._tried for point in points]]
        self._tried.update(point.tobytes() for point in points)
        for fineness in _FINENESSES:
            if not len(points):
                return
            starts = Starts.at(points)
            for softness in _SOFTNESSES if self._problem.method.absolute else (np.inf,):
                self._descend(starts, fineness, softness)
            points = starts.points
            # A descent's own costs are smoothed where the loss has corners.
            coarse = self._objective.costs(points, fineness) if self._problem.method.absolute else starts.costs
            fine = self._objective.costs(points, 2 * fineness)
            settled = costs_agree(self._problem.method, coarse, fine)
            for index in np.argsort(fine):
                if settled[index] and fine[index] < self.to_beat:
                    settled[index] = self._confirm(points[index], fine[index], 2 * fineness)
            points = points[~settled & (np.minimum(coarse, fine) <= self.to_beat)]

    def keep(self, point: Floats) -> None:
        """As it is. A descent from an optimum of a special case may end in an aliased fit."""
        residuals = exact_residuals(self._objective, point, _FINENESSES[0], self._precision)
        cost = float(self._problem.method.cost(residuals))
        if cost < self.to_beat:
            self._confirm(point, cost, fineness_for(self._problem, point, _FINENESSES[1]))

    def _descend(self, starts: Starts, fineness: float, softness: float) -> None:
        """Go on for as long as it pays: the valley to an almost exact fit can take hundreds of steps."""
        iterations = self._precision.iterations
        for _ in range(self._precision.bursts):
            spent = self._problem.evaluations
            before = starts.costs.min()
            self._objective.descend(starts, Rules(iterations, self._precision.tolerance, softness), fineness)
            all_converged = self._problem.evaluations - spent < iterations * len(self._problem.box.names)
            if all_converged or starts.costs.min() > (1 - _DRIFT) * before:
                return

    def _confirm(self, point: Floats, estimate: float, fineness: float) -> bool:
        """Keep the point if its estimated cost holds at a tight tolerance, and say whether it did."""
        residuals = logs = exact_residuals(self._objective, point, fineness, self._precision)
        method = self._problem.method
        if method.log_errors is not method.residuals:
            logs = exact_residuals(self._problem.objective(method.log_errors), point, fineness, self._precision)
        optimum = Candidate(point, float(method.cost(residuals)), residuals, logs, fineness)
        if not (costs_agree(method, estimate, optimum.cost) and np.isfinite(logs).all()):
            return False
        if self._problem.least_period and self._is_aliased(point, fineness):
            self._aliased = min(self._aliased or optimum, optimum, key=lambda each: each.cost)
        elif optimum.cost < self.to_beat:
            self.best = optimum
        return True

    def _is_aliased(self, point: Floats, fineness: float) -> bool:
        """Steps that suit the loss may be too coarse for the path, and then make peaks of their own."""
        finenesses = (fineness, 4 * fineness)
        return all(
            self._problem.shortest_period(point[None], each)[0] < self._problem.least_period for each in finenesses
        )


def costs_agree(method: Method, coarse: Floats | float, fine: Floats | float) -> Any:
    """Whether costs from steps of two sizes are the same, for all that a search cares. Infinite ones are not."""
    least = _LEAST_DRIFT if method.absolute else _LEAST_DRIFT**2
    with np.errstate(invalid="ignore"):
        return np.abs(coarse - fine) < _DRIFT * np.minimum(coarse, fine) + least


def fineness_for(problem: Problem, point: Floats, least: float) -> float:
    """The first of `least`, twice that and so on, at which the point's cost is that of much finer steps."""
    objective = problem.objective()
    if objective.is_by_cloud:
        return _fineness_for_cloud(problem, point)
    fineness = least
    exact = problem.method.cost(exact_residuals(objective, point, least))
    while not costs_agree(problem.method, objective.costs(point[None], fineness)[0], exact):
        fineness = 2 * fineness
        if fineness > _MOST_FINENESS:
            raise ArithmeticError(f"no step size gives {problem.model.name} a cost that holds at these parameters")
    return fineness


def _fineness_for_cloud(problem: Problem, point: Floats) -> float:
    """Its flows take a step each in any case, and its steps are dear. So they are as coarse as will do."""
    fineness, objective = 1.0, problem.objective()
    coarse = problem.losses(objective.costs(point[None], fineness))[0]
    while fineness < _MOST_FOR_A_CLOUD:
        fine = problem.losses(objective.costs(point[None], 2 * fineness))[0]
        if fine < np.inf and abs(fine - coarse) < _CLOUDS_DRIFT:
            break
        fineness, coarse = 2 * fineness, fine
    return fineness


def exact_residuals(objective: Objective, points: Floats, fineness: float, precision: Precision = TIGHT) -> Floats:
    """The residuals at a point, or at each of many, free of integration error; NaN where no step is fine enough."""
    waiting = np.atleast_2d(points)
    if objective.is_by_cloud:  # whose Monte Carlo error is far larger
        return objective.residuals(waiting, fineness).reshape(*points.shape[:-1], -1)
    fineness = max(fineness, EXACT_FINENESS)
    coarse = objective.residuals(waiting, fineness)
    exact, places = np.full_like(coarse, np.nan), np.arange(len(waiting))
    with np.errstate(invalid="ignore"):  # an infinite residual gives NaN, which is not settled
        while fineness < _MOST_FINENESS:
            fineness *= 2
            fine = objective.residuals(waiting, fineness)
            is_settled = (abs(fine - coarse) / (1 + abs(fine)) <= precision.residual_drift).all(axis=1)
            coarse = fine
            if settled := np.count_nonzero(is_settled):
                exact[places[is_settled]] = fine[is_settled]
                if settled == len(waiting):
                    break
                waiting, coarse, places = waiting[~is_settled], fine[~is_settled], places[~is_settled]
    return exact if points.ndim == 2 else exact[0]
