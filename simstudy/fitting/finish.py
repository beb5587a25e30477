"""The end of a search: descend with ever finer steps, until the optimum no longer depends on them."""

from dataclasses import dataclass

import numpy as np

from simstudy.arrays import Floats
from simstudy.fitting.aliasing import LEAST_PERIOD
from simstudy.fitting.objective import Objective, Problem, Starts

_FINENESSES = (2.0, 4.0, 8.0, 16.0, 32.0, 64.0)
_MOST_FINENESS = 2048.0
_ITERATIONS = 60
# Absolute values are approached through smooth losses with an ever sharper corner.
_SOFTNESSES = (1e-2, 1e-3, 1e-5)
# Halving the steps may change a cost by this share (and this much, for an exact fit) at an optimum.
_DRIFT, _LEAST_DRIFT = 1e-3, 1e-9
# The same for the residuals that are reported. Their own error is a sixteenth of the change.
_RESIDUAL_DRIFT = 1e-6


@dataclass(frozen=True)
class Optimum:
    point: Floats
    cost: float
    fineness: float


class Finish:
    """Keeps the best optimum near the points that it is given, and the best aliased one apart."""

    def __init__(self, problem: Problem, allow_aliased: bool) -> None:
        self._problem, self._objective = problem, problem.objective()
        self._least_period = 0.0 if allow_aliased else LEAST_PERIOD
        self._aliased: Optimum | None = None
        self.best: Optimum | None = None

    @property
    def to_beat(self) -> float:
        return self.best.cost if self.best else np.inf

    @property
    def set_aside(self) -> Optimum | None:
        """An aliased optimum that would have won."""
        return self._aliased if self._aliased and self._aliased.cost < self.to_beat else None

    def add(self, points: Floats) -> None:
        for fineness in _FINENESSES:
            if not len(points):
                return
            starts = Starts.at(points)
            for softness in _SOFTNESSES if self._problem.method.absolute else (np.inf,):
                self._objective.descend(starts, _ITERATIONS, 1e-7, fineness, softness)
            points = starts.points
            coarse, fine = (
                self._objective.costs(points, fineness),
                self._objective.costs(points, 2 * fineness),
            )
            settled = np.isfinite(fine) & np.isclose(coarse, fine, rtol=_DRIFT, atol=_LEAST_DRIFT)
            for index in np.argsort(fine):
                if settled[index] and fine[index] < self.to_beat:
                    self._consider(Optimum(points[index], float(fine[index]), 2 * fineness))
            points = points[~settled & (np.minimum(coarse, fine) <= self.to_beat)]

    def _consider(self, optimum: Optimum) -> None:
        if self._problem.shortest_period(optimum.point[None], optimum.fineness)[0] >= self._least_period:
            self.best = optimum
        elif self._aliased is None or optimum.cost < self._aliased.cost:
            self._aliased = optimum


def exact_residuals(objective: Objective, point: Floats, fineness: float) -> Floats:
    """The residuals at a point, free of integration error; NaN if no step is fine enough."""
    coarse = objective.residuals(point[None], fineness)[0]
    while fineness < _MOST_FINENESS:
        fineness *= 2
        fine = objective.residuals(point[None], fineness)[0]
        if (np.abs(fine - coarse) <= _RESIDUAL_DRIFT * (1 + np.abs(fine))).all():
            return fine
        coarse = fine
    return np.full_like(coarse, np.nan)
