"""Carry small disturbances over one step of a path, by the implicit midpoint rule.

If they change at the rates A, a step h multiplies them by N - I, where N = 2 (I - A h/2)⁻¹. That takes one Jacobian
where a Runge-Kutta step takes four, and is of the second order. However fast a disturbance fades, it is stable, and
leaves a covariance at its true resting level.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import add

from simstudy.native.vectors import Value

Row = dict[int, Value]
"""By column, without the entries that are always 0."""


def doubled_inverse(rates: Sequence[Row], step: Value) -> list[Row]:
    """N, by Gauss and Jordan. A step that suits the rates leaves the diagonal large, so no rows are swapped."""
    quarter = step * -0.25
    matrix = [{column: each * quarter for column, each in row.items()} for row in rates]
    for at, row in enumerate(matrix):
        row[at] = row[at] + 0.5 if at in row else step.like(0.5)
    for at, pivots in enumerate(matrix):
        reciprocal = 1 / pivots.pop(at)
        pivots |= {column: each * reciprocal for column, each in pivots.items()} | {at: reciprocal}
        for row in matrix:
            if row is not pivots and at in row:
                factor = row.pop(at)
                for column, pivot in pivots.items():
                    row[column] = row[column] - factor * pivot if column in row else -factor * pivot
    return matrix


def dot(row: Row, vector: Mapping[int, Value] | Sequence[Value], *others: Value) -> Value:
    """The `others` are added."""
    return reduce(add, (*others, *(each * vector[column] for column, each in row.items())))


def less_identity(matrix: Iterable[Row]) -> list[Row]:
    return [row | {at: row[at] - 1} for at, row in enumerate(matrix)]


def next_covariance(
    doubled: Sequence[Row], covariance: Sequence[Sequence[Value]], noise: Row, step: Value
) -> dict[tuple[int, int], Value]:
    """Its upper triangle: (N - I) P (N - I)' + N Q N' h/4, where the noise is the diagonal of Q."""
    factors = less_identity(doubled)
    gathered = {state: each * (step * 0.25) for state, each in noise.items()}
    found = {}
    for row, own in enumerate(factors):
        moved = [dot(own, column) for column in covariance]
        shocks = {state: each * gathered[state] for state, each in doubled[row].items() if state in gathered}
        for column in range(row, len(factors)):
            shared = (each * doubled[column][state] for state, each in shocks.items() if state in doubled[column])
            found[row, column] = dot(factors[column], moved, *shared)
    return found
