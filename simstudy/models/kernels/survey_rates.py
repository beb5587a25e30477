"""A plain system's changes, and the derivatives of its rates by the coordinates of a search."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from simstudy.models.dynamics import Dynamics
from simstudy.models.kernels.equations import symbols_of
from simstudy.models.kernels.expressions import Expressions, Known
from simstudy.native.midpoint import Row
from simstudy.native.vectors import Value


class SurveyRates:
    """A parameter, or its logarithm, is a weighted sum of the coordinates that it has links to."""

    def __init__(self, dynamics: Dynamics, is_log: Sequence[bool], links: Sequence[tuple[int, int]]) -> None:
        symbols = symbols_of(dynamics)
        self.states = list(symbols.states)
        parameters = [symbols.scope[name] for name in dynamics.parameters]
        weights = sympy.symbols(f"weight:{len(links)}")
        self.given_symbols = [*parameters, *weights]
        rates = symbols.per_head
        by_coordinate = [sympy.zeros(len(self.states), 1) for _ in parameters]
        for (index, axis), weight in zip(links, weights, strict=True):
            scale = parameters[index] if is_log[index] else 1
            # A logarithm's own coordinate has the weight 1.
            by_coordinate[axis] += (
                rates.diff(parameters[index]) * scale * (1 if is_log[index] and index == axis else weight)
            )
        pushes = [each for column in by_coordinate for each in column]
        self.is_zero = [each == 0 for each in pushes]
        self.plain = Expressions(symbols.changes, self.states)
        self.full = Expressions([*symbols.changes, *symbols.jacobian(), *pushes], self.states)

    def given(self, parameters: Sequence[Value], weights: Sequence[Value]) -> "GivenRates":
        known = dict(zip(self.given_symbols, [*parameters, *weights], strict=True))
        return GivenRates(
            self, *(known | each.constant_values(known, parameters[0]) for each in (self.plain, self.full))
        )


@dataclass(frozen=True)
class GivenRates:
    rates: SurveyRates
    for_plain: Known
    for_full: Known

    def changes(self, state: Sequence[Value]) -> list[Value]:
        return self._at(state, self.rates.plain, self.for_plain)

    def with_derivatives(self, state: Sequence[Value]) -> tuple[list[Value], list[Row], list[list[Value | None]]]:
        """The changes, the rates' Jacobian by log abundance, and their derivatives by each coordinate; None for 0."""
        values = self._at(state, self.rates.full, self.for_full)
        size = len(state)
        ends = size + size**2
        pushes = [None if is_zero else value for value, is_zero in zip(values[ends:], self.rates.is_zero, strict=True)]
        jacobian = [dict(enumerate(values[at : at + size])) for at in range(size, ends, size)]
        return values[:size], jacobian, [pushes[at : at + size] for at in range(0, len(pushes), size)]

    def _at(self, state: Sequence[Value], expressions: Expressions, known: Known) -> list[Value]:
        return expressions.values({**known, **dict(zip(self.rates.states, state, strict=True))}, state[0])
