"""Ranges for a model's parameters, from the units that its formulas force on them.

In a N / (1 + a h N + c P), for one, c P is a pure number, so c is of the order of 1 / P.
"""

import ast
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from simstudy.models.dynamics import Dynamics
from simstudy.models.formula import Formula, names_behind, parse, parts_of, tree_of
from simstudy.util.arrays import Floats

RATE_SCALE = "k"  # stands for the unit of 1 / time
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

    def __mul__(self, other: Any) -> Any:
        return 0.0 if other == 0 else self._with(self.powers + getattr(other, "powers", 0))

    def __truediv__(self, other: Any) -> Any:
        return self * other**-1 if other != 0 else self

    def __rtruediv__(self, other: float) -> Any:
        return self**-1 * other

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


def species_scales(state: str) -> tuple[str, str]:
    """The names of the geometric mean of its readings and of the highest, in the formulas of bounds."""
    return f"{state}_mean", f"{state}_max"


def input_scales(name: str) -> tuple[str, str]:
    """The names of a covariate's largest size and of its range, in the formulas of bounds."""
    return f"{name}_size", f"{name}_range"


def derive_bounds(
    dynamics: Dynamics, parameters: Sequence[str], inputs: Sequence[str], signed: Collection[str]
) -> dict[str, tuple[str, str]]:
    """For each parameter whose units the formulas settle, and for each state that is not read as it is.

    Such a state whose units are open is taken to have those of its reading or, if hidden, of the first species.
    `inputs` are the covariates, and the time if it is used. Each has a unit of its own.
    """
    assumed: list[str] = []
    bounds = _settled_bounds(dynamics, parameters, inputs, signed, assumed)
    for state in _unread(dynamics):
        if state not in bounds:
            assumed.append(state)
            bounds = _settled_bounds(dynamics, parameters, inputs, signed, assumed)
    return bounds


def _unread(dynamics: Dynamics) -> list[str]:
    return [*(dynamics.states[index] for index in dynamics.behind_formulas), *dynamics.states[dynamics.species :]]


def _settled_bounds(
    dynamics: Dynamics,
    parameters: Sequence[str],
    inputs: Sequence[str],
    signed: Collection[str],
    assumed: Sequence[str],
) -> dict[str, tuple[str, str]]:
    texts = (*dict(dynamics.changes).values(), *dict(dynamics.terms).values(), *dynamics.counted)
    powers = (names for text in texts for names in parse(text).exponents if names <= set(parameters))
    exponents = sorted(set().union(*powers))
    others = [name for name in dict.fromkeys((*parameters, *_unread(dynamics))) if name not in exponents]

    # Units such as P^m are linear in the exponents. Values without a pattern make nothing cancel by chance.
    base = np.sqrt(np.arange(len(exponents)) + 2.0) / 3
    at_base, *moved, check = (
        _solve(dynamics, inputs, others, dict(zip(exponents, values.tolist(), strict=True)), assumed)
        for values in (base, *(base + np.eye(len(exponents))), 2.5 * base)
    )
    slopes = np.reshape(moved, (len(exponents), *at_base.shape)) - at_base
    settled = np.isclose(at_base + np.tensordot(1.5 * base, slopes, 1), check, atol=1e-6).all(axis=1)
    coefficients = np.concatenate(([at_base - np.tensordot(base, slopes, 1)], slopes)).round(6) + 0.0

    bounds = dict.fromkeys(exponents, _EXPONENT)
    means = [species_scales(state)[0] for state in dynamics.states[: dynamics.species]]
    for index in np.flatnonzero(settled):
        bounds[others[index]] = _range(coefficients[:, index], exponents, means, inputs, others[index] in signed)
    return bounds


