"""One step of bounded Levenberg-Marquardt, for many starts side by side.

The damping is a multiple of the cost (Fan and Yuan's rule), which limits the step whatever the scale of
the residuals, and fades as a fit becomes exact.

These problems have long curved valleys, where a good step lands on the wall. So a step that goes uphill
gets one more from where it landed before it is given up: its Jacobian is already paid for.
"""

import math
from dataclasses import dataclass
from typing import Any

import numba
from numba.extending import register_jitable

from simstudy.fitting.box import HIGH, LOW, WEIGHTS
from simstudy.native.routine import DOUBLES, Routine, routine_type, widest_vector
from simstudy.native.vectors import Code, Memory, Value, Variable, greater, lesser, where

# The first rows of the ledger, which has a column for each start. `sections` gives the others.
COST, DAMPING, EXPECTED_GAIN, HELD, STAGE, _IS_ON_DETOUR, POINT = range(7)
STOPPED, MOVING, _AT_ITS_LAST_TRIAL = 0.0, 1.0, 2.0

_DETOUR_CAUTION = 10.0  # a detour is damped more, so that it heads for the valley floor
_LEAST_DAMPING, _MOST_DAMPING, _AFTER_A_MISS = 1e-9, 1e7, 6
_LONGEST_STEP = 2.0


def _sections(size: Any) -> tuple[Any, Any, Any, Any]:
    """The rows at which the trial points begin, their products, those of the points, and the end.

    The products are the lower triangle of [r J]'[r J], row by row, for residuals r and their Jacobian J. So the cost
    comes first, and each later row has a coordinate's gradient, and then its curvatures.
    """
    triangle = ((size + 1) * (size + 2)) >> 1
    return POINT + size, POINT + 2 * size, POINT + 2 * size + triangle, POINT + 2 * size + 2 * triangle


sections = register_jitable(_sections)


def _row_of(products: Memory, axis: Value) -> Memory:
    """A coordinate's curvatures. Its gradient stands before them, at -1."""
    return products.at((((axis + 1) * (axis + 2)) >> 1) + 1)


