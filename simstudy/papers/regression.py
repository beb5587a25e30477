"""A regression, and the kind that the compiled descent solves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from simstudy.fitting.box import IS_LOG, Box
from simstudy.fitting.losses.base import Residuals
from simstudy.fitting.solver.batches import Pacing, Setup, evaluate
from simstudy.fitting.solver.descent import Rules, Starts, descend
from simstudy.fitting.solver.marquardt import take_step
from simstudy.fitting.solver.survey import NO_SURVEY
from simstudy.fitting.status import Status
from simstudy.models.kernels import kernel
from simstudy.models.model import Model
from simstudy.native.jit import Buildable
from simstudy.util.arrays import Floats

_STARTS, _FINALISTS = 48, 4
_NO_PROBES = np.empty((0, 2))
_FINE, _FINEST = 16.0, 64.0
_DRIFT = 1e-3
_MOST_SIMPLEX_STEPS = 5000


@dataclass(frozen=True)
class Solution:
    parameters: dict[str, float]
    loss: float
    errors: Floats = field(repr=False)
    """Observed less fitted, as (row, equation), in units in which they all have one variance."""
    on_bound: tuple[str, ...] = ()

    @property
    def sse(self) -> float:
        return float(np.square(self.errors).sum())

    @property
    def residual_sd(self) -> float:
        return math.sqrt(self.sse / (self.errors.size - len(self.parameters)))

    @property
    def status(self) -> Status:
        return Status.FAILED if not math.isfinite(self.loss) else Status.ON_BOUND if self.on_bound else Status.OK


class Regression(Protocol):
    """What a bootstrap needs."""

    def refit(self, guesses: Sequence[Mapping[str, float]]) -> Solution:
        """The best optimum near the guesses."""

    def with_errors(self, solution: Solution, errors: Floats) -> Self:
        """The same predictors, with observations that are the solution's predictions plus these errors."""


@dataclass(frozen=True)
class TableRegression:
    """A residual function over the rows of a table. Its first columns are the observations, one for each equation."""

    model: Model
    residuals: Residuals
    table: Floats
    box: Box
    equations: int = 1

    def fit(self, rng: np.random.Generator) -> Solution:
        """A global search."""
        starts = self._descend(self.box.draw(_STARTS, rng), Rules(25, 1e-4), 1.0)
        finalists = starts.points[np.argsort(starts.costs)[:_FINALISTS]]
        return self._finish(np.vstack((finalists, self.box.inward(finalists[0]))), Rules(300, 1e-9), _FINE)

    def refit(self, guesses: Sequence[Mapping[str, float]]) -> Solution:
        points = self.box.points(guesses)
        return self._finish(np.vstack((points, self.box.inward(points[0]))), Rules(60, 1e-6), 1.0)

    def by_simplex(self, start: Mapping[str, float], tolerance: float) -> Solution:
        """One Nelder-Mead simplex, unbounded, which stops once its losses differ by this share."""
        from scipy.optimize import minimize  # slow to import

        plain = replace(self, box=self.box.plain(0))
        arguments = plain._arguments(self.residuals, _FINE)
        is_log = plain.box.axes[:, IS_LOG] > 0

        def point(values: Floats) -> Floats:
            return plain.box.coordinates(dict(zip(plain.box.names, values, strict=True)))[None]

        def squares(values: Floats) -> float:
            if (values[is_log] <= 0).any():
                return math.inf
            return float(np.fmin(np.square(evaluate(*arguments, point(values).T.copy())).sum(), np.inf))

        # On this scale, SciPy's absolute tolerance is a relative one.
        options = {"fatol": tolerance, "xatol": np.inf, "maxfev": _MOST_SIMPLEX_STEPS}
        first = [start[name] for name in plain.box.names]
        with np.errstate(invalid="ignore"):
            found = minimize(
                lambda at: np.arcsinh(self.loss(squares(at))), first, method="Nelder-Mead", options=options
            )
        ending = Starts.at(point(found.x))
        ending.costs[:] = squares(found.x)
        return replace(plain._solution(ending, _FINE), on_bound=())

    def with_errors(self, solution: Solution, errors: Floats) -> Self:
        return self.with_observations(self.table[:, : self.equations] - solution.errors + errors)

    def with_observations(self, values: Floats) -> Self:
        return replace(self, table=np.column_stack((values, self.table[:, self.equations :])))

    def with_rows(self, rows: np.ndarray) -> Self:
        return replace(self, table=self.table[rows])

    def losses(self, points: Floats) -> Floats:
        return self.loss(np.square(self._evaluate(self.residuals, points, _FINE)).sum(axis=1))

    def loss(self, squares: Any) -> Any:
        """The published quantity, from the sum of squares that has the same minimum."""
        return squares

    @property
    def plain_residuals(self) -> Residuals:
        return self.residuals

    @cached_property
    def compiled_parts(self) -> list[Buildable]:
        functions = self.residuals.function, self.plain_residuals.function
        return [kernel(self.model.dynamics, self.residuals.kernel), *functions, evaluate, descend, NO_SURVEY, take_step]

    def _arguments(self, residuals: Residuals, fineness: float) -> tuple[Any, ...]:
        rates = kernel(self.model.dynamics, residuals.kernel)
        outputs = residuals.per_species * len(self.table)
        # Without probes every point gets the least pace, which stands for the fineness.
        pacing = Pacing(_NO_PROBES, per_rate=0.0, least=fineness, most=fineness)
        return residuals.function, rates, rates, Setup(self.table, 0.0, self.box.axes, outputs, pacing)

    def _evaluate(self, residuals: Residuals, points: Floats, fineness: float) -> Floats:
        return evaluate(*self._arguments(residuals, fineness), points.T.copy())

    def _descend(self, points: Floats, rules: Rules, fineness: float) -> Starts:
        starts = Starts.at(points)
        descend(*self._arguments(self.residuals, fineness), NO_SURVEY, take_step, starts, rules)
        return starts

    def _finish(self, points: Floats, rules: Rules, fineness: float) -> Solution:
        """Descend, and where an equation is solved, go on with finer steps until the best cost holds."""
        starts = self._descend(points, rules, fineness)
        while self.residuals.kernel == "path" and fineness < _FINEST:
            finer = np.square(self._evaluate(self.residuals, starts.points[[starts.costs.argmin()]], 2 * fineness))
            if math.isclose(starts.costs.min(), finer.sum(), rel_tol=_DRIFT):
                break
            fineness *= 4
            starts = self._descend(starts.points, rules, fineness)
        return self._solution(starts, fineness)

    def _solution(self, starts: Starts, fineness: float) -> Solution:
        best = starts.points[starts.costs.argmin()]
        cost = starts.costs.min()
        if not math.isfinite(cost):
            return Solution(dict.fromkeys(self.box.names, math.nan), math.nan, self.table[:, : self.equations] * np.nan)
        errors = self._evaluate(self.plain_residuals, best[None], fineness).reshape(len(self.table), -1)
        return Solution(self.box.parameters(best), float(self.loss(cost)), errors, self.box.on_bound(best))
