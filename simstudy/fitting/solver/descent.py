"""Descend from many starts side by side. `marquardt` makes the steps, from the products that are gathered here.

A trial point and its forward differences share a block, so one pass gives the cost and the Jacobian. A `survey`, where
there is one, gives them at about a quarter of that cost.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np

from simstudy.fitting.losses.base import Batch
from simstudy.fitting.solver.batches import FEWEST_LANES, NUDGE, PROBLEM_TYPES, Setup, batch_size, load, order_by_pace
from simstudy.fitting.solver.marquardt import (
    COST,
    DAMPING,
    EXPECTED_GAIN,
    HELD,
    MOVING,
    POINT,
    STAGE,
    STOPPED,
    TAKE_STEP,
    sections,
)
from simstudy.fitting.solver.shape_checks import check_descent
from simstudy.fitting.solver.survey import SURVEY, SURVEY_LANES
from simstudy.native.jit import INDICES, MATRIX, VECTOR, compiled, summing
from simstudy.native.lanes import LANES, aligned, new_block
from simstudy.util.arrays import Floats, Ints

NOT_HELD = -1
_FIRST_DAMPING = 0.1
_NEAR_AN_OPTIMUM = 1.0  # a damping that holds a step back as a prior with this precision would


class Starts(NamedTuple):
    """Points in the box, with the state of their descent."""

    points: Floats
    held: Ints
    """For each point, a coordinate that the descent leaves alone."""
    dampings: Floats
    costs: Floats
    """Infinite for a point that cannot be evaluated."""

    @classmethod
    def at(cls, points: Floats, held: Ints | None = None) -> "Starts":
        starts = cls(points.copy(), np.empty(len(points), np.int64), np.empty(len(points)), np.empty(len(points)))
        starts.held[:] = NOT_HELD if held is None else held
        starts.dampings[:] = _FIRST_DAMPING
        starts.costs[:] = np.inf
        return starts

    @classmethod
    def near_optima(cls, points: Floats, values: int, held: Ints | None = None) -> "Starts":
        """Their first steps need not be cautious. `values` is how many the cost is a sum over."""
        starts = cls.at(points, held)
        starts.dampings[:] = min(_FIRST_DAMPING, _NEAR_AN_OPTIMUM / values)
        return starts

    def pick(self, which: Ints) -> "Starts":
        return Starts(self.points[which], self.held[which], self.dampings[which], self.costs[which])

    def part(self, first: int, end: int) -> "Starts":
        """A view: what changes in it changes here."""
        return Starts(self.points[first:end], self.held[first:end], self.dampings[first:end], self.costs[first:end])

    def joined(self, other: "Starts") -> "Starts":
        return Starts(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


class Rules(NamedTuple):
    iterations: int
    tolerance: float
    """A point stops when a step gains less than this share of its cost."""
    softness: float = math.inf
    """Residuals beyond it count by their size, and not by their square."""
    pull: float = 0.0
    """In a survey, the share of each log error by which the path is moved towards the reading."""


_STARTS = numba.types.NamedTuple((MATRIX, INDICES, VECTOR, VECTOR), Starts)
_RULES = numba.types.NamedTuple((numba.int64, numba.float64, numba.float64, numba.float64), Rules)


@summing
def _multiply_out(out: Floats, outputs: int, softness: float, columns: Floats, products: Floats, start: int) -> None:
    """From the residuals of a point and its nudges, in the first lanes of `out`, to a start's products.

    With a finite softness, the loss is linear for residuals beyond it, and weights give least squares its gradient.
    """
    cost = 0.0
    for output in range(np.uint64(outputs)):
        row = output * np.uint64(LANES)
        residual = out[row]
        stretch = 1.0
        weight = 1.0
        if softness < np.inf:
            stretch = math.sqrt(1 + residual * residual / (softness * softness))
            weight = 1 / math.sqrt(stretch)
        cost += 2 * residual * residual / (stretch + 1)
        columns[0, output] = residual * weight
        for column in range(np.uint64(1), np.uint64(len(columns))):
            columns[column, output] = (out[row + column] - residual) * (weight * (1 / NUDGE))
    products[0, start], place = cost, 1
    for first in range(1, len(columns)):
        for second in range(first + 1):
            total = 0.0
            for output in range(columns.shape[1]):
                total += columns[first, output] * columns[second, output]
            products[place, start] = total
            place += 1


@compiled(numba.int64(*PROBLEM_TYPES, SURVEY, TAKE_STEP, _STARTS, _RULES), check_descent)
def descend(
    residuals: Callable[..., None],
    kernel: Callable[..., None],
    rates: Callable[..., None],
    setup: Setup,
    survey: Callable[..., None],
    take_step: Callable[..., None],
    starts: Starts,
    rules: Rules,
) -> int:
    """Move the starts downhill in place, set their costs, and return the number of evaluations."""
    legs, cv, axes, outputs, _, is_surveyed, side_by_side = setup
    count = len(starts.points)
    size = len(axes)
    first_trial, first_product, last_product, rows = sections(size)
    columns = ((count + 7) // 8 | 1) * 8  # an odd number of cache lines, so that the rows do not evict each other
    ledger = aligned(rows * columns).reshape(rows, columns)
    notes = aligned(rows * 8)
    trials, products = ledger[first_trial:first_product], ledger[first_product:last_product]
    block = new_block()
    out = aligned((len(products) if is_surveyed else outputs) * LANES)
    # Padded with zeros to a length that the vector loop covers without a tail.
    jacobian = aligned((size + 1) * ((outputs + 15) // 16 * 16)).reshape(size + 1, (outputs + 15) // 16 * 16)
    queue = np.empty(count, np.int64)
    paces = aligned(count)
    for start in range(count):
        queue[start] = start
        ledger[HELD, start] = starts.held[start]
        ledger[DAMPING, start] = starts.dampings[start]
        ledger[COST, start], ledger[EXPECTED_GAIN, start], ledger[STAGE, start] = np.inf, np.inf, MOVING
        for axis in range(size):
            ledger[POINT + axis, start] = trials[axis, start] = starts.points[start, axis]

    moving, evaluations = count, 0
    for iteration in range(rules.iterations + 1):
        # No step follows the last trial of a start, so its cost is all that is needed. They all get that together.
        is_last = moving == 0 or iteration == rules.iterations
        if is_last:
            moving = 0
            for start in range(count):
                queue[moving] = start
                moving += ledger[STAGE, start] != STOPPED
        members = queue[:moving]
        width = 1 if is_last or is_surveyed else size + 1
        most = SURVEY_LANES if is_surveyed else LANES // width if side_by_side else 1
        least = most if is_surveyed else max(min(FEWEST_LANES // width, most), 1)
        evaluations += len(members) * (1 if is_last else size + 1)
        order_by_pace(rates, setup, trials, members, block, paces)
        waiting = members
        while len(waiting):
            batch = waiting[: batch_size(waiting, paces, most, least)]
            waiting = waiting[len(batch) :]
            lanes = load(axes, trials, batch, width, block)
            pace = paces[batch[-1]]
            if is_surveyed:
                survey(block, lanes, legs, len(legs), axes, pace, rules.softness, rules.pull, out)
                for row in range(len(products)):
                    for slot in range(len(batch)):
                        products[row, np.uint64(batch[slot])] = out[np.uint64(row * LANES + slot)]
            else:
                residuals(kernel, legs, cv, Batch(block, lanes if side_by_side else width, pace, out))
                for slot in range(len(batch)):
                    _multiply_out(out[slot * width :], outputs, rules.softness, jacobian[:width], products, batch[slot])
        if is_last:
            break
        take_step(ledger, columns, axes, size, rules.tolerance, notes)
        moving = 0
        for start in members:
            queue[moving] = start
            moving += ledger[STAGE, start] == MOVING

    for start in range(count):
        is_better = products[0, start] < ledger[COST, start]
        starts.costs[start] = products[0, start] if is_better else ledger[COST, start]
        starts.dampings[start] = ledger[DAMPING, start]
        for axis in range(size):
            starts.points[start, axis] = ledger[(first_trial if is_better else POINT) + axis, start]
    return evaluations