def _range(
    coefficients: Floats, exponents: Sequence[str], means: Sequence[str], inputs: Sequence[str], is_signed: bool
) -> tuple[str, str]:
    """A rate or a pure number per unit of a covariate is a slope, and may have either sign."""
    is_slope = not coefficients[:, : len(means)].any() and -1 in coefficients[0, len(means) + 1 :]
    scales = (*means, RATE_SCALE, *(input_scales(name)[is_slope] for name in inputs))
    factors = (_power(scale, coefficients[:, column], exponents) for column, scale in enumerate(scales))
    size = " * ".join(filter(None, factors)) or "1"
    return (f"-{STEEPEST} * {size}", f"{STEEPEST} * {size}") if is_slope or is_signed else _around(size)


def _around(size: str) -> tuple[str, str]:
    return f"{size} / {_FACTOR}", f"{_FACTOR} * {size}"


def _solve(
    dynamics: Dynamics, inputs: Sequence[str], names: Sequence[str], exponents: dict[str, float], assumed: Sequence[str]
) -> Floats:
    """Each name's powers of the scales; NaN where the formulas leave them open.

    Where they contradict each other, as if two prey share one conversion efficiency, some scales must have one unit.
    The powers are then a compromise between them.
    """
    equal: list[Floats] = []
    species = dynamics.species
    scales = species + 1 + len(inputs)
    units = [_Units(row, equal) for row in np.eye(scales + len(names))]
    readings, rate = units[:species], units[species]
    scope: dict[str, Any] = dict(zip(dynamics.states, readings, strict=False)) | exponents
    scope |= zip((*inputs, *names), units[species + 1 :], strict=True)
    for name, text in dynamics.terms:
        scope[name] = parse(text).evaluate(scope, _FUNCTIONS)
    # Adding two quantities notes in `equal` that they share their units.
    for state, text in dynamics.changes:
        for term, _ in parts_of(tree_of(text), ast.Add, ast.Sub):
            scope[state] * (1 if dynamics.is_map else rate) + Formula(text, term).evaluate(scope, _FUNCTIONS)
    for reading, text in zip(readings, dynamics.counted, strict=True):
        reading + parse(text).evaluate(scope, _FUNCTIONS)
    for state in assumed:
        index = dynamics.states.index(state)
        readings[index if index < species else 0] + scope[state]

    # A condition without a parameter, as from 1 + N, only shows that the user has chosen the units.
    rows = np.array([row for row in equal if np.abs(row[scales:]).sum() > 1e-9]).reshape(-1, len(units))
    known, weights = rows[:, :scales], rows[:, scales:]
    inverse = np.linalg.pinv(weights, rcond=1e-9)
    powers = -inverse @ known
    powers[(inverse @ weights).diagonal() < 1 - 1e-6] = np.nan
    return powers


def signed_parameters(dynamics: Dynamics, parameters: Collection[str]) -> set[str]:
    """The coefficients of a rate that is written as a sum without any minus, as in N (r + a N + b P).

    Were they all positive, the species could only grow. In a map, such a sum is in an exponent.
    """
    terms = dict(dynamics.terms)
    signed: set[str] = set()
    for state, text in dynamics.changes:
        tree = tree_of(text)
        trees = [tree, *(tree_of(terms[name]) for name in names_behind(text, terms) if name in terms)]
        has_minus = any(isinstance(node, ast.Sub | ast.USub) for each in trees for node in ast.walk(each))
        if not has_minus and dynamics.absence.is_gone(tree, state):
            for rate in _exponents_in(tree) if dynamics.is_map else [tree]:
                signed.update(_coefficients(rate, parameters))
    return signed


def _exponents_in(tree: ast.expr) -> list[ast.expr]:
    return [node.args[0] for node in ast.walk(tree) if isinstance(node, ast.Call) and ast.unparse(node.func) == "exp"]


def _coefficients(node: ast.expr, parameters: Collection[str]) -> Iterator[str]:
    """Of each term of a sum, or of a sum that is a factor."""
    for factor, power in parts_of(node, ast.Mult, ast.Div):
        terms = [term for term, _ in parts_of(factor, ast.Add, ast.Sub)]
        for term in terms if power > 0 and len(terms) > 1 else ():
            factors = (ast.unparse(each) for each, own_power in parts_of(term, ast.Mult, ast.Div) if own_power > 0)
            yield from [name for name in factors if name in parameters][:1]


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
