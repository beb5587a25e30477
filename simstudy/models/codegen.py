"""Python source for a lane kernel: one classical Runge-Kutta step after another, or one evaluation.

The work of a step is a straight line of assignments, cut into several loops over the lanes. Short
loops let the processor overlap neighbouring lanes, where one long chain of dependent operations would
stall it. A value that outlives its loop waits in a scratch row of the block.
"""

import itertools
import re
from collections.abc import Iterator

import sympy
from sympy.codegen.cfunctions import expm1

from simstudy.errors import InputError
from simstudy.models.equations import Equations
from simstudy.native import lanes

_HEADER = """\
from math import sqrt

from simstudy.native.vector_math import cos, exp, expm1, heaviside, lesser, log, sin


def kernel(block, lanes, steps):
"""
_SLOW_CALLS = (sympy.exp, expm1, sympy.log, sympy.sin, sympy.cos)
_LONGEST_PRODUCT = 12
_VARIABLE = re.compile(r"\b[A-Za-z_]\w*\b(?!\()")
# Each stage's weight in the step, and how far into the step the next stage looks.
_STAGES = ((1, "0.5 * step"), (2, "0.5 * step"), (2, "step"), (1, None))

Assignment = tuple[str, str]
Loop = list[Assignment]


def kernel_source(equations: Equations) -> str:
    constants: dict[sympy.Expr, sympy.Symbol] = {}
    expressions = [
        _hoist(_with_vector_calls(expression), set(equations.variables), constants)
        for expression in equations.expressions.values()
    ]
    setup = [[(str(symbol), _text(value)) for value, symbol in constants.items()]]
    results = [f"result{row}" for row in equations.expressions]
    if equations.differential:
        body = _runge_kutta(expressions, list(equations.variables), results)
    else:
        body, values = _evaluation(expressions, {}, "v")
        body[-1] += zip(results, values, strict=True)

    rows = {str(symbol): row for symbol, row in (equations.constants | equations.variables).items()}
    rows |= {"step": lanes.STEP, **dict(zip(results, equations.expressions, strict=True))}
    _add_spare_rows(rows, setup + body)
    lines = [*_loop_lines(setup, rows), "for _ in range(steps):"]
    lines += (f"    {line}" for line in _loop_lines(body, rows))
    return _HEADER + "".join(f"    {line}\n" for line in lines)


def _with_vector_calls(expression: sympy.Expr) -> sympy.Expr:
    """Write general powers with exp and log, and keep 1 - exp(x) accurate for small x."""

    def is_general_power(part: sympy.Expr) -> bool:
        return part.is_Pow and not ((2 * part.exp).is_Integer and abs(part.exp) <= _LONGEST_PRODUCT)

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


def _evaluation(
    expressions: list[sympy.Expr], inputs: dict[sympy.Symbol, sympy.Symbol], prefix: str
) -> tuple[list[Loop], list[str]]:
    """Loops that prepare the expressions, one for each slow call, and the text of each expression."""
    symbols = sympy.numbered_symbols(prefix)
    expressions = [expression.xreplace(inputs) for expression in expressions]
    loops: list[Loop] = []
    while calls := sympy.Tuple(*expressions).atoms(*_SLOW_CALLS):
        innermost = min(calls, key=lambda call: (len(call.atoms(*_SLOW_CALLS)), str(call)))
        symbol = next(symbols)
        loops.append([(str(symbol), _text(innermost))])
        expressions = [expression.xreplace({innermost: symbol}) for expression in expressions]
    shared, reduced = sympy.cse(expressions, symbols=symbols)
    loops.append([(str(symbol), _text(value)) for symbol, value in shared])
    return loops, [_text(expression) for expression in reduced]


def _runge_kutta(expressions: list[sympy.Expr], state: list[sympy.Symbol], results: list[str]) -> list[Loop]:
    loops: list[Loop] = []
    inputs: dict[sympy.Symbol, sympy.Symbol] = {}
    for stage, (weight, reach) in enumerate(_STAGES):
        stage_loops, slopes = _evaluation(expressions, inputs, f"v{stage}_")
        loops += stage_loops
        inputs = {symbol: sympy.Symbol(f"{symbol}_next{stage}") for symbol in state}
        for symbol, slope, result in zip(state, slopes, results, strict=True):
            name = f"{symbol}_slope{stage}"
            total = f"{symbol}_sum{stage - 1} + {weight} * {name}" if stage else name
            loops[-1].append((name, slope))
            if reach:
                loops[-1] += ((f"{symbol}_sum{stage}", total), (str(inputs[symbol]), f"{symbol} + {reach} * {name}"))
            else:
                loops[-1].append((result, f"{symbol} + (1 / 6) * step * ({total})"))
    return loops


def _text(part: sympy.Expr) -> str:
    if part.is_Symbol:
        return str(part)
    if part.is_number and not part.atoms(sympy.Function):
        if not part.is_real:
            raise InputError("the model's formulas divide by zero, or take a root of a negative number; check them")
        return f"({float(part)!r})"
    if part.is_Add or part.is_Mul:
        return "(" + (" + " if part.is_Add else " * ").join(map(_text, part.args)) + ")"
    if part.is_Pow:
        whole, half = divmod(int(abs(2 * part.exp)), 2)
        base = _text(part.base)
        product = " * ".join([base] * whole + [f"sqrt({base})"] * half)
        return f"({product})" if part.exp > 0 else f"(1.0 / ({product}))"
    return f"{part.func.__name__}({', '.join(map(_text, part.args))})"


def _needs(loop: Loop) -> list[str]:
    """The variables that a loop reads but does not compute."""
    computed = {name for name, _ in loop}
    return sorted({name for _, text in loop for name in _VARIABLE.findall(text)} - computed)


def _add_spare_rows(rows: dict[str, int], loops: list[Loop]) -> None:
    spare = itertools.count(lanes.SCRATCH, lanes.LANES)
    for name in itertools.chain.from_iterable(map(_needs, loops)):
        if name not in rows:
            rows[name] = next(spare)
    if next(spare) > lanes.ROWS * lanes.LANES:
        raise InputError("the model's formulas are too long for a kernel; simplify them")


def _loop_lines(loops: list[Loop], rows: dict[str, int]) -> Iterator[str]:
    for loop in filter(None, loops):
        yield "for lane in range(lanes):"
        yield from (f"    {name} = block[{rows[name]} + lane]" for name in _needs(loop))
        yield from (f"    {name} = {text}" for name, text in loop)
        yield from (f"    block[{rows[name]} + lane] = {name}" for name, _ in loop if name in rows)
