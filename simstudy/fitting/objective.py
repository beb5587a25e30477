"""A fitting problem, and the residual functions on it that a search can descend."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from simstudy.arrays import Bools, Floats
from simstudy.fitting import legs
from simstudy.fitting.aliasing import LEAST_PERIOD, PEAK_GAPS
from simstudy.fitting.batches import Pacing, Setup, evaluate
from simstudy.fitting.box import Box
from simstudy.fitting.descent import Rules, Starts, descend
from simstudy.fitting.methods.base import Method, Residuals
from simstudy.fitting.methods.slopes import SLOPE_RESIDUALS
from simstudy.fitting.smoothing import sampling_interval
from simstudy.models.kernels import kernel
from simstudy.models.model import Model
from simstudy.native.jit import Compiled
from simstudy.series import Series

# Runge-Kutta steps at fineness 1: per unit of the fastest rate, and per median sampling interval.
STEPS_PER_RATE = 0.5
LEAST_STEPS, MOST_STEPS = 2.0, 48.0


def with_stand_in(series: Series) -> Series:
    """A species that was never counted stands at the other's mean."""
    unseen = np.isnan(series.abundances).all(axis=0)
    if not unseen.any():
        return series
    return series.with_abundances(np.where(unseen, np.exp(np.nanmean(np.log(series.abundances))), series.abundances))


@dataclass
class Problem:
    """One model, one series and one method. It counts the evaluations that are spent on it."""

    series: Series
    model: Model
    method: Method
    horizon: int
    cv: float
    """The observation error that is given; 0 where it is fitted."""
    box: Box
    allow_aliased: bool = False
    evaluations: int = field(default=0, init=False)

    @cached_property
    def legs(self) -> Floats:
        return self.method.legs(self.series, self.horizon)

    def by_sample(self, outputs: Floats) -> Floats:
        """Outputs for each leg, as (sample, output); NaN where no leg ends."""
        outputs, samples = outputs.reshape(len(self.legs), -1), self.legs[:, legs.SAMPLE].astype(int)
        placed = np.full((len(self.series), outputs.shape[1]), np.nan)
        placed[samples[samples >= 0]] = outputs[samples >= 0]
        return placed

    @cached_property
    def predicted(self) -> Bools:
        """Which values, as (sample, species), enter the loss."""
        return np.isfinite(self.by_sample(self.legs[:, legs.OBSERVED : legs.OBSERVED + 2]))

    @cached_property
    def guide(self) -> Series:
        """The series that sets scales and starts."""
        return with_stand_in(self.series)

    @cached_property
    def neighbours(self) -> Floats:
        return legs.between_samples(self.guide)

    @cached_property
    def memory(self) -> int:
        """The number of samples over which the series resembles itself."""
        return legs.automatic_horizon(self.guide)

    @cached_property
    def interval(self) -> float:
        """The median time between samples of the prey."""
        return sampling_interval(self.guide)

    @cached_property
    def probes(self) -> Floats:
        """The outermost observed states, where the model's rates are likely to be fastest."""
        states = self.guide.interpolated
        states = states[~np.isnan(states).any(axis=1)]
        prey, predator = np.log(states).T
        directions = np.column_stack((prey, predator, prey - predator))
        return states[np.concatenate((directions.argmin(axis=0), directions.argmax(axis=0)))]

    def objective(self, residuals: Residuals | None = None, table: Floats | None = None) -> "Objective":
        """Residuals over a table of legs; by default, the method's own."""
        return Objective(self, residuals or self.method.residuals, self.legs if table is None else table)

    @property
    def least_period(self) -> float:
        """A fit that cycles faster than this many median sampling intervals does not compete."""
        return 0.0 if self.allow_aliased else LEAST_PERIOD

    def shortest_period(self, points: Floats, fineness: float) -> Floats:
        """The least time between prey peaks on each point's paths, in median sampling intervals."""
        return self.objective(PEAK_GAPS).residuals(points, fineness).min(axis=1) / self.interval


class Objective:
    """A residual function on a problem, ready for compiled code."""

    def __init__(self, problem: Problem, residuals: Residuals, table: Floats) -> None:
        self._problem, system = problem, problem.model.system
        self._functions = residuals.function, kernel(system, residuals.kernel), kernel(system, "rates")
        # Rates at observed states depend on the model's own parameters alone.
        free = len(problem.model.parameters) if residuals.kernel == "rates" else len(problem.box.names)
        self._fixed = table, problem.cv, problem.box.axes[:free], residuals.per_leg * len(table) + residuals.overall
        self.per_rate = STEPS_PER_RATE * residuals.stiffness

    def _setup(self, fineness: float) -> Setup:
        least, most = LEAST_STEPS / self._problem.interval, MOST_STEPS / self._problem.interval
        pacing = Pacing(self._problem.probes, self.per_rate * fineness, least * fineness, most * fineness)
        return Setup(*self._fixed, pacing)

    def residuals(self, points: Floats, fineness: float = 1.0) -> Floats:
        """As (point, residual)."""
        self._problem.evaluations += len(points)
        return evaluate(*self._functions, self._setup(fineness), points)

    def costs(self, points: Floats, fineness: float = 1.0) -> Floats:
        return self._problem.method.cost(self.residuals(points, fineness))

    def descend(self, starts: Starts, rules: Rules, fineness: float = 1.0) -> None:
        """Improve the starts in place."""
        self._problem.evaluations += descend(*self._functions, self._setup(fineness), starts, rules)


def compiled_parts(models: Sequence[Model], methods: Iterable[Method]) -> list[Compiled]:
    """All the compiled code that these fits need, so that it can be built before workers race for it."""
    residuals = [
        SLOPE_RESIDUALS,
        PEAK_GAPS,
        *(each for method in methods for each in (method.residuals, method.log_errors)),
    ]
    kernels = [kernel(model.system, each.kernel) for model in models for each in residuals]
    return list(dict.fromkeys([*kernels, *(each.function for each in residuals), evaluate, descend]))
