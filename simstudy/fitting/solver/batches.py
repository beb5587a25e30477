"""Evaluate many points of the box at once: choose each one's step size, and pack them into blocks."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np

from simstudy.fitting.box import IS_LOG, ROW, WEIGHTS
from simstudy.fitting.legs import SPECIES, begin_leg
from simstudy.fitting.losses.base import RESIDUALS, Batch
from simstudy.fitting.solver.shape_checks import check_evaluation
from simstudy.native.jit import MATRIX, allocating, compiled, helper
from simstudy.native.lanes import (
    JACOBIAN,
    KERNEL,
    LANES,
    RATE,
    aligned,
    entry,
    fill,
    new_block,
    whole_vectors,
)
from simstudy.native.vector_math import exp
from simstudy.util.arrays import Floats, Ints

# The forward-difference step, in coordinates.
NUDGE = 1e-7
FEWEST_LANES = 8  # fewer take hardly less time
_ALIKE = 1.6  # as a factor on the median pace of a block


class Pacing(NamedTuple):
    """How a point's pace follows from its rates."""

    probes: Floats
    """Legs that begin at observed states. A good fit stays near them, and a bad one needs no accuracy."""
    per_rate: float
    """Steps per unit of the fastest rate at any probe."""
    least: float
    most: float
    states: int = 2


class Setup(NamedTuple):
    """All that compiled code needs of a problem, besides its functions."""

    legs: Floats
    cv: float
    axes: Floats
    """Those of the box."""
    outputs: int
    """How many residuals a point has."""
    pacing: Pacing
    is_surveyed: bool = False
    """Whether a descent takes a survey's products in place of the residuals."""
    side_by_side: bool = True
    """Whether the residual function takes its lanes together. If it takes them in turn, each point has its own pace."""


_PACING = numba.types.NamedTuple((MATRIX, numba.float64, numba.float64, numba.float64, numba.int64), Pacing)
# The residual function, the kernel that it calls, the `rates` kernel for the pace, and the rest.
PROBLEM_TYPES = (
    RESIDUALS,
    KERNEL,
    KERNEL,
    numba.types.NamedTuple((MATRIX, numba.float64, MATRIX, numba.int64, _PACING, numba.boolean, numba.boolean), Setup),
)


@helper
def load(axes: Floats, points: Floats, members: Ints, width: int, block: Floats) -> int:
    """Give each member `width` lanes: itself, then one nudge of each coordinate. Return the lanes in use.

    The points are by (coordinate, member).
    """
    used = len(members) * width
    lanes = whole_vectors(used)
    for axis in range(len(axes)):
        row = block[int(axes[axis, ROW]) :]
        fill(row, 0, used, 0.0)
        for other in range(len(axes)):
            weight = axes[axis, WEIGHTS + other]
            if weight == 0:
                continue
            for slot in range(len(members)):
                value = weight * points[other, members[slot]]
                for nudged in range(width):
                    row[np.uint64(slot * width + nudged)] += value
                if width > 1:
                    row[slot * width + other + 1] += NUDGE * weight
        fill(row, used, lanes - used, row[0])
        if axes[axis, IS_LOG]:
            for lane in range(lanes):
                row[lane] = exp(row[lane])
    return lanes


@allocating
def order_by_pace(
    rates: Callable[..., None], setup: Setup, points: Floats, members: Ints, block: Floats, paces: Floats
) -> None:
    """Set each member's pace, and sort the members by it, so that like share a block."""
    axes, (probes, per_rate, least, most, states) = setup.axes, setup.pacing
    fastest = np.empty(LANES)
    for first in range(0, len(members), LANES):
        batch = members[first : first + LANES]
        lanes = load(axes, points, batch, 1, block)
        fill(fastest, 0, lanes, 0.0)
        for probe in range(len(probes)):
            begin_leg(rates, probes, probe, block, lanes, 0.0)
            rates(block, lanes, 1)
            _raise_to_fastest(block, lanes, int(probes[probe, SPECIES]), states, fastest)
        for slot in range(len(batch)):
            pace = per_rate * fastest[slot]
            paces[batch[slot]] = min(pace, most) if pace > least else least
    _sort(members, paces)


@helper
def batch_size(members: Ints, paces: Floats, most: int, least: int) -> int:
    """How many of the first. They all take the steps of the fastest, so a far faster one waits for the next block."""
    size = min(least, len(members))
    while size < min(most, len(members)) and paces[members[size]] <= _ALIKE * paces[members[size // 2]]:
        size += 1
    return size


@helper
def _raise_to_fastest(block: Floats, lanes: int, species: int, states: int, fastest: Floats) -> None:
    """By the sizes of the Jacobian's entries, which bound its eigenvalues."""
    for state in range(states):
        rate, on_itself = block[RATE + state * LANES :], block[entry(JACOBIAN, state, state) :]
        for lane in range(lanes):
            fastest[lane] = max(fastest[lane], abs(rate[lane] + on_itself[lane]))
        for other in range(state if state < species else 0):
            there, back = block[entry(JACOBIAN, state, other) :], block[entry(JACOBIAN, other, state) :]
            for lane in range(lanes):
                fastest[lane] = max(fastest[lane], math.sqrt(abs(there[lane] * back[lane])))


@helper
def _sort(members: Ints, keys: Floats) -> None:
    # Shell's sort: numba takes seconds to compile argsort.
    gap = len(members)
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for index in range(gap, len(members)):
            member = members[index]
            place = index
            while place >= gap and keys[members[place - gap]] > keys[member]:
                members[place] = members[place - gap]
                place -= gap
            members[place] = member


@compiled(MATRIX(*PROBLEM_TYPES, MATRIX), check_evaluation)
def evaluate(
    residuals: Callable[..., None],
    kernel: Callable[..., None],
    rates: Callable[..., None],
    setup: Setup,
    points: Floats,
) -> Floats:
    """From points by (coordinate, point) to their residuals, by (point, output)."""
    legs, cv, axes, outputs, _, _, side_by_side = setup
    count = points.shape[1]
    block = new_block()
    out = aligned(outputs * LANES)
    members = np.empty(count, np.int64)
    paces = aligned(count)
    result = np.empty((count, outputs))
    for member in range(count):
        members[member] = member
    order_by_pace(rates, setup, points, members, block, paces)
    most, least = (LANES, FEWEST_LANES) if side_by_side else (1, 1)
    while len(members):
        batch = members[: batch_size(members, paces, most, least)]
        members = members[len(batch) :]
        lanes = load(axes, points, batch, 1, block)
        residuals(kernel, legs, cv, Batch(block, lanes if side_by_side else 1, paces[batch[-1]], out))
        for slot in range(len(batch)):
            for output in range(outputs):
                result[batch[slot], output] = out[output * LANES + slot]
    return result
