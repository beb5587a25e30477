"""A residual function with its table of legs, ready for compiled code."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from simstudy.fitting.solver.batches import Pacing, Setup, evaluate
from simstudy.fitting.solver.descent import Rules, Starts, descend
from simstudy.fitting.solver.marquardt import take_step
from simstudy.util.arrays import Floats

EXACT_FINENESS = 4.0
"""From this on, the kernels are of the fourth order throughout. Coarser steps, and a cloud's, take the rough ones."""


@dataclass(frozen=True)
class Objective:
    """The fineness multiplies the number of Runge-Kutta steps."""

    functions: tuple[Any, Any, Any]
    """Of the residuals, of the kernel that they use, and of the model's rates."""
    rough_kernel: Any
    setup: Setup
    """At a fineness of 1."""
    survey: Any
    cost: Callable[[Floats], Floats]
    least_tolerance: float
    """Above 0 only for a cloud, whose steps are dear."""
    spend: Callable[[int], None]
    """It is told of every evaluation."""
    _arguments: dict[float, tuple[Any, ...]] = field(default_factory=dict)

    @property
    def is_by_cloud(self) -> bool:
        return self.least_tolerance > 0

    @property
    def kernels(self) -> list[Any]:
        return [*self.functions[1:], self.rough_kernel]

    def _at(self, fineness: float) -> tuple[Any, ...]:
        if fineness not in self._arguments:
            (residuals, kernel, rates), (probes, per_rate, least, most, states) = self.functions, self.setup.pacing
            pacing = Pacing(probes, per_rate * fineness, least * fineness, most * fineness, states)
            kernel = self.rough_kernel if fineness < EXACT_FINENESS or self.is_by_cloud else kernel
            self._arguments[fineness] = residuals, kernel, rates, self.setup._replace(pacing=pacing)
        return self._arguments[fineness]

    def residuals(self, points: Floats, fineness: float = 1.0) -> Floats:
        """As (point, residual)."""
        self.spend(len(points))
        return evaluate(*self._at(fineness), points.T.copy())

    def costs(self, points: Floats, fineness: float = 1.0) -> Floats:
        return self.cost(self.residuals(points, fineness))

    def descend(self, starts: Starts, rules: Rules, fineness: float = 1.0) -> None:
        """Improve the starts in place."""
        if rules.tolerance < self.least_tolerance:
            rules = rules._replace(tolerance=self.least_tolerance)
        self.spend(descend(*self._at(fineness), self.survey, take_step, starts, rules))
