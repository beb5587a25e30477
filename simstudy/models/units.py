"""Ranges for a model's parameters, from the units that its formulas force on them.

In a N / (1 + a h N + c P), for one, c P is a pure number, so c is of the order of 1 / P.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from simstudy.models.formula import parse
from simstudy.util.arrays import Floats

# The scales of a series that stand for the units of prey, of predators and of 1 / time.
SCALES = ("N_mean", "P_mean", "k")
_FACTOR = 300
_EXPONENT = ("0", "3")
# The slope of a rate, or of its logarithm, may change it by this much over the range of a covariate.
STEEPEST = 10


class _Units:
    """The powers of the scales and of each parameter. Adding two notes in `equal` that they must agree."""

    def __init__(self, powers: Floats, equal: list[Floats]) -> None:
        self.powers, self.equal = powers, equal

    def _with(self, powers: Floats) -> "_Units":
        return _Units(powers, self.equal)

    def __add__(self, other: Any) -> "_Units":
        if other != 0:  # which is 0 in any unit
            self.equal.append(self.powers - getattr(other, "powers", 0))
        return self if isinstance(other, _Units) or other == 0 else self**0

    def __mul__(self, other: Any) -> "_Units":
        return self._with(self.powers + getattr(other, "powers", 0))

    def __truediv__(self, other: Any) -> "_Units":
        return self * other**-1

    def __rtruediv__(self, other: float) -> "_Units":
        return self**-1

    def __pow__(self, other: Any) -> "_Units":
        return _pure(self) * _pure(other) if isinstance(other, _Units) else self._with(self.powers * other)

    def __rpow__(self, other: float) -> "_Units":
        return _pure(self)

    def __neg__(self) -> "_Units":
        return self

    __radd__ = __sub__ = __rsub__ = __add__
    __rmul__ = __mul__
    __pos__ = __neg__


def _pure(value: Any) -> Any:
    return (value + 1) ** 0


_FUNCTIONS = {"exp": _pure, "log": _pure, "sin": _pure, "cos": _pure, "sqrt": lambda value: value**0.5}
_FUNCTIONS |= dict.fromkeys(("min", "max"), lambda first, second: first + second)  # type: ignore[arg-type, misc]


class Sketch(NamedTuple):
    """A model, as far as its units go."""

    formulas: Sequence[str]
    """Growth, response, reproduction and mortality."""
    hidden: Mapping[str, str]
    inputs: Sequence[str]
    """The covariates, and the time if it is used. Each has a unit of its own."""


def input_scales(name: str) -> tuple[str, str]:
    """The names of a covariate's largest size and of its range, in the formulas of bounds."""
    return f"{name}_size", f"{name}_range"


def derive_bounds(sketch: Sketch, parameters: Sequence[str]) -> dict[str, tuple[str, str]]:
    """For each parameter and hidden state whose units the formulas settle. Otherwise a state is in the prey's unit."""
    bounds = _settled_bounds(sketch, parameters, like_prey=[])
    for state in sketch.hidden:
        if state not in bounds:
            like_prey = [each for each in sketch.hidden if each == state or bounds.get(each) == _around(SCALES[0])]
            bounds = _settled_bounds(sketch, parameters, like_prey)
    return bounds


