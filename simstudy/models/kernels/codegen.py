"""Write a lane kernel: its phases in turn, each an evaluation, the steps of a map, or classical Runge-Kutta steps.

Each stage of a step is a loop over the lanes. So short a loop lets the processor overlap neighbouring vectors, where
one long chain of dependent operations would stall it. A value that outlives its loop waits in a scratch row.
"""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

import sympy

from simstudy.errors import InputError
from simstudy.models.kernels.equations import Carried, Equations
from simstudy.models.kernels.expressions import Expressions
from simstudy.native import lanes
from simstudy.native.midpoint import dot, doubled_inverse, less_identity, next_covariance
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
    scratch = iter(range(lanes.SCRATCH, lanes.ROWS * lanes.LANES, lanes.LANES))
    own = _Terms(equations.expressions.values(), equations, scratch)
    states = list(equations.variables.values())
    if equations.kind != "flow":
        for rows in _vectors(code, block, used):
            own.prepare(rows)
            for row, value in zip(equations.expressions, own.at(rows, states), strict=True):
                rows[row] = value
        return

    inputs, sums, middles = (_taken(scratch, len(states)) for _ in range(3))
    carrier = _Carrier(equations.carried, equations, scratch) if equations.carried else None
    for rows in _vectors(code, block, used):
        for each in filter(None, (own, carrier)):
            each.prepare(rows)
        for state, at, total in zip(states, inputs, sums, strict=True):
            rows[at] = rows[total] = rows[state]

    for count in code.range(0, steps * len(_WEIGHTS)):
        stage = count & (len(_WEIGHTS) - 1)
        weight, reach = code.choose(stage, _WEIGHTS), code.choose(stage, _REACHES)
        for rows in _vectors(code, block, used):
            slopes, step = own.at(rows, inputs), rows[lanes.STEP]
            totals = [rows[total] + step * weight * slope for total, slope in zip(sums, slopes, strict=True)]
            with code.when(reach.equals(0)):
                for state, middle, so_far in zip(states, middles, totals, strict=True):
                    if carrier:
                        rows[middle] = (rows[state] + so_far) * 0.5
                    rows[state] = so_far
            for slope, so_far, state, at, total in zip(slopes, totals, states, inputs, sums, strict=True):
                rows[total], rows[at] = so_far, rows[state] + step * reach * slope
        if carrier:
            with code.when(reach.equals(0)):
                for rows in _vectors(code, block, used):
                    carrier.carry(rows, middles)


def _taken(scratch: Iterator[int], count: int) -> list[int]:
    rows = list(itertools.islice(scratch, count))
    if len(rows) < count:
        raise InputError("the model's formulas are too long for a kernel; simplify them")
    return rows


class _Terms:
    """Expressions in the symbols of a phase. What depends on its constants alone is prepared once."""

    def __init__(self, expressions: Iterable[sympy.Expr], phase: Equations, scratch: Iterator[int]) -> None:
        self._phase, self._expressions = phase, Expressions(expressions, phase.variables)
        constants = self._expressions.constants
        self._prepared = dict(zip(constants, _taken(scratch, len(constants)), strict=True))

    def prepare(self, rows: Memory) -> None:
        for symbol, value in self._expressions.constant_values(_Read(rows, self._phase.constants), rows[0]).items():
            rows[self._prepared[symbol]] = value

    def at(self, rows: Memory, variables: Sequence[int]) -> list[Value]:
        places = self._phase.constants | self._prepared | dict(zip(self._phase.variables, variables, strict=True))
        return self._expressions.values(_Read(rows, places), rows[0])


class _Read(dict[sympy.Symbol, Value]):
    """The values of symbols, each read from its row when it is first needed."""

    def __init__(self, rows: Memory, places: Mapping[sympy.Symbol, int]) -> None:
        self._rows, self._places = rows, places

    def __missing__(self, symbol: sympy.Symbol) -> Value:
        return self.setdefault(symbol, self._rows[self._places[symbol]])


class _Carrier(_Terms):
    def __init__(self, carried: Carried, phase: Equations, scratch: Iterator[int]) -> None:
        self._rows, self._is_covariance = carried.rows, bool(carried.noise)
        table = [*carried.rates.tolist(), carried.noise]
        self._columns = [[column for column, each in enumerate(row) if each != 0] for row in table]
        super().__init__([each for row in table for each in row if each != 0], phase, scratch)

    def carry(self, rows: Memory, middles: Sequence[int]) -> None:
        values, step = iter(self.at(rows, middles)), rows[lanes.STEP]
        *rates, noise = ({column: next(values) for column in columns} for columns in self._columns)
        doubled, matrix = doubled_inverse(rates, step), [[rows[each] for each in row] for row in self._rows]
        if self._is_covariance:
            for (row, column), value in next_covariance(doubled, matrix, noise, step).items():
                rows[self._rows[row][column]] = value
            return
        for places, factors in zip(self._rows, less_identity(doubled), strict=True):
            for place, by_one_start in zip(places, zip(*matrix, strict=True), strict=True):
                rows[place] = dot(factors, by_one_start)


def _vectors(code: Code, block: Memory, used: Value) -> Iterator[Memory]:
    """Loop over the lanes: as many at a time as the processor takes, and fewer for those that are left."""
    lane = Variable(code.constant(0, INTEGER))
    for width in sorted({widest_vector(), 4, 1}, reverse=True):
        for go_on_if in code.loop():
            go_on_if(lane.now + width <= used)
            yield block.at(lane.now, width=width)
            lane.now += width
