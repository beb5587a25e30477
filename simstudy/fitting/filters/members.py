"""The members of a cloud. Each is a normal distribution of log abundances, with a weight.

They wait in a table of (row, member), and pass through a block in groups, one in each lane. After a sample they are
renewed in one of two ways. `merge` gives each the mean and the covariance of all, as in Kotecha and Djurić's (2003)
Gaussian particle filter. `resample` copies each by its weight, which keeps any shape and is not smooth.
"""

import math

import numpy as np

from simstudy.native.jit import allocating, helper, summing
from simstudy.native.lanes import JACOBIAN, LANES, MOVE, PRESENT, STATE, aligned, copy_row, covariance_row, entry, fill
from simstudy.native.vector_math import exp, log
from simstudy.util.arrays import Floats

WEIGHT = 0
"""The table's first row. Then come the states, their chances of being there, and their covariances."""
_LEAST_WEIGHT, _NO_VARIANCE = 1e-290, 1e-16


@allocating
def new_table(states: int, members: int) -> Floats:
    rows = 1 + 2 * states + states * (states + 1) // 2
    return aligned(rows * members).reshape(rows, members)


@helper
def _place_in_block(row: int, states: int) -> int:
    if row <= 2 * states:
        return (STATE if row <= states else PRESENT) + (row - 1) % states * LANES
    state, other = 0, row - 1 - 2 * states
    while other > state:
        state += 1
        other -= state
    return covariance_row(state, other)


@helper
def load(table: Floats, group: int, states: int, block: Floats, weights: Floats) -> None:
    copy_row(table[WEIGHT], group * LANES, weights, 0, LANES)
    for row in range(1, len(table)):
        copy_row(table[row], group * LANES, block, _place_in_block(row, states), LANES)


@helper
def store(table: Floats, group: int, states: int, block: Floats, weights: Floats) -> None:
    """A member that has run away loses its weight, and gets numbers that do no harm in a sum."""
    for state in range(states):
        own, variance = block[STATE + state * LANES :], block[covariance_row(state, state) :]
        for lane in range(LANES):
            is_sound = (own[lane] > 0) & (own[lane] < 1e200) & (abs(variance[lane]) < 1e4) & (weights[lane] > 0)
            weights[lane] = weights[lane] if is_sound else 0.0
    copy_row(weights, 0, table[WEIGHT], group * LANES, LANES)
    for row in range(1, len(table)):
        values, stored = block[_place_in_block(row, states) :], table[row, group * LANES :]
        for lane in range(LANES):
            stored[lane] = values[lane] if weights[lane] > 0 else 1.0


@helper
def scatter(drawn: int, states: int, block: Floats, normals: Floats, kept: float) -> None:
    """Move each member of a block to a draw of its first states, each of which has a row of `normals`.

    The other states only go along, as far as they are correlated with those.
    """
    offsets, size = block[MOVE:], math.sqrt(1 - kept)
    for state in range(states):
        fill(offsets, 0, LANES, 0.0)
        for column in range(min(state + 1, drawn)):
            _add_to_root(state, column, block)
            root, own_normals = block[entry(JACOBIAN, state, column) :], normals[column * LANES :]
            for lane in range(LANES):
                offsets[lane] += root[lane] * own_normals[lane]
        own = block[STATE + state * LANES :]
        for lane in range(LANES):
            own[lane] *= exp(size * offsets[lane])
        for other in range(state + 1):
            covariance = block[covariance_row(state, other) :]
            for column in range(min(other + 1, drawn)):
                first, second = block[entry(JACOBIAN, state, column) :], block[entry(JACOBIAN, other, column) :]
                for lane in range(LANES):
                    covariance[lane] -= (1 - kept) * first[lane] * second[lane]


@helper
def _add_to_root(state: int, other: int, block: Floats) -> None:
    """One entry of Cholesky's root of the covariance, in the rows of the Jacobian, which a filter leaves unused."""
    root, pivot = block[entry(JACOBIAN, state, other) :], block[entry(JACOBIAN, other, other) :]
    copy_row(block, covariance_row(state, other), root, 0, LANES)
    for earlier in range(other):
        first, second = block[entry(JACOBIAN, state, earlier) :], block[entry(JACOBIAN, other, earlier) :]
        for lane in range(LANES):
            root[lane] -= first[lane] * second[lane]
    if other == state:
        for lane in range(LANES):
            root[lane] = math.sqrt(root[lane]) if root[lane] > _NO_VARIANCE else 0.0
    else:
        for lane in range(LANES):
            root[lane] = root[lane] / pivot[lane] if pivot[lane] > 0 else 0.0


@summing
def total(values: Floats, count: int) -> float:
    found = 0.0
    for index in range(count):
        found += values[index]
    return found


@summing
def product(first: Floats, second: Floats, count: int) -> float:
    found = 0.0
    for index in range(count):
        found += first[index] * second[index]
    return found


@helper
def summarise(table: Floats, states: int, notes: Floats, block: Floats) -> None:
    """Bring the weights to a sum of 1, and give every lane of the block the cloud's mean and covariance.

    Those of a species are among the members in which it is alive. `notes` has the table's shape.
    """
    weights, count = table[WEIGHT], table.shape[1]
    all_weight = total(weights, count)
    scaling = 1 / all_weight if all_weight > _LEAST_WEIGHT else np.nan
    for member in range(count):
        weights[member] *= scaling
    row = 1 + 2 * states
    for state in range(states):
        own, present = table[1 + state], table[1 + states + state]
        deviations, shares = notes[state], notes[states + state]
        for member in range(count):
            deviations[member] = log(own[member])
        for member in range(count):
            shares[member] = weights[member] * (present[member] + 1e-12)
        alive = total(shares, count)
        mean = product(shares, deviations, count) / alive
        fill(block, STATE + state * LANES, LANES, math.exp(mean))
        fill(block, PRESENT + state * LANES, LANES, min(product(weights, present, count), 1.0))
        for member in range(count):
            shares[member] = math.sqrt(shares[member] * (1 / alive))
            deviations[member] = (deviations[member] - mean) * shares[member]
        for other in range(state + 1):
            within, other_shares = notes[2 * states], notes[states + other]
            for member in range(count):
                within[member] = shares[member] * other_shares[member]
            covariance = product(deviations, notes[other], count) + product(within, table[row], count)
            fill(block, covariance_row(state, other), LANES, covariance)
            row += 1


@helper
def merge(table: Floats, states: int, block: Floats) -> None:
    """Make every member what the block's first lane is."""
    count = table.shape[1]
    fill(table[WEIGHT], 0, count, 1 / count)
    for row in range(1, len(table)):
        fill(table[row], 0, count, block[_place_in_block(row, states)])


@helper
def resample(table: Floats, notes: Floats, uniform: float) -> None:
    """Systematically. The weights have a sum of 1."""
    weights, count = table[WEIGHT], table.shape[1]
    parents, copies = notes[0], notes[1]
    parent, reach = 0, weights[0] * count
    for member in range(count):
        while reach <= member + uniform and parent < count - 1:
            parent += 1
            reach += weights[parent] * count
        parents[member] = parent
    for row in range(1, len(table)):
        values = table[row]
        for member in range(count):
            copies[member] = values[np.uint64(parents[member])]
        copy_row(copies, 0, values, 0, count)
    fill(weights, 0, count, 1 / count if reach > 0 else np.nan)