def _settled_bounds(sketch: Sketch, parameters: Sequence[str], like_prey: Sequence[str]) -> dict[str, tuple[str, str]]:
    texts = (*sketch.formulas, *sketch.hidden.values())
    powers = (names for text in texts for names in parse(text).exponents if names <= set(parameters))
    exponents = sorted(set().union(*powers))
    others = [name for name in (*parameters, *sketch.hidden) if name not in exponents]

    # Units such as P^m are linear in the exponents. Values without a pattern make nothing cancel by chance.
    base = np.sqrt(np.arange(len(exponents)) + 2.0) / 3
    at_base, *moved, check = (
        _solve(sketch, others, dict(zip(exponents, values.tolist(), strict=True)), like_prey)
        for values in (base, *(base + np.eye(len(exponents))), 2.5 * base)
    )
    slopes = np.reshape(moved, (len(exponents), *at_base.shape)) - at_base
    settled = np.isclose(at_base + np.tensordot(1.5 * base, slopes, 1), check, atol=1e-6).all(axis=1)
    coefficients = np.concatenate(([at_base - np.tensordot(base, slopes, 1)], slopes)).round(6) + 0.0

    bounds = dict.fromkeys(exponents, _EXPONENT)
    for index in np.flatnonzero(settled):
        bounds[others[index]] = _range(coefficients[:, index], exponents, sketch.inputs)
    return bounds


def _range(coefficients: Floats, exponents: Sequence[str], inputs: Sequence[str]) -> tuple[str, str]:
    """A rate or a pure number per unit of a covariate is a slope, and may have either sign."""
    is_slope = not coefficients[:, :2].any() and -1 in coefficients[0, len(SCALES) :]
    scales = (*SCALES, *(input_scales(name)[is_slope] for name in inputs))
    factors = (_power(scale, coefficients[:, column], exponents) for column, scale in enumerate(scales))
    size = " * ".join(filter(None, factors)) or "1"
    return (f"-{STEEPEST} * {size}", f"{STEEPEST} * {size}") if is_slope else _around(size)


def _around(size: str) -> tuple[str, str]:
    return f"{size} / {_FACTOR}", f"{_FACTOR} * {size}"


def _solve(sketch: Sketch, names: Sequence[str], exponents: dict[str, float], like_prey: Sequence[str]) -> Floats:
    """Each name's powers of the scales; NaN where the formulas leave them open, or contradict each other."""
    equal: list[Floats] = []
    scales = len(SCALES) + len(sketch.inputs)
    prey, predator, rate, *rest = (_Units(row, equal) for row in np.eye(scales + len(names)))
    scope = {"N": prey, "P": predator, **exponents, **dict(zip((*sketch.inputs, *names), rest, strict=True))}
    growth, response, reproduction, mortality = map(parse, sketch.formulas)
    scope["g"] = response.evaluate(scope, _FUNCTIONS)
    # Each of these terms is a rate per head. Adding two quantities notes in `equal` that they share their units.
    rate + growth.evaluate(scope, _FUNCTIONS) / prey + scope["g"] * predator / prey
    rate + reproduction.evaluate(scope, _FUNCTIONS) + mortality.evaluate(scope, _FUNCTIONS)
    for state, change in sketch.hidden.items():
        rate + parse(change).evaluate(scope, _FUNCTIONS) / scope[state]
    for state in like_prey:
        prey + scope[state]

    # A condition without a parameter, as from 1 + N, only shows that the user has chosen the units.
    rows = np.array([row for row in equal if np.abs(row[scales:]).sum() > 1e-9]).reshape(-1, len(prey.powers))
    known, weights = rows[:, :scales], rows[:, scales:]
    inverse = np.linalg.pinv(weights, rcond=1e-9)
    powers = -inverse @ known
    conflicting = ~np.isclose(weights @ powers, -known, atol=1e-6).all(axis=1)
    powers[(inverse @ weights).diagonal() < 1 - 1e-6] = np.nan
    powers[np.abs(weights[conflicting]).sum(axis=0) > 1e-9] = np.nan
    return powers


def _power(scale: str, coefficients: Floats, exponents: Sequence[str]) -> str:
    terms = [
        f"{coefficient:g}{name and ' * '}{name}".removeprefix("1 * ")
        for coefficient, name in zip(coefficients, ("", *exponents), strict=True)
        if coefficient
    ]
    power = " + ".join(terms)
    if power in ("", "1"):
        return power and scale
    return f"{scale}^({power})" if " " in power else f"{scale}^{power}"