@dataclass(frozen=True)
class _Starts:
    """As many as a vector holds."""

    code: Code
    ledger: Memory
    axes: Memory
    size: Value
    notes: Memory

    def edges(self, axis: Value) -> tuple[Value, Value]:
        row = self.axes.at(axis * (WEIGHTS + self.size))
        return row[LOW], row[HIGH]

    def propose(self, products: Memory, ridge: Value, origin: Memory, trial: Memory, wanted: Value) -> Value:
        """Where `wanted`, set the trial to the damped step within the box. Return the gain that is expected of it."""
        code, step = self.code, self.notes
        shortening = self._solve(products, ridge, origin)
        gain = Variable(ridge.like(0))
        for axis in code.range(0, self.size):
            (low, high) = self.edges(axis)
            curvatures = _row_of(products, axis)
            start = origin[axis]
            target = lesser(greater(start + step[axis] * shortening, low), high)
            step[axis] = target - start
            trial[axis] = where(wanted, target, trial[axis])
            slope = Variable(curvatures[-1] + curvatures[axis] * step[axis] * 0.5)
            for other in code.range(0, axis):
                slope.now += curvatures[other] * step[other]
            gain.now -= 2 * slope.now * step[axis]
        return gain.now

    def _solve(self, products: Memory, ridge: Value, origin: Memory) -> Value:
        """Leave the step in the notes, and return the factor that keeps it from being too long.

        It is Cholesky's method with reciprocal pivots. A pivot of 0 takes a pinned coordinate out of the system.
        """
        code = self.code
        step = self.notes
        factor = self.notes.at(self.size)
        for axis in code.range(0, self.size):
            curvatures = _row_of(products, axis)
            own = _row_of(factor, axis)
            (low, high) = self.edges(axis)
            gradient = curvatures[-1]
            is_pinned = ((origin[axis] <= low) & (gradient > 0)) | ((origin[axis] >= high) & (gradient < 0))
            is_pinned |= self.ledger[HELD].equals(axis)
            pivot = Variable(curvatures[axis] + ridge)
            right = Variable(-gradient)
            for other in code.range(0, axis):
                entry = Variable(curvatures[other])
                others = _row_of(factor, other)
                for inner in code.range(0, other):
                    entry.now -= own[inner] * others[inner]
                own[other] = entry.now * others[other]
                pivot.now -= own[other] * own[other]
                right.now -= own[other] * step[other]
            own[axis] = where(~is_pinned & (pivot.now > 0), 1 / pivot.now.sqrt(), 0)
            step[axis] = right.now * own[axis]
        longest = Variable(ridge.like(_LONGEST_STEP))
        for done in code.range(0, self.size):
            axis = self.size - 1 - done
            step[axis] = length = step[axis] * _row_of(factor, axis)[axis]
            for other in code.range(0, axis):
                step[other] -= _row_of(factor, axis)[other] * length
            longest.now = greater(abs(length), longest.now)
        return _LONGEST_STEP / longest.now

    def take_step(self, tolerance: Value) -> None:
        """Keep each trial that went downhill, and make the next one."""
        code, ledger = self.code, self.ledger
        first_trial, first_fresh, first_kept, _ = _sections(self.size)
        point, trial, fresh, kept = map(ledger.at, (POINT, first_trial, first_fresh, first_kept))
        is_moving = ledger[STAGE].equals(MOVING)
        cost = fresh[0]
        expected = ledger[EXPECTED_GAIN]
        gain = ledger[COST] - cost
        is_better = is_moving & (gain > 0)
        ledger[COST] = where(is_better, cost, ledger[COST])
        for source, target, rows in ((trial, point, self.size), (fresh, kept, first_kept - first_fresh)):
            for row in code.range(0, rows):
                target[row] = where(is_better, source[row], target[row])

        # Nielsen's update, by how well the gain was foreseen.
        surprise = 2 * gain / expected - 1
        damping = Variable(ledger[DAMPING])
        eased = greater(damping.now * greater(1 - surprise * surprise * surprise, 0.2), _LEAST_DAMPING)
        damping.now = where(is_better & (expected < math.inf), eased, damping.now)
        is_done = where(is_better, greater(gain, expected), 10 * expected) < tolerance * ledger[COST]
        is_moving &= ~is_done & (ledger[COST] < math.inf)

        is_uphill = is_moving & ~is_better
        on_detour = Variable(is_uphill & (cost < math.inf) & ledger[_IS_ON_DETOUR].equals(0))
        with code.when(on_detour.now.any()):
            on_detour.now &= (
                self.propose(fresh, _DETOUR_CAUTION * damping.now * cost, trial, trial, on_detour.now) > -gain
            )
        damping.now = where(is_uphill & ~on_detour.now, damping.now * _AFTER_A_MISS, damping.now)

        is_waiting = Variable(is_moving & ~on_detour.now)
        for go_on_if in code.loop():
            is_waiting.now &= damping.now < _MOST_DAMPING
            go_on_if(is_waiting.now.any())
            promise = self.propose(kept, damping.now * ledger[COST], point, trial, is_waiting.now)
            ledger[EXPECTED_GAIN] = where(is_waiting.now, promise, ledger[EXPECTED_GAIN])
            is_waiting.now &= ~(promise > 0)  # the box cut the step into an uphill one
            damping.now = where(is_waiting.now, damping.now * _AFTER_A_MISS, damping.now)
        ledger[DAMPING] = damping.now
        ledger[_IS_ON_DETOUR] = where(on_detour.now, cost.like(1), 0)
        # A step that has little left to gain ends the descent, unless it is short only because the last one missed.
        is_nearly_done = is_better & (ledger[EXPECTED_GAIN] < tolerance * ledger[COST])
        going_on = where(is_nearly_done, cost.like(_AT_ITS_LAST_TRIAL), MOVING)
        stage = where(is_moving & (damping.now < _MOST_DAMPING), going_on, STOPPED)
        ledger[STAGE] = where(ledger[STAGE].equals(MOVING), stage, ledger[STAGE])


def _write(
    code: Code, ledger: Memory, columns: Value, axes: Memory, size: Value, tolerance: Value, notes: Memory
) -> None:
    """The columns are a multiple of 8. The notes have room for 8 more of them."""
    width = widest_vector()
    for first in code.range(0, columns, width):
        own = ledger.at(first, width=width, stride=columns)
        with code.when(own[STAGE].equals(MOVING).any()):
            _Starts(code, own, axes, size, notes.at(0, width=width, stride=width)).take_step(tolerance)


TAKE_STEP = routine_type(DOUBLES, numba.int64, DOUBLES, numba.int64, numba.float64, DOUBLES)
take_step = Routine("marquardt", TAKE_STEP, _write)
