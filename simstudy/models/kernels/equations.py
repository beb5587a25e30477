"""What each kind of kernel computes, derived from a system's formulas, and the row of everything in it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Literal

import sympy

from simstudy.errors import InputError
from simstudy.models.absence import presence_of
from simstudy.models.dynamics import GROWTH, RESPONSE, TIME, Dynamics
from simstudy.models.formula import MOST_EXPONENT, OF_ONE_ARGUMENT, Formula, parse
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
class Carried:
    """A matrix that goes along with a flow, by `native.midpoint`: a covariance, or else derivatives by the start."""

    rows: list[list[int]]
    rates: sympy.Matrix
    noise: Sequence[sympy.Expr] = ()
    """What each state's variance gains in a unit of time, if it is a covariance."""


@dataclass(frozen=True)
class Equations:
    """One phase of a kernel. An expression is its row's value, its rate of change in a flow, or its next in a map."""

    constants: dict[sympy.Symbol, int]
    """The rows of the symbols that stay the same throughout a call ..."""
    variables: dict[sympy.Symbol, int]
    """... and of those that do not."""
    expressions: dict[int, sympy.Expr]
    kind: Literal["values", "flow", "map"]
    carried: Carried | None = None


class Symbols:
    """A system in sympy's terms. Each kind of kernel has a method that makes its phases.

    The last phase of each gives the readings that are formulas, so that a call with no steps brings those up to date.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        # Numbered symbols keep a user's names out of the generated code.
        self.states = _numbered("X", len(dynamics.states) + len(dynamics.random), lanes.STATE, positive=True)
        own, factors = list(self.states)[: len(dynamics.states)], list(self.states)[len(dynamics.states) :]
        parameters = _numbered("p", len(dynamics.parameters), lanes.PARAMETERS, real=True)
        covariates = _numbered("u", len(dynamics.covariates), lanes.COVARIATES, real=True)
        slopes = _numbered("du", len(dynamics.covariates), lanes.COVARIATE_SLOPES, real=True)
        presence = _numbered("w", dynamics.species * dynamics.may_lack_a_species, lanes.PRESENT, real=True)
        time = sympy.Symbol("time", real=True)

        self._may_be_absent = dynamics.states[: len(presence)]
        names = (
            TIME,
            *dynamics.states,
            *dynamics.covariates,
            *dynamics.parameters,
            *map(presence_of, self._may_be_absent),
        )
        symbols = (time, *own, *covariates, *parameters, *presence)
        self.scope: dict[str, Any] = dict(zip(names, symbols, strict=True))
        self.scope |= {name: self.scope[name] * factor for name, factor in zip(dynamics.random, factors, strict=True)}
        for name, text in dynamics.terms:
            self.scope[name] = _expression(parse(text), self.scope)

        # An absent species stands still. As long as it has a chance of 1% to be there, it goes on at its full pace.
        self._moving = [lesser(sympy.Integer(1), 100 * there) for there in presence]
        self._moving += [sympy.Integer(1)] * (len(own) - len(presence)) + [sympy.Integer(0)] * len(factors)
        self.changes = sympy.Matrix([self._change(index) for index in range(len(self.states))])
        self._readings = {
            index: self._among_others(dynamics.counted[index], index) for index in dynamics.behind_formulas
        }

        # The time and the covariates are stepped along with the states, if any formula uses them.
        steady = {self.scope[name]: covariates[self.scope[name]] for name in dynamics.steady}
        self._constants = parameters | slopes | presence | steady
        self._inputs = {each: row for each, row in ({time: lanes.TIME} | covariates).items() if each not in steady}
        used = self.changes.free_symbols.union(*(each.free_symbols for each in self._readings.values()))
        changes = zip((time, *covariates), (sympy.Integer(1), *slopes), strict=True)
        self._input_changes = {symbol: change for symbol, change in changes if symbol in used and symbol not in steady}

    def _among_others(self, text: str, index: int) -> sympy.Expr:
        """A formula of one state, in which any other species may be absent."""
        others = [state for state in self._may_be_absent if state != self._dynamics.states[index]]
        return _expression(self._dynamics.absence.weighed(text, others), self.scope)

    def _change(self, index: int) -> sympy.Expr:
        moving = self._moving[index]
        terms = sympy.Add.make_args(self._among_others(self._dynamics.changes[index][1], index)) if moving != 0 else ()
        standing = (1 - moving) * list(self.states)[index] if self._dynamics.is_map else 0
        return sympy.Add(*(moving * term for term in terms), standing)

    def path(self) -> list[Equations]:
        """The system itself."""
        return [self._stepping(self.states, list(self.changes)), self._reading()]

    def tangent(self) -> list[Equations]:
        """The system, with the derivatives of its state by the starting state."""
        derivatives, rows = self._matrix("d", lanes.SENSITIVITY)
        by_start = _jacobian(self.changes, self.states) * derivatives
        return [self._stepping(self.states | rows, [*self.changes, *by_start]), self._reading()]

    def rough_tangent(self) -> list[Equations]:
        """While the steps last, the derivatives are those of the disturbances."""
        derivatives, rows = self._matrix("d", lanes.SENSITIVITY)
        sizes = [state / unit for state, unit in zip(self.states, self._units, strict=True)]
        factors = {each: sizes[row] for row in range(len(sizes)) for each in derivatives.row(row)}
        carried = Carried(_places(derivatives, rows), self._disturbances(self.changes))
        stepping = replace(self._stepping(self.states, list(self.changes)), carried=carried)
        return [self._rescaling(factors, rows, -1), stepping, self._rescaling(factors, rows, 1), self._reading()]

    def rough_moments(self) -> list[Equations]:
        return self.moments(is_rough=True)

    def moments(self, is_rough: bool = False) -> list[Equations]:
        """The mean and covariance of log abundances under process noise, to first order.

        The mean is carried as an abundance, which spares the kernel an exponential.
        """
        size = len(self.states)
        sigmas = _numbered("sigma", size, lanes.SIGMA)
        individual = sympy.Symbol("individual", positive=True)
        by_chance = [self._births_and_deaths(index, individual) for index in range(size)]
        noise = sympy.diag(*((sigma**2 + by_chance[at]) * self._moving[at] for at, sigma in enumerate(sigmas)))
        constants = sigmas | {individual: lanes.INDIVIDUAL}
        afterwards = [*(self.turnover() if self._dynamics.individuals else ()), self._reading()]
        entries, rows = self._matrix("q", lanes.COVARIANCE)
        covariance = sympy.Matrix(size, size, lambda row, column: entries[min(row, column), max(row, column)])
        upper = [(row, column) for row in range(size) for column in range(row, size)]
        variables = self.states | {entries[at]: rows[entries[at]] for at in upper}
        if self._dynamics.is_map:
            by_log_state = sympy.eye(size) + self.jacobian()
            following = by_log_state * covariance * by_log_state.T + noise
            medians = [each * sympy.exp(-by_chance[at] * self._moving[at] / 2) for at, each in enumerate(self.changes)]
            return [self._stepping(variables, [*medians, *(following[at] for at in upper)], constants), *afterwards]

        units = self._units
        means = self.changes - noise / 2 * sympy.Matrix(list(self.states))
        rates, gains = self._disturbances(means), noise * sympy.diag(*units) ** 2
        if is_rough:
            carried = Carried(_places(covariance, rows), rates, list(gains.diagonal()))
            stepping = replace(self._stepping(self.states, list(means), constants), carried=carried)
        else:
            flow = rates * covariance
            spreading = flow + flow.T + gains
            stepping = self._stepping(variables, [*means, *(spreading[at] for at in upper)], constants)
        factors = {entries[row, column]: units[row] * units[column] for row, column in upper}
        return [self._rescaling(factors, rows, 1), stepping, self._rescaling(factors, rows, -1), *afterwards]

    @property
    def _units(self) -> list[sympy.Expr]:
        """A disturbance is that of a logarithm, times this.

        The logarithm of a state that is fed changes without limit as it rises from 0. So while the steps last, its
        disturbance is that of the abundance itself.
        """
        return [state if index in self._dynamics.fed else sympy.Integer(1) for index, state in enumerate(self.states)]

    def _disturbances(self, changes: sympy.Matrix) -> sympy.Matrix:
        """The rates at which they change."""
        states, per_head = list(self.states), self.per_head
        rates = sympy.Matrix([per_head[at] if unit == 1 else changes[at] for at, unit in enumerate(self._units)])
        return _jacobian(rates, states) * sympy.diag(*(x / unit for x, unit in zip(states, self._units, strict=True)))

    def _rescaling(self, factors: Mapping[Any, sympy.Expr], rows: Mapping[Any, int], power: int) -> Equations:
        changed = {rows[each]: each * factor**power for each, factor in factors.items() if factor != 1}
        return Equations({}, self.states | {each: rows[each] for each in factors}, changed, "values")

    def _births_and_deaths(self, index: int, individual: sympy.Symbol) -> sympy.Expr:
        """The variance that they add to a log abundance in a unit of time. It levels off near a single individual."""
        if index not in self._dynamics.individuals:
            return sympy.Integer(0)
        if self._dynamics.is_map:
            return individual / (self.changes[index] + individual / 2)
        return self._turnover(self.per_head[index]) * individual / (list(self.states)[index] + individual / 4)

    def rates(self) -> list[Equations]:
        """The rates per head, and their derivatives by log abundance. A map's rate is the log of its factor."""
        rows = [*_rows(lanes.RATE, len(self.states)), *self._matrix("j", lanes.JACOBIAN)[1].values()]
        return [self._values(dict(zip(rows, [*self.per_head, *self.jacobian()], strict=True))), self._reading()]

    def parts(self) -> list[Equations]:
        """Of a `Model`: the prey's own growth per head, the predator's rate, and the response."""
        growth = _divide(self.scope[GROWTH], next(iter(self.states)))
        rows = {lanes.OWN_GROWTH: growth, lanes.PREDATOR_RATE: self.per_head[1], lanes.EATEN: self.scope[RESPONSE]}
        return [self._values(rows)]

    def turnover(self) -> list[Equations]:
        """The rates per head, and what they would be if every term of a change, multiplied out, were a gain."""
        sizes = map(self._turnover, self.per_head)
        rows = [*_rows(lanes.RATE, len(self.states)), *_rows(lanes.TURNOVER, len(self.states))]
        return [self._values(dict(zip(rows, [*self.per_head, *sizes], strict=True)))]

    @staticmethod
    def _turnover(rate: sympy.Expr) -> sympy.Expr:
        terms = (part for term in sympy.Add.make_args(rate) for part in _multiplied_out(term))
        return sympy.Add(*(-lesser(term, -term) for term in terms))

    @cached_property
    def per_head(self) -> sympy.Matrix:
        shares = [_divide(change, state) for change, state in zip(self.changes, self.states, strict=True)]
        return sympy.Matrix([sympy.log(each) for each in shares] if self._dynamics.is_map else shares)

    def jacobian(self) -> sympy.Matrix:
        return _jacobian(self.per_head, self.states) * sympy.diag(*self.states)

    def _reading(self) -> Equations:
        expressions = {}
        for index, reading in self._readings.items():
            expressions[lanes.READING + index * lanes.LANES] = reading
            for column, state in enumerate(self.states):
                expressions[lanes.entry(lanes.READING_SLOPES, index, column)] = state * reading.diff(state) / reading
        return self._values(expressions)

    def _matrix(self, prefix: str, section: int) -> tuple[sympy.Matrix, dict[sympy.Symbol, int]]:
        size = len(self.states)
        places = [(row, column) for row in range(size) for column in range(size)]
        rows = {sympy.Symbol(f"{prefix}{row}{column}"): lanes.entry(section, row, column) for row, column in places}
        return sympy.Matrix(size, size, list(rows)), rows

    def _stepping(
        self, variables: dict[Any, int], changes: Sequence[sympy.Expr], constants: dict[Any, int] | None = None
    ) -> Equations:
        is_map = self._dynamics.is_map
        variables = variables | {symbol: self._inputs[symbol] for symbol in self._input_changes}
        of_inputs = [symbol + change if is_map else change for symbol, change in self._input_changes.items()]
        expressions = dict(zip(variables.values(), [*changes, *of_inputs], strict=True))
        still = {symbol: row for symbol, row in variables.items() if expressions[row] == (symbol if is_map else 0)}
        still = still if len(still) < len(variables) else {}
        return Equations(
            self._constants | (constants or {}) | still,
            {symbol: row for symbol, row in variables.items() if symbol not in still},
            {row: each for row, each in expressions.items() if row not in still.values()},
            "map" if is_map else "flow",
        )

    def _values(self, expressions: dict[int, sympy.Expr]) -> Equations:
        return Equations(self._constants, self.states | self._inputs, expressions, "values")


