"""What each kind of kernel computes, derived from a system's formulas, and the row of everything in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from simstudy.errors import InputError
from simstudy.models.formula import MOST_EXPONENT, OF_ONE_ARGUMENT, parse
from simstudy.models.system import GROWTH, RESPONSE, TIME, System
from simstudy.native import lanes


class heaviside(sympy.Function):
    def fdiff(self, argindex: int = 1) -> int:
        return 0


class lesser(sympy.Function):
    """sympy's own Min tries to prove which argument is less, and refuses those that it cannot compare."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        first_is_less = heaviside(self.args[1] - self.args[0])
        return first_is_less if argindex == 1 else 1 - first_is_less


_FUNCTIONS = {
    **{name: getattr(sympy, name) for name in OF_ONE_ARGUMENT},
    "min": lesser,
    "max": lambda first, second: -lesser(-first, -second),
}


@dataclass(frozen=True)
class Equations:
    """If `differential`, an expression is its row's rate of change; otherwise it is the row's value."""

    constants: dict[sympy.Symbol, int]
    """The rows of the symbols that stay the same throughout a call ..."""
    variables: dict[sympy.Symbol, int]
    """... and of those that do not."""
    expressions: dict[int, sympy.Expr]
    differential: bool


class Symbols:
    """A system in sympy's terms. Each kind of kernel has a method that makes its equations."""

    def __init__(self, system: System) -> None:
        # Numbered symbols keep a user's names out of the generated code.
        self.states = _numbered("X", len(system.states), lanes.STATE, positive=True)
        parameters = _numbered("p", len(system.parameters), lanes.PARAMETERS, real=True)
        covariates = _numbered("u", len(system.covariates), lanes.COVARIATES, real=True)
        slopes = _numbered("du", len(system.covariates), lanes.COVARIATE_SLOPES, real=True)
        time = sympy.Symbol("time", real=True)

        names = (TIME, *system.states, *system.covariates, *system.parameters)
        self.scope: dict[str, Any] = dict(zip(names, (time, *self.states, *covariates, *parameters), strict=True))
        presence = _numbered("w", 2, lanes.PRESENT, real=True) if system.may_lack_a_species else {}
        response = sympy.Dummy()
        eaten = None
        for name, text in system.terms:
            self.scope[name] = _expression(text, self.scope)
            if presence and name == RESPONSE:  # it may divide by a species, so it is kept whole until later
                eaten = self.scope[name]
                self.scope[name] = response
        self.changes = sympy.Matrix([_expression(text, self.scope) for _, text in system.changes])
        self._moving = [sympy.Integer(1)] * len(self.states)
        if presence:
            self._heed_absence(list(presence), response, eaten)

        # The time and the covariates are stepped along with the states, if any formula uses them.
        self._constants = parameters | slopes | presence
        self._inputs = {time: lanes.TIME} | covariates
        self._input_changes = {
            symbol: change
            for symbol, change in zip(self._inputs, (sympy.Integer(1), *slopes), strict=True)
            if symbol in self.changes.free_symbols
        }

    def _heed_absence(self, presence: Sequence[sympy.Symbol], response: sympy.Symbol, eaten: Any) -> None:
        """An absent species stands still, and counts as 0 in the others' equations. Without prey, nothing is eaten."""
        species = list(self.states)[:2]
        for index, state in enumerate(self.states):
            others = {other: other * there for other, there in zip(species, presence, strict=True) if other != state}
            if eaten is not None:
                others[response] = eaten * presence[0] if index else eaten
            if index < 2:  # as long as it has a chance of 1% to be there, it goes on at its full pace
                self._moving[index] = lesser(sympy.Integer(1), 100 * presence[index])
            terms = sympy.Add.make_args(self.changes[index].xreplace(others))
            self.changes[index] = sympy.Add(*(self._moving[index] * term for term in terms))

    def path(self) -> Equations:
        """The system itself."""
        return self._differential(self.states, list(self.changes))

    def tangent(self) -> Equations:
        """The system, with the derivatives of its state by the starting state."""
        derivatives, rows = self._matrix("d", lanes.SENSITIVITY)
        by_start = self.changes.jacobian(list(self.states)) * derivatives
        return self._differential(self.states | rows, [*self.changes, *by_start])

    def moments(self) -> Equations:
        """The mean and covariance of log abundances under process noise, to first order.

        The mean is carried as an abundance, which spares the kernel an exponential.
        """
        sigmas = _numbered("sigma", 2, lanes.SIGMA)
        size = len(self.states)
        variances = [sigma**2 for sigma in sigmas]
        variances += [sum(variances) / 2] * (size - 2)  # of the hidden states
        noise = sympy.diag(*(variance * moving for variance, moving in zip(variances, self._moving, strict=True)))
        entries, rows = self._matrix("q", lanes.COVARIANCE)
        covariance = sympy.Matrix(size, size, lambda row, column: entries[min(row, column), max(row, column)])
        flow = self.jacobian() * covariance
        spreading = flow + flow.T + noise
        means = self.changes - noise / 2 * sympy.Matrix(list(self.states))
        upper = [(row, column) for row in range(size) for column in range(row, size)]
        variables = self.states | {entries[at]: rows[entries[at]] for at in upper}
        return self._differential(variables, [*means, *(spreading[at] for at in upper)], sigmas)

    def rates(self) -> Equations:
        """The rates per head, and their derivatives by log abundance."""
        rows = [*_rows(lanes.RATE, len(self.states)), *self._matrix("j", lanes.JACOBIAN)[1].values()]
        return self._values(dict(zip(rows, [*self.per_head(), *self.jacobian()], strict=True)))

    def parts(self) -> Equations:
        """The prey's own growth per head, the predator's rate, and the response."""
        growth = _divide(self.scope[GROWTH], next(iter(self.states)))
        return self._values(
            {lanes.OWN_GROWTH: growth, lanes.PREDATOR_RATE: self.per_head()[1], lanes.EATEN: self.scope[RESPONSE]}
        )

    def turnover(self) -> Equations:
        """The rates per head, and what they would be if every term of a change, multiplied out, were a gain."""
        sizes = []
        for rate in self.per_head():
            terms = (part for term in sympy.Add.make_args(rate) for part in _multiplied_out(term))
            sizes.append(sympy.Add(*(-lesser(term, -term) for term in terms)))
        rows = [*_rows(lanes.RATE, len(self.states)), *_rows(lanes.TURNOVER, len(self.states))]
        return self._values(dict(zip(rows, [*self.per_head(), *sizes], strict=True)))

    def per_head(self) -> sympy.Matrix:
        return sympy.Matrix([_divide(change, state) for change, state in zip(self.changes, self.states, strict=True)])

    def jacobian(self) -> sympy.Matrix:
        return self.per_head().jacobian(list(self.states)) * sympy.diag(*self.states)

    def _matrix(self, prefix: str, section: int) -> tuple[sympy.Matrix, dict[sympy.Symbol, int]]:
        size = len(self.states)
        places = [(row, column) for row in range(size) for column in range(size)]
        rows = {sympy.Symbol(f"{prefix}{row}{column}"): lanes.entry(section, row, column) for row, column in places}
        return sympy.Matrix(size, size, list(rows)), rows

    def _differential(
        self, variables: dict[Any, int], changes: Sequence[sympy.Expr], constants: dict[Any, int] | None = None
    ) -> Equations:
        variables = variables | {symbol: self._inputs[symbol] for symbol in self._input_changes}
        expressions = dict(zip(variables.values(), [*changes, *self._input_changes.values()], strict=True))
        return Equations(self._constants | (constants or {}), variables, expressions, differential=True)

    def _values(self, expressions: dict[int, sympy.Expr]) -> Equations:
        return Equations(self._constants, self.states | self._inputs, expressions, differential=False)


