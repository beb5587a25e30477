"""Write a lane kernel: its phases in turn, each an evaluation, the steps of a map, or classical Runge-Kutta steps.

Each stage of a step is a loop over the lanes. So short a loop lets the processor overlap neighbouring vectors, where
one long chain of dependent operations would stall it. A value that outlives its loop waits in a scratch row.
"""

import itertools
from collections.abc import Iterator, Sequence

from simstudy.errors import InputError
from simstudy.models.kernels.equations import Equations
from simstudy.models.kernels.expressions import Expressions
from simstudy.native import lanes
from simstudy.native.routine import widest_vector
from simstudy.native.vectors import INTEGER, Code, Memory, Value, Variable

# Each stage's weight in the step, and how far into the step the next stage looks.
_WEIGHTS, _REACHES = (1 / 6, 1 / 3, 1 / 3, 1 / 6), (0.5, 0.5, 1.0, 0.0)


def write_kernel(phases: Sequence[Equations], code: Code, block: Memory, used: Value, steps: Value) -> None:
    for equations in phases:
        if equations.kind == "map":
            # A map has a step of its own, so only the time that the caller's steps add up to counts.
            for _ in code.range(0, (block[lanes.STEP] * steps + 0.5).to(INTEGER)):
                _write_phase(equations, code, block, used, steps)
        elif equations.expressions:
            _write_phase(equations, code, block, used, steps)


def _write_phase(equations: Equations, code: Code, block: Memory, used: Value, steps: Value) -> None:
    is_differential = equations.kind == "flow"
    expressions = Expressions(equations.expressions.values(), equations.variables)
    spare = itertools.count(lanes.SCRATCH, lanes.LANES)
    constants = equations.constants | {symbol: next(spare) for symbol in expressions.constants}
    inputs, sums = ([next(spare) for _ in equations.variables] for _ in range(2))
    if next(spare) > lanes.ROWS * lanes.LANES:
        raise InputError("the model's formulas are too long for a kernel; simplify them")
    states = list(equations.variables.values())

    def evaluate(rows: Memory, variables: Sequence[int]) -> list[Value]:
        places = constants | dict(zip(equations.variables, variables, strict=True))
        return expressions.values({symbol: rows[row] for symbol, row in places.items()}, rows[lanes.STEP])

    for rows in _vectors(code, block, used):
        given = {symbol: rows[row] for symbol, row in equations.constants.items()}
        for symbol, value in expressions.constant_values(given, rows[lanes.STEP]).items():
            rows[constants[symbol]] = value
        if is_differential:
            for state, at, total in zip(states, inputs, sums, strict=True):
                rows[at] = rows[total] = rows[state]
        else:
            for row, value in zip(equations.expressions, evaluate(rows, states), strict=True):
                rows[row] = value
    if not is_differential:
        return

    for count in code.range(0, steps * len(_WEIGHTS)):
        stage = count & (len(_WEIGHTS) - 1)
        weight, reach = code.choose(stage, _WEIGHTS), code.choose(stage, _REACHES)
        for rows in _vectors(code, block, used):
            step = rows[lanes.STEP]
            slopes = [step * slope for slope in evaluate(rows, inputs)]
            totals = [rows[total] + weight * slope for total, slope in zip(sums, slopes, strict=True)]
            with code.when(reach.equals(0)):
                for state, so_far in zip(states, totals, strict=True):
                    rows[state] = so_far
            for slope, so_far, state, at, total in zip(slopes, totals, states, inputs, sums, strict=True):
                rows[total], rows[at] = so_far, rows[state] + reach * slope


def _vectors(code: Code, block: Memory, used: Value) -> Iterator[Memory]:
    """Loop over the lanes: as many at a time as the processor takes, and fewer for those that are left."""
    lane = Variable(code.constant(0, INTEGER))
    for width in sorted({widest_vector(), 4, 1}, reverse=True):
        for go_on_if in code.loop():
            go_on_if(lane.now + width <= used)
            yield block.at(lane.now, width=width)
            lane.now += width
