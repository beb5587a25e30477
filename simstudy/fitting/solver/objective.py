"""A residual function with its table of legs, ready for compiled code."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from simstudy.fitting.solver.batches import Setup, evaluate
from simstudy.fitting.solver.descent import Rules, Starts, descend
from simstudy.fitting.solver.marquardt import take_step
from simstudy.util.arrays import Floats


@dataclass(frozen=True)
class Objective:
    """The fineness multiplies the number of Runge-Kutta steps."""

    functions: tuple[Any, Any, Any]
    """Of the residuals, of the kernel that they use, and of the model's rates."""
    setup: Setup
    """At a fineness of 1."""
    survey: Any
    cost: Callable[[Floats], Floats]
    least_tolerance: float
    """Above 0 only for a cloud, whose steps are dear."""
    spend: Callable[[int], None]
    """It is told of every evaluation."""
    _setups: dict[float, Setup] = field(default_factory=dict)

    @property
    def is_by_cloud(self) -> bool:
        return self.least_tolerance > 0

    def _at(self, fineness: float) -> Setup:
        if fineness not in self._setups:
            pacing = self.setup.pacing
            finer = {name: getattr(pacing, name) * fineness for name in ("per_rate", "least", "most")}
            self._setups[fineness] = self.setup._replace(pacing=pacing._replace(**finer))
        return self._setups[fineness]

    def residuals(self, points: Floats, fineness: float = 1.0) -> Floats:
        """As (point, residual)."""
        self.spend(len(points))
        return evaluate(*self.functions, self._at(fineness), points.T.copy())

    def costs(self, points: Floats, fineness: float = 1.0) -> Floats:
        return self.cost(self.residuals(points, fineness))

    def descend(self, starts: Starts, rules: Rules, fineness: float = 1.0) -> None:
        """Improve the starts in place."""
        if rules.tolerance < self.least_tolerance:
            rules = rules._replace(tolerance=self.least_tolerance)
        self.spend(descend(*self.functions, self._at(fineness), self.survey, take_step, starts, rules))
