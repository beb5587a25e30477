"""A predator-prey model, as formulas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.arrays import Floats
from simstudy.errors import InputError
from simstudy.models.formula import FUNCTIONS, parse

STATE = ("N", "P")
RESPONSE = "g"
INITIAL_STATE = ("N0", "P0")
NOISE = ("sigma", "cv")

# Bounds are formulas in a series' own scales, so that a change of units changes no fit:
# k is its steepest per-capita change, N_mean and P_mean its geometric means, N_max its highest prey.
STANDARD_BOUNDS = {
    "r": ("k / 60", "24 * k"),
    "K": ("N_max / 3", "90 * N_max"),
    "e": ("P_mean / N_mean / 300", "300 * P_mean / N_mean"),
    "mu": ("k / 300", "24 * k"),
}


@dataclass(frozen=True)
class Model:
    """The equations

        dN/dt = growth - g P
        dP/dt = (reproduction - mortality) P

    where g is the `response`: prey eaten per predator per unit of time. Every name in the formulas
    but N, P and g is a parameter. `bounds` gives a parameter's range in a fit, as two formulas. A
    parameter whose range starts at 0 or below is searched on a linear scale, any other on a log scale.
    """

    name: str
    response: str
    growth: str = "r * (1 - N / K) * N"
    reproduction: str = "e * g"
    mortality: str = "mu"
    bounds: Mapping[str, Sequence[str | float]] = field(default_factory=dict, hash=False)
    title: str = ""

    def __post_init__(self) -> None:
        for name in self.parameters:
            if name not in self.bounds and name not in STANDARD_BOUNDS:
                raise InputError(f"model {self.name}: parameter {name} has no range; add it to bounds")

    @property
    def formulas(self) -> tuple[str, str, str, str]:
        return self.growth, self.response, self.reproduction, self.mortality

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The parameters' names, in order of appearance."""
        names = dict.fromkeys(name for text in self.formulas for name in parse(text).names)
        return tuple(name for name in names if name not in (*STATE, RESPONSE))

    def vector(self, parameters: Mapping[str, float]) -> Floats:
        """Named values in the order that the kernels take them."""
        return np.array([parameters[name] for name in self.parameters], dtype=float)

    def per_capita(self, parameters: Mapping[str, float], prey: Any, predator: Any) -> tuple[Any, Any]:
        """Both species' rates of change per individual, for numbers or arrays. It is not for inner loops."""
        scope = {**parameters, **dict(zip(STATE, (prey, predator), strict=True))}
        functions = {name: getattr(np, name) for name in FUNCTIONS}
        scope[RESPONSE] = parse(self.response).evaluate(scope, functions)
        growth, eaten, reproduction, mortality = (parse(text).evaluate(scope, functions) for text in self.formulas)
        return (growth - eaten * predator) / prey, reproduction - mortality

    def range_of(self, parameter: str, scales: Mapping[str, float]) -> tuple[float, float]:
        low, high = self.bounds.get(parameter) or STANDARD_BOUNDS[parameter]
        return parse(str(low)).evaluate(scales), parse(str(high)).evaluate(scales)
