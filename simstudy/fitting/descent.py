"""Bounded Levenberg-Marquardt, from many starts side by side.

A trial point and its forward differences share a block, so one pass gives the cost and the Jacobian.
The damping is a multiple of the cost (Fan and Yuan's rule), which limits the step whatever the scale of
the residuals, and fades as a fit becomes exact.

These problems have long curved valleys, where a good step lands on the wall. So a step that goes uphill
gets one more from where it landed before it is given up: its Jacobian is already paid for.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np

from simstudy.arrays import Floats, Ints
from simstudy.fitting.batches import NUDGE, PROBLEM_TYPES, Setup, load, order_by_pace
from simstudy.fitting.box import HIGH, LOW
from simstudy.fitting.methods.base import Batch
from simstudy.native.jit import INDICES, MATRIX, VECTOR, compiled, helper, summing
from simstudy.native.lanes import LANES, new_block

NOT_HELD = -1
_FIRST_DAMPING = 0.1
_DETOUR_CAUTION = 10.0  # a detour is damped more, so that it heads for the valley floor
_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e7
_LONGEST_STEP = 2.0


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
        held = np.full(len(points), NOT_HELD) if held is None else held.copy()
        return cls(points.copy(), held, np.full(len(points), _FIRST_DAMPING), np.full(len(points), np.inf))

    def pick(self, which: Ints) -> "Starts":
        return Starts(self.points[which], self.held[which], self.dampings[which], self.costs[which])

    def joined(self, other: "Starts") -> "Starts":
        return Starts(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


class Rules(NamedTuple):
    iterations: int
    tolerance: float
    """A point stops when a step gains less than this share of its cost."""
    softness: float = math.inf
    """Residuals beyond it count by their size, and not by their square."""


_STARTS = numba.types.NamedTuple((MATRIX, INDICES, VECTOR, VECTOR), Starts)
_RULES = numba.types.NamedTuple((numba.int64, numba.float64, numba.float64), Rules)


@helper
def _cost(out: Floats, lane: int, softness: float, weights: Floats) -> float:
    """The sum of squares, or with a finite softness a loss that is linear for residuals beyond it.

    Also sets the weights under which least squares has the same gradient.
    """
    total = 0.0
    for output in range(len(weights)):
        square = out[np.uint64(output * LANES + lane)] ** 2
        if softness == np.inf:
            total += square
        else:
            stretch = math.sqrt(1 + square / softness**2)
            total += 2 * square / (stretch + 1)
            weights[output] = 1 / math.sqrt(stretch)
    return total


@summing
def _normal_equations(out: Floats, lane: int, weights: Floats, columns: Floats, normal: Floats) -> None:
    """Fill the lower triangle of [r J]'[r J]: the gradient in column 0, the curvature beside it."""
    for output in range(len(weights)):
        columns[0, output] = out[np.uint64(output * LANES + lane)]
    for column in range(1, len(columns)):
        for output in range(len(weights)):
            columns[column, output] = out[np.uint64(output * LANES + lane + column)]
        for output in range(len(weights)):
            columns[column, output] = (columns[column, output] - columns[0, output]) * weights[output] * (1 / NUDGE)
    for output in range(len(weights)):
        columns[0, output] *= weights[output]
    for row in range(1, len(columns)):
        for column in range(row + 1):
            total = 0.0
            for output in range(columns.shape[1]):
                total += columns[row, output] * columns[column, output]
            normal[row, column] = total


@helper
def _propose(
    normal: Floats, ridge: float, held: int, axes: Floats, point: Floats, trial: Floats, factor: Floats, step: Floats
) -> float:
    """Set `trial` to the damped step within the box, and return the gain that the linear model expects."""
    size = len(axes)
    for row in range(size):
        gradient = normal[row + 1, 0]
        pinned = (
            row == held
            or (point[row] <= axes[row, LOW] and gradient > 0)
            or (point[row] >= axes[row, HIGH] and gradient < 0)
        )
        # Cholesky with reciprocal pivots. A pivot of 0 takes a pinned coordinate out of the system.
        pivot, right = normal[row + 1, row + 1] + ridge, -gradient
        for column in range(row):
            entry = normal[row + 1, column + 1]
            for inner in range(column):
                entry -= factor[row, inner] * factor[column, inner]
            entry *= factor[column, column]
            factor[row, column] = entry
            pivot -= entry * entry
            right -= entry * step[column]
        factor[row, row] = 0.0 if pinned or not pivot > 0 else 1 / math.sqrt(pivot)
        step[row] = right * factor[row, row]
    longest = _LONGEST_STEP
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            step[row] -= factor[column, row] * step[column]
        step[row] *= factor[row, row]
        longest = max(longest, abs(step[row]))
    gain = 0.0
    for row in range(size):
        target = min(max(point[row] + step[row] * (_LONGEST_STEP / longest), axes[row, LOW]), axes[row, HIGH])
        step[row], trial[row] = target - point[row], target
        slope = 2 * normal[row + 1, 0] + normal[row + 1, row + 1] * step[row]
        for column in range(row):
            slope += 2 * normal[row + 1, column + 1] * step[column]
        gain -= slope * step[row]
    return gain


