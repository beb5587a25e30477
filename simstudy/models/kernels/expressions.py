"""From sympy's expressions to the arithmetic of a routine."""

import operator
from collections import ChainMap
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import reduce

import sympy
from sympy.codegen.cfunctions import expm1

from simstudy.errors import InputError
from simstudy.native import elementary
from simstudy.native.vectors import Value, lesser

_LONGEST_PRODUCT = 12
_FUNCTIONS: dict[str, Callable[..., Value]] = {
    "lesser": lesser,
    **{name: getattr(elementary, name) for name in ("exp", "expm1", "log", "sin", "cos", "heaviside")},
}

Known = Mapping[sympy.Symbol, Value]


class Expressions:
    """Several that are computed together. What they share is computed once, and what does not vary is kept apart.

    The argument `like` is any value with the type and the lanes that the results are to have.
    """

    def __init__(self, expressions: Iterable[sympy.Expr], variables: Collection[sympy.Symbol]) -> None:
        hoisted: dict[sympy.Expr, sympy.Symbol] = {}
        varying = [_hoist(_with_vector_calls(each), set(variables), hoisted) for each in expressions]
        self.constants = {symbol: part for part, symbol in hoisted.items()}
        self._shared, self._results = sympy.cse(varying, symbols=sympy.numbered_symbols("shared"))

    def constant_values(self, known: Known, like: Value) -> dict[sympy.Symbol, Value]:
        return {symbol: _computed(part, known, like) for symbol, part in self.constants.items()}

    def values(self, known: Known, like: Value) -> list[Value]:
        """`known` must have the constants too."""
        known = ChainMap({}, known)  # type: ignore[arg-type]
        for symbol, part in self._shared:
            known[symbol] = _computed(part, known, like)
        return [_computed(part, known, like) for part in self._results]


def _with_vector_calls(expression: sympy.Expr) -> sympy.Expr:
    """Write general powers with exp and log, and keep 1 - exp(x) accurate for small x."""

    def is_general_power(part: sympy.Expr) -> bool:
        return part.is_Pow and not ((2 * part.exp).is_Integer and abs(part.exp) <= _LONGEST_PRODUCT)

    if expression.has(sympy.exp):
        exponent = sympy.Wild("exponent")
        expression = expression.replace(1 - sympy.exp(exponent), -expm1(exponent), exact=True)
    return expression.replace(
        is_general_power, lambda power: sympy.exp(power.exp * sympy.log(power.base), evaluate=False)
    )


def _hoist(part: sympy.Expr, state: set[sympy.Symbol], constants: dict[sympy.Expr, sympy.Symbol]) -> sympy.Expr:
    """Replace whatever depends on the parameters alone by a constant, computed once."""
    if part.is_Atom:
        return part
    if not part.free_symbols & state:
        return constants.setdefault(part, sympy.Symbol(f"c{len(constants)}"))
    arguments = part.args
    if part.is_Add or part.is_Mul:
        varying, fixed = sympy.sift(arguments, lambda term: bool(term.free_symbols & state), binary=True)
        arguments = (part.func(*fixed), *varying)
    return part.func(*(_hoist(argument, state, constants) for argument in arguments))


def _computed(part: sympy.Expr, known: Known, like: Value) -> Value:
    if part.is_Symbol:
        return known[part]
    if part.is_number and not part.atoms(sympy.Function):
        if not part.is_real:
            raise InputError("the model's formulas divide by zero, or take a root of a negative number; check them")
        return like.like(float(part))
    if part.is_Pow:
        whole, half = divmod(int(abs(2 * part.exp)), 2)
        base = _computed(part.base, known, like)
        if part.exp < 0:  # its other powers can then share the division
            base = 1 / base
        return reduce(operator.mul, [base] * whole + ([base.sqrt()] if half else []))
    arguments = [_computed(each, known, like) for each in part.args]
    if part.is_Add or part.is_Mul:
        return reduce(operator.add if part.is_Add else operator.mul, arguments)
    return _FUNCTIONS[part.func.__name__](*arguments)
