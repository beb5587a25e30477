"""A quick, rough look at the log errors of many starts, which is all that the first rounds of a search need.

Each start takes one lane, in single precision where the units allow it. Its path is solved by Runge-Kutta steps. The
path's derivatives by the coordinates go along by the midpoint rule, which is good to about 1%.

A path may be pulled part of the way to each reading. It then cannot drift out of phase or collapse, and a start that is
far from any fit still feels which way to go. A pull of 1 predicts each sample from the one before.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numba
import numpy as np

from simstudy.fitting import legs as columns
from simstudy.fitting.box import HIGH, IS_LOG, LOW, WEIGHTS
from simstudy.models.dynamics import Dynamics
from simstudy.models.kernels import fingerprint
from simstudy.models.solutions.paths import FLOOR
from simstudy.native import lanes
from simstudy.native.elementary import exp, log
from simstudy.native.midpoint import dot, doubled_inverse
from simstudy.native.routine import DOUBLES, Routine, routine_type, widest_vector
from simstudy.native.vectors import DOUBLE, INTEGER, SINGLE, Code, Memory, Value, Variable, where
from simstudy.util.arrays import Floats

if TYPE_CHECKING:
    from simstudy.models.kernels.survey_rates import SurveyRates

SURVEY_LANES = 2 * widest_vector()
# survey(block, lanes, legs, number of legs, axes, pace, softness, pull, out) leaves the products in the rows of out.
SURVEY = routine_type(DOUBLES, numba.int64, DOUBLES, numba.int64, DOUBLES, *[numba.float64] * 3, DOUBLES)
NO_SURVEY = Routine("no_survey", SURVEY, lambda *_: None)

# Up to this logarithm, the fourth power of a number fits into single precision.
_MODERATE = 20.0
_SINGLE_FLOOR = 1e-18


class _Shape(NamedTuple):
    """All of a problem that shapes its survey's code."""

    dynamics: Dynamics
    is_log: tuple[bool, ...]
    """Of each of the system's parameters."""
    links: tuple[tuple[int, int], ...]
    """The parameters and the coordinates that move them."""
    fits_starts: bool
    """Whether the logs of the first abundances are further coordinates."""
    is_single: bool


def survey_for(dynamics: Dynamics, axes: Floats, states: Floats) -> Routine:
    """The system must be plain, and no map. `states` are some that the data have."""
    own = axes[: len(dynamics.parameters)]
    sizes = np.concatenate((own[:, LOW], own[:, HIGH], np.log(states).ravel()))
    links = tuple(zip(*(each.tolist() for each in own[:, WEIGHTS:].nonzero()), strict=True))
    is_log = tuple((own[:, IS_LOG] > 0).tolist())
    return _survey(_Shape(dynamics, is_log, links, len(axes) > len(own), bool(np.abs(sizes).max() < _MODERATE)))


@cache
def _survey(shape: _Shape) -> Routine:
    return Routine(f"survey_{fingerprint(shape)}", SURVEY, lambda *arguments: _write(shape, *arguments))


def _write(shape: _Shape, code: Code, block: Memory, used: Value, legs: Memory, count: Value, *others: Any) -> None:
    from simstudy.models.kernels.survey_rates import SurveyRates  # sympy is slow to import, and a warm run needs none

    axes, pace, softness, pull, out = others
    rates = SurveyRates(shape.dynamics, shape.is_log, shape.links)
    width, element = (2 * widest_vector(), SINGLE) if shape.is_single else (widest_vector(), DOUBLE)
    for first in code.range(0, used, width):
        rows = block.at(first, width=width, element=element)
        path = _Path(code, rates, rows, axes, shape)
        for index in code.range(0, count):
            leg = legs.at(index * columns.COUNT)
            path.follow(leg, pace)
            for species in range(shape.dynamics.species):
                with code.when(leg[columns.LEVEL + species].is_number()):
                    path.take_in(species, leg[columns.LEVEL + species], softness, pull)
        for row, product in enumerate(path.products):
            out.at(first, width=width)[row * lanes.LANES] = product.now


