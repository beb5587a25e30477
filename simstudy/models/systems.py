"""The equations that a model's kernels solve, derived symbolically from its formulas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from simstudy.errors import InputError
from simstudy.models.formula import MOST_EXPONENT, parse
from simstudy.models.model import RESPONSE, STATE, Model
from simstudy.models.web import HIDDEN, TIME, Web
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
    "exp": sympy.exp,
    "log": sympy.log,
    "sqrt": sympy.sqrt,
    "min": lesser,
    "max": lambda first, second: -lesser(-first, -second),
}
N, P = sympy.symbols(STATE, positive=True)
_STATE_ROWS = {N: lanes.PREY, P: lanes.PREDATOR}
_DERIVATIVE_ROWS = [lanes.DERIVATIVES + index * lanes.LANES for index in range(4)]


@dataclass(frozen=True)
class System:
    """Expressions by the block row that they belong to, and the row of each symbol in them.

    If `differential`, an expression is its row's rate of change; otherwise it is the row's value.
    """

    parameters: dict[sympy.Symbol, int]
    state: dict[sympy.Symbol, int]
    expressions: dict[int, sympy.Expr]
    differential: bool


def path(model: Model) -> System:
    """The model itself."""
    parameters, change = _equations(model)
    return System(parameters, _STATE_ROWS, dict(zip(_STATE_ROWS.values(), change, strict=True)), True)


def tangent(model: Model) -> System:
    """The model, with the derivatives of its state by the starting state."""
    parameters, change = _equations(model)
    derivatives = sympy.Matrix(2, 2, sympy.symbols("d:4"))
    state = _STATE_ROWS | dict(zip(derivatives, _DERIVATIVE_ROWS, strict=True))
    changes = [*change, *(change.jacobian([N, P]) * derivatives)]
    return System(parameters, state, dict(zip(state.values(), changes, strict=True)), True)


def moments(model: Model) -> System:
    """The mean and covariance of log abundances under process noise, to first order.

    The mean is carried as an abundance, which spares the kernel an exponential.
    """
    parameters, change = _equations(model)
    sigma, prey, both, predator = sympy.symbols("sigma q:3")
    covariance = sympy.Matrix([[prey, both], [both, predator]])
    flow = _by_log_abundance(_per_capita(change)) * covariance
    spreading = flow + flow.T + sigma**2 * sympy.eye(2)
    changes = [*(change - sigma**2 / 2 * sympy.Matrix([N, P])), spreading[0, 0], spreading[0, 1], spreading[1, 1]]
    state = _STATE_ROWS | dict(zip((prey, both, predator), _DERIVATIVE_ROWS, strict=False))
    return System(parameters | {sigma: lanes.SIGMA}, state, dict(zip(state.values(), changes, strict=True)), True)


def rates(model: Model) -> System:
    """The per-capita rates, and their derivatives by log abundance."""
    parameters, change = _equations(model)
    values = [*_per_capita(change), *_by_log_abundance(_per_capita(change))]
    rows = [lanes.PREY_RATE, lanes.PREDATOR_RATE, *_DERIVATIVE_ROWS]
    return System(parameters, _STATE_ROWS, dict(zip(rows, values, strict=True)), False)


def parts(model: Model) -> System:
    """The prey's own growth per head, the predator's rate, and the response."""
    symbols = _symbols(model.parameters)
    scope = symbols | dict(zip(STATE, (N, P), strict=True))
    scope[RESPONSE] = _expression(model.response, scope)
    values = {
        lanes.PREY_RATE: _divide(_expression(model.growth, scope), N),
        lanes.PREDATOR_RATE: _per_capita(_change(model, scope))[1],
        lanes.EATEN: scope[RESPONSE],
    }
    return System(_rows(symbols), _STATE_ROWS, values, False)


def web_rates(web: Web) -> System:
    """The per-capita rates of all three species."""
    symbols, added = _symbols(web.parameters), web.complication
    hidden, time = sympy.symbols((HIDDEN, TIME), positive=True)
    scope = symbols | dict(zip((*STATE, HIDDEN, TIME), (N, P, hidden, time), strict=True))
    scope |= {name: _expression(text, scope) for name, text in web.varying.items()}
    prey, predator = _per_capita(_change(web.model, scope))
    values = {
        lanes.PREY_RATE: prey + _expression(added.prey, scope),
        lanes.PREDATOR_RATE: predator + _expression(added.predator, scope),
        lanes.HIDDEN_RATE: _expression(added.hidden, scope),
    }
    return System(_rows(symbols), _STATE_ROWS | {hidden: lanes.HIDDEN, time: lanes.TIME}, values, False)


def _per_capita(change: sympy.Matrix) -> sympy.Matrix:
    return sympy.Matrix([_divide(change[0], N), _divide(change[1], P)])


def _by_log_abundance(values: sympy.Matrix) -> sympy.Matrix:
    return values.jacobian([N, P]) * sympy.diag(N, P)


def _equations(model: Model) -> tuple[dict[sympy.Symbol, int], sympy.Matrix]:
    symbols = _symbols(model.parameters)
    return _rows(symbols), _change(model, symbols | dict(zip(STATE, (N, P), strict=True)))


def _symbols(names: tuple[str, ...]) -> dict[str, sympy.Symbol]:
    # Numbered symbols keep a user's names out of the generated code.
    return {name: sympy.Symbol(f"p{index}", real=True) for index, name in enumerate(names)}


def _rows(symbols: dict[str, sympy.Symbol]) -> dict[sympy.Symbol, int]:
    return {symbol: lanes.PARAMETERS + index * lanes.LANES for index, symbol in enumerate(symbols.values())}


def _expression(text: str, scope: Mapping[str, Any]) -> sympy.Expr:
    value = sympy.sympify(parse(text).evaluate(scope, _FUNCTIONS))
    numbers = value.atoms(sympy.Float)
    if any(number and not 1e-300 < abs(number) < 1e300 for number in numbers):
        raise InputError(f"the formula {text!r} comes to a number beyond 1e±300; write smaller powers")
    # Fractions let terms cancel. But a large one in an exponent would have its power written out.
    powers = [each.exp for each in value.atoms(sympy.Pow, sympy.exp)]
    large = {number for each in powers for number in each.atoms(sympy.Float) if abs(number) > MOST_EXPONENT}
    return value.xreplace({number: sympy.Rational(str(number)) for number in numbers - large})


def _change(model: Model, scope: dict[str, Any]) -> sympy.Matrix:
    scope = scope | {RESPONSE: _expression(model.response, scope)}
    growth, eaten, reproduction, mortality = (_expression(text, scope) for text in model.formulas)
    return sympy.Matrix([growth - eaten * P, reproduction * P - mortality * P])


def _divide(total: sympy.Expr, abundance: sympy.Symbol) -> sympy.Expr:
    """Term by term, so that the abundance cancels and the rate stays finite as it vanishes."""
    return sympy.Add(*(term / abundance for term in sympy.Add.make_args(total)))