@compiled(numba.int64(*PROBLEM_TYPES, _STARTS, _RULES))
def descend(
    residuals: Callable[..., None],
    kernel: Callable[..., None],
    rates: Callable[..., None],
    setup: Setup,
    starts: Starts,
    rules: Rules,
) -> int:
    """Move the starts downhill in place, set their costs, and return the number of evaluations."""
    legs, cv, axes, outputs, _ = setup
    points, held, dampings, costs = starts
    iterations, tolerance, softness = rules
    count, size = len(points), len(axes)
    width = size + 1
    block, out = new_block(), np.empty(outputs * LANES)
    # Padded with zeros to a length that the vector loop covers without a tail.
    columns = np.zeros((width, (outputs + 15) // 16 * 16))
    weights, factor, step = np.ones(outputs), np.empty((size, size)), np.empty(size)
    normals, detour_normal = np.empty((count, width, width)), np.empty((width, width))
    trials, expected, paces = points.copy(), np.empty(count), np.empty(count)
    queue, on_detour = np.arange(count), np.zeros(count, np.bool_)
    moving, evaluations = count, 0
    for start in range(count):
        costs[start], expected[start] = np.inf, np.inf

    for iteration in range(iterations + 1):
        members = queue[:moving]
        evaluations += moving * width
        order_by_pace(rates, setup, trials, members, block, paces)
        moving = 0
        for first in range(0, len(members), LANES // width):
            batch = members[first : first + LANES // width]
            lanes = load(axes, trials, batch, width, block)
            residuals(kernel, legs, cv, Batch(block, lanes, paces[batch[-1]], out))
            for slot in range(len(batch)):
                start = batch[slot]
                point, trial = points[start], trials[start]
                cost = _cost(out, slot * width, softness, weights)
                gain = costs[start] - cost
                was_detour, on_detour[start] = on_detour[start], False
                # Each `continue` below retires the start: it does not join the queue again.
                if gain > 0:
                    costs[start] = cost
                    for axis in range(size):
                        point[axis] = trial[axis]
                    if iteration:  # Nielsen's update, by how well the gain was foreseen
                        surprise = 2 * gain / expected[start] - 1
                        dampings[start] = max(dampings[start] * max(1 - surprise**3, 0.2), _LEAST_DAMPING)
                    if max(gain, expected[start]) < tolerance * cost or iteration == iterations:
                        continue
                    _normal_equations(out, slot * width, weights, columns, normals[start])
                elif iteration == 0 or expected[start] < 0.1 * tolerance * costs[start]:
                    continue
                else:  # uphill: try a detour, or else a shorter step from where it was
                    if not was_detour and cost < np.inf:
                        _normal_equations(out, slot * width, weights, columns, detour_normal)
                        ridge = _DETOUR_CAUTION * dampings[start] * cost
                        on_detour[start] = (
                            _propose(detour_normal, ridge, held[start], axes, trial, trial, factor, step) > -gain
                        )
                    if not on_detour[start]:
                        dampings[start] *= 6
                while not on_detour[start] and dampings[start] < _MOST_DAMPING:
                    ridge = dampings[start] * costs[start]
                    expected[start] = _propose(normals[start], ridge, held[start], axes, point, trial, factor, step)
                    if expected[start] > 0:
                        break
                    dampings[start] *= 6  # the box cut the step into an uphill one
                if dampings[start] < _MOST_DAMPING:
                    queue[moving] = start
                    moving += 1
        if moving == 0:
            break
    return evaluations
