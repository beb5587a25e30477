"""A fitting problem, and the residual functions on it that a search can descend."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.arrays import Floats, Ints
from simstudy.fitting import legs
from simstudy.fitting.aliasing import PEAK_GAPS
from simstudy.fitting.batches import evaluate
from simstudy.fitting.box import Box
from simstudy.fitting.descent import FIRST_DAMPING, descend
from simstudy.fitting.methods.base import Method, Residuals
from simstudy.fitting.methods.log_error import LOG_RESIDUALS
from simstudy.fitting.methods.slopes import SLOPE_RESIDUALS
from simstudy.models.kernels import kernel
from simstudy.models.model import Model
from simstudy.native.jit import Compiled
from simstudy.series import Series

# Runge-Kutta steps at fineness 1: per unit of the fastest rate, and per median sampling interval.
STEPS_PER_RATE = 0.5
LEAST_STEPS, MOST_STEPS = 2.0, 48.0


NOT_HELD = -1


@dataclass
class Starts:
    """Points in the box, with the state of their descent."""

    points: Floats
    held: Ints
    """For each point, a coordinate that the descent leaves alone."""
    dampings: Floats
    costs: Floats

    @classmethod
    def at(cls, points: Floats, held: Ints | None = None) -> "Starts":
        held = np.full(len(points), NOT_HELD) if held is None else held.copy()
        return cls(points.copy(), held, np.full(len(points), FIRST_DAMPING), np.full(len(points), np.inf))

    @property
    def arrays(self) -> tuple[Floats, Ints, Floats, Floats]:
        return self.points, self.held, self.dampings, self.costs

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, which: Ints) -> "Starts":
        return Starts(self.points[which], self.held[which], self.dampings[which], self.costs[which])

    def __add__(self, other: "Starts") -> "Starts":
        return Starts(*(np.concatenate(pair) for pair in zip(self.arrays, other.arrays, strict=True)))


@dataclass
class Problem:
    """One model, one series and one method. It counts the evaluations that are spent on it."""

    series: Series
    model: Model
    method: Method
    horizon: int
    cv: float
    box: Box
    evaluations: int = field(default=0, init=False)

    @cached_property
    def legs(self) -> Floats:
        if self.method.whole_path:
            return legs.whole_path(self.series)
        return legs.steps_ahead(self.series, self.horizon)

    @property
    def targets(self) -> Ints:
        """The sample at which each leg ends."""
        if self.method.whole_path:
            return np.arange(len(self.series))
        return legs.origins_and_targets(self.series, self.horizon)[1]

    @cached_property
    def neighbours(self) -> Floats:
        return legs.between_samples(self.series)

    @cached_property
    def memory(self) -> int:
        """The number of samples over which the series resembles itself."""
        return legs.automatic_horizon(self.series)

    @cached_property
    def interval(self) -> float:
        """The median time between samples of the prey."""
        intervals = np.sort(np.diff(self.series.time[~np.isnan(self.series.prey)]))
        return float(intervals[len(intervals) // 2] + intervals[(len(intervals) - 1) // 2]) / 2

    @cached_property
    def probes(self) -> Floats:
        """The outermost observed states, where the model's rates are likely to be fastest."""
        states = self.series.interpolated
        states = states[~np.isnan(states).any(axis=1)]
        prey, predator = np.log(states).T
        directions = np.column_stack((prey, predator, prey - predator))
        return states[np.concatenate((directions.argmin(axis=0), directions.argmax(axis=0)))]

    def objective(self, residuals: Residuals | None = None, table: Floats | None = None) -> "Objective":
        """Residuals over a table of legs; by default, the method's own."""
        return Objective(self, residuals or self.method.residuals, self.legs if table is None else table)

    def shortest_period(self, points: Floats, fineness: float) -> Floats:
        """The least time between prey peaks on each point's paths, in median sampling intervals."""
        return self.objective(PEAK_GAPS).residuals(points, fineness).min(axis=1) / self.interval


class Objective:
    """`fineness` multiplies the number of integration steps: 1 is enough to search with."""

    def __init__(self, problem: Problem, residuals: Residuals, table: Floats) -> None:
        self._problem = problem
        # The initial state is free only where the first leg does not set it.
        free = len(problem.box.names) if np.isnan(table[0, legs.START]) else len(problem.model.parameters)
        self._arguments: tuple[Any, ...] = (
            residuals.function,
            kernel(problem.model, residuals.system),
            kernel(problem.model, "rates"),
            table,
            problem.cv,
            problem.box.axes[:free],
            problem.probes,
            residuals.per_leg * len(table),
        )
        self.stepping = np.array([STEPS_PER_RATE, LEAST_STEPS / problem.interval, MOST_STEPS / problem.interval])

    def residuals(self, points: Floats, fineness: float = 1.0) -> Floats:
        """As (point, residual)."""
        self._problem.evaluations += len(points)
        return evaluate(*self._arguments, self.stepping * fineness, points)

    def costs(self, points: Floats, fineness: float = 1.0) -> Floats:
        return self._problem.method.cost(self.residuals(points, fineness))

    def descend(
        self, starts: Starts, iterations: int, tolerance: float, fineness: float = 1.0, softness: float = np.inf
    ) -> None:
        """Improve the starts in place. Residuals beyond `softness` count by size, not by square."""
        self._problem.evaluations += descend(
            *self._arguments, self.stepping * fineness, *starts.arrays, iterations, tolerance, softness
        )


def compiled_parts(models: Sequence[Model], methods: Iterable[Method]) -> list[Compiled]:
    """All the compiled code that these fits need, so that it can be built before workers race for it."""
    residuals = [LOG_RESIDUALS, SLOPE_RESIDUALS, PEAK_GAPS, *(method.residuals for method in methods)]
    kernels = [kernel(model, each.system) for model in models for each in residuals]
    return list(dict.fromkeys([*kernels, *(each.function for each in residuals), evaluate, descend]))