symbols_of = lru_cache(maxsize=4)(Symbols)
_derivative = lru_cache(maxsize=256)(sympy.diff)  # every kind of kernel needs the same few


def _jacobian(expressions: sympy.Matrix, states: Collection[sympy.Symbol]) -> sympy.Matrix:
    return sympy.Matrix([[_derivative(each, state) for state in states] for each in expressions])


def _places(matrix: sympy.Matrix, rows: Mapping[sympy.Symbol, int]) -> list[list[int]]:
    return [[rows[each] for each in row] for row in matrix.tolist()]


def _rows(section: int, count: int) -> range:
    return range(section, section + count * lanes.LANES, lanes.LANES)


def _numbered(prefix: str, count: int, section: int, **assumptions: bool) -> dict[sympy.Symbol, int]:
    return {sympy.Symbol(f"{prefix}{index}", **assumptions): row for index, row in enumerate(_rows(section, count))}


def _expression(formula: Formula, scope: Mapping[str, Any]) -> sympy.Expr:
    value = sympy.sympify(formula.evaluate(scope, _FUNCTIONS))
    numbers = value.atoms(sympy.Float)
    if any(number and not 1e-300 < abs(number) < 1e300 for number in numbers):
        raise InputError(f"the formula {formula.text!r} comes to a number beyond 1e±300; write smaller powers")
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
