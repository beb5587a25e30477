"""Where parameter sets come from: ranges that the user gives, or else the model's own bounds."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from simstudy.errors import InputError
from simstudy.models.formula import ON_ARRAYS, parse
from simstudy.models.library import library
from simstudy.models.solutions.equilibria import equilibria
from simstudy.models.system import System
from simstudy.models.units import input_scales
from simstudy.simulation.complications import FormulaText
from simstudy.util.arrays import Floats
from simstudy.util.settings import Range, settings

# The stable range is sought on this grid. For holling2 it is never narrower than one step.
_SCAN_STEP = 2.0
_SCAN: Floats = _SCAN_STEP ** np.arange(-30.0, 15.0, dtype=np.float64)
_TRIES = 20
# The share of a parameter's range, on the log scale, that is drawn from. A fit's box then holds the truth.
_MIDDLE = 0.6
BATCH, BATCHES = 1000, 200


@dataclass(frozen=True)
class Proposal:
    parameters: dict[str, float]
    near: tuple[float, ...]
    """A state of the right size."""


@settings
class Ranges:
    """See conf/sampling/thesis.yaml."""

    models: tuple[str, ...] = ()
    uniform: dict[str, Range] = field(default_factory=dict)
    log_uniform: dict[str, Range] = field(default_factory=dict)
    derived: dict[str, FormulaText] = field(default_factory=dict)
    over_stable_range: str | None = None

    def cover(self, model: System) -> bool:
        return model.name in self.models

    def check(self, model: System) -> None:
        if self.cover(model):
            self.draw(model, np.random.default_rng(0))
            return
        covered = {name for each in self.models for name in library().get(each, model).parameters}
        for name in model.parameters:
            if name not in covered and name in self.uniform | self.log_uniform | self.derived:
                raise InputError(
                    f"sampling.models: the range of {name} would not be used for {model.name}; list it there, "
                    f"or draw just that one with 'sampling.limits.{name}=[low,high]'"
                )

    def proposals(self, model: System, rng: np.random.Generator) -> Iterator[Proposal | None]:
        """None where no value of the last parameter is stable."""
        while True:
            values = self.draw(model, rng)
            if self.over_stable_range:
                values[self.over_stable_range] = draw_over_stable_range(model, values, self.over_stable_range, rng)
            yield None if math.isnan(sum(values.values())) else Proposal(values, _typical_state(model, values))

    def draw(self, model: System, rng: np.random.Generator) -> dict[str, float]:
        """Every parameter but the one that is drawn over its stable range."""
        values = {name: rng.uniform(*edges) for name, edges in sorted(self.uniform.items())}
        values |= {name: np.exp(rng.uniform(*np.log(edges))) for name, edges in sorted(self.log_uniform.items())}
        for name, text in self.derived.items():
            try:
                values[name] = float(parse(text).evaluate(values))
            except (ValueError, TypeError, ArithmeticError) as error:
                raise InputError(f"sampling.derived.{name}: cannot compute {text!r}: {error}") from None
        if self.over_stable_range and self.over_stable_range not in model.parameters:
            raise InputError(
                f"sampling.over_stable_range: {model.name} has no parameter {self.over_stable_range}; "
                f"choose from {', '.join(model.parameters)}"
            )
        free = [name for name in model.parameters if name != self.over_stable_range]
        for name in free:
            if name not in values:
                raise InputError(
                    f"sampling.uniform: no rule draws {name} of {model.name}; "
                    f"add one, as in '+sampling.uniform.{name}=[0.1,0.9]'"
                )
        return {name: float(values[name]) for name in free}


def draw_over_stable_range(model: System, others: dict[str, float], name: str, rng: np.random.Generator) -> float:
    """A value of one parameter, uniform over those that give a stable equilibrium; NaN if none does."""

    row, axis, near = model.vector(others | {name: 0.0}), model.parameters.index(name), _typical_state(model, others)

    def stable(values: Floats) -> Floats:
        rows = row[None].repeat(len(values), axis=0)
        rows[:, axis] = values
        return values[equilibria(model, rows, near)[1].real < 0]

    found = stable(_SCAN)
    if not len(found):
        return math.nan
    for _ in range(_TRIES):
        # The range ends less than one step of the scan beyond its outermost stable values.
        kept = stable(rng.uniform(found[0] / _SCAN_STEP, found[-1] * _SCAN_STEP, size=5))
        if len(kept):
            return float(kept[0])
    return math.nan


def _typical_state(model: System, parameters: dict[str, float]) -> tuple[float, ...]:
    capacity = parameters.get("K", 1.0)
    return capacity / 2, *[capacity / 20] * (len(model.species) - 1)


def from_bounds(
    model: System,
    given: Mapping[str, Floats],
    count: int,
    rng: np.random.Generator,
    limits: Mapping[str, tuple[float, float]] | None = None,
) -> Floats:
    """As (set, parameter), for a series of nominal scales. Those within `limits` are drawn uniformly."""
    at_zero = dict.fromkeys(model.parameters, 0.0) | model.nominal_scales
    at_zero |= {scale: 1.0 for name in model.inputs for scale in input_scales(name)}
    linear = [name for name in model.parameters if model.range_of(name, at_zero)[0] <= 0]
    values, limits = dict(given), limits or {}
    # Exponents come first, since the other bounds depend on them.
    for name in (name for name in dict.fromkeys([*linear, *model.parameters]) if name not in given):
        scope = at_zero | values | model.nominal_scales
        low, high = (parse(str(edge)).evaluate(scope, ON_ARRAYS) for edge in model.bounds[name])
        if name in limits or name in linear:
            low, high = limits.get(name, (low, high))
            values[name] = rng.uniform(low, high, count)
        else:
            values[name] = low * (high / low) ** (0.5 + _MIDDLE * rng.uniform(-0.5, 0.5, count))
    return np.column_stack([values[name] for name in model.parameters])