class _Path:
    """The species in a vector of lanes, with the derivatives of their logs by each coordinate."""

    def __init__(self, code: Code, rates: "SurveyRates", rows: Memory, axes: Memory, shape: _Shape) -> None:
        self._code = code
        count = shape.dynamics.species
        self._floor = _SINGLE_FLOOR if shape.is_single else FLOOR
        self._state = [Variable(rows[lanes.STATE + species * lanes.LANES]) for species in range(count)]
        self._zero = rows[lanes.STATE].like(0)
        own = len(shape.is_log)
        size = own + count * shape.fits_starts
        self._derivatives = [
            [Variable(self._zero.like(axis == own + species)) for axis in range(size)] for species in range(count)
        ]
        self.products = [Variable(self._zero) for _ in range((size + 1) * (size + 2) // 2)]
        parameters = [rows[lanes.PARAMETERS + index * lanes.LANES] for index in range(own)]
        weights = [axes[parameter * (WEIGHTS + size) + WEIGHTS + axis] for parameter, axis in shape.links]
        self._rates = rates.given(parameters, [self._zero.like(each) for each in weights])

    def follow(self, leg: Memory, pace: Value) -> None:
        """As `legs.begin_leg` and a kernel do."""
        for species, state in enumerate(self._state):
            state.now *= leg[columns.CARRIED + species]
            with self._code.when(leg[columns.START + species].is_number()):
                state.now = leg[columns.START + species]
                for derivative in self._derivatives[species]:
                    derivative.now = 0
        steps = (leg[columns.DURATION] * pace + (1 - 1e-6)).to(INTEGER)
        step = self._zero.like(leg[columns.DURATION] / steps)
        for _ in self._code.range(0, steps):
            self._step(step)

    def _step(self, step: Value) -> None:
        def ahead(slopes: Sequence[Value], time: Value) -> list[Value]:
            return [state.now + time * slope for state, slope in zip(self._state, slopes, strict=True)]

        half = step * 0.5
        first = self._rates.changes([state.now for state in self._state])
        second = self._rates.changes(ahead(first, half))
        third, jacobian, by_coordinate = self._rates.with_derivatives(ahead(second, half))
        fourth = self._rates.changes(ahead(third, step))
        totals = [k1 + 2 * (k2 + k3) + k4 for k1, k2, k3, k4 in zip(first, second, third, fourth, strict=True)]
        for state, value in zip(self._state, ahead(totals, step * (1 / 6)), strict=True):
            state.now = value

        # The derivatives S become 2 (I - A h/2)⁻¹ (S + B h/2) - S, for rates per head with the derivatives A and B.
        inverse = doubled_inverse(jacobian, step)
        for axis, of_axis in enumerate(zip(*self._derivatives, strict=True)):
            pushes = by_coordinate[axis] if axis < len(by_coordinate) else [None] * len(of_axis)
            pushed = [
                own.now if push is None else own.now + half * push for own, push in zip(of_axis, pushes, strict=True)
            ]
            for own, weights in zip(of_axis, inverse, strict=True):
                own.now = dot(weights, pushed, -own.now)

    def take_in(self, species: int, log_reading: Value, softness: Value, pull: Value) -> None:
        state, derivatives = self._state[species], self._derivatives[species]
        state.now = where(abs(state.now) < self._floor, self._floor, state.now)
        error = log(state.now) - log_reading
        cost = Variable(error * error)
        weight = Variable(error.like(1))
        with self._code.when(softness < math.inf):  # as in the descent's own products
            stretch = (1 + cost.now / (softness * softness)).sqrt()
            cost.now = 2 * cost.now / (stretch + 1)
            weight.now = 1 / stretch
        row = [error, *(each.now for each in derivatives)]
        products = iter(self.products)
        next(products).now += cost.now
        for place, value in enumerate(row[1:], 1):
            weighed = value * weight.now
            for other in row[: place + 1]:
                next(products).now += weighed * other
        with self._code.when(pull > 0):
            state.now *= exp(error * -pull)
            for derivative in derivatives:
                derivative.now *= 1 - pull