def _rows(section: int, count: int) -> range:
    return range(section, section + count * lanes.LANES, lanes.LANES)


def _numbered(prefix: str, count: int, section: int, **assumptions: bool) -> dict[sympy.Symbol, int]:
    return {sympy.Symbol(f"{prefix}{index}", **assumptions): row for index, row in enumerate(_rows(section, count))}


def _expression(text: str, scope: Mapping[str, Any]) -> sympy.Expr:
    value = sympy.sympify(parse(text).evaluate(scope, _FUNCTIONS))
    numbers = value.atoms(sympy.Float)
    if any(number and not 1e-300 < abs(number) < 1e300 for number in numbers):
        raise InputError(f"the formula {text!r} comes to a number beyond 1e±300; write smaller powers")
    # Fractions let terms cancel. But a large one in an exponent would have its power written out.
    powers = [each.exp for each in value.atoms(sympy.Pow, sympy.exp)]
    large = {number for each in powers for number in each.atoms(sympy.Float) if abs(number) > MOST_EXPONENT}
    return value.xreplace({number: sympy.Rational(str(number)) for number in numbers - large})


def _multiplied_out(term: sympy.Expr) -> Sequence[sympy.Expr]:
    """r (1 - N/K) becomes r and -r N/K. What stands in a denominator or a function stays whole."""
    return sympy.Add.make_args(sympy.expand_mul(term, deep=False))


def _divide(total: sympy.Expr, abundance: sympy.Symbol) -> sympy.Expr:
    """Term by term, so that the abundance cancels and the rate stays finite as it vanishes."""
    return sympy.Add(*(term / abundance for term in sympy.Add.make_args(total)))
