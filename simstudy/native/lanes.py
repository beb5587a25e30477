"""The block: many copies of one small problem, laid out so that loops over them vectorise.

A block is a flat array of rows with LANES values each, one for each copy. `block[STATE + lane]` is
the first state in that lane. The offsets are constants, so LLVM can prove that rows never overlap.

Each section below has one meaning, and room for the largest system. A system's states, covariates and
parameters take the rows of their sections in order; `models/kernels/equations.py` hands them out.
"""

import itertools

import numba
import numpy as np
from numba.extending import register_jitable

from simstudy.native.jit import allocating, helper, inlined
from simstudy.native.routine import DOUBLES, routine_type
from simstudy.native.shapes import at_least, check_count, check_shape, up_to
from simstudy.util.arrays import Floats

LANES = 40
MOST_STATES, MOST_COVARIATES, PARAMETER_ROWS = 8, 8, 32

_free_rows = itertools.count(0, LANES)


def _section(rows: int = 1) -> int:
    first, *_ = itertools.islice(_free_rows, rows)
    return first


# What a kernel is given.
STEP = _section()
TIME = _section()
STATE = _section(MOST_STATES)
COVARIATES = _section(MOST_COVARIATES)
COVARIATE_SLOPES = _section(MOST_COVARIATES)  # between two samples, a covariate changes in a straight line
PARAMETERS = _section(PARAMETER_ROWS)
PRESENT = _section(MOST_STATES)  # of each species: 1, or 0 if absent, or the chance that it has not died out
# The parameters that a method may add. They are 0 unless they are fitted.
SIGMA = _section(MOST_STATES)  # the process noise of each state
READING_ERROR = _section(MOST_STATES)  # of each species: cv or, for additive errors, sd
DISPERSION = _section()  # of the kills in feeding trials
INDIVIDUAL = _section()  # the abundance that one makes in a jar of known volume, and otherwise 0
AUTOREGRESSION, MOVING_AVERAGE, DELAY = (_section() for _ in range(3))

ERROR_VARIANCE = _section(MOST_STATES)  # of the logarithm of each species' reading

# What a kernel computes.
RATE = _section(MOST_STATES)  # of each state, per head
OWN_GROWTH = _section()  # the prey's rate per head, without predation
EATEN = _section()  # the response
TURNOVER = _section(MOST_STATES)  # of each state: its gains plus its losses, per head
READING = _section(MOST_STATES)  # of each species that is read through a formula
# Matrices, by state and state.
READING_SLOPES = _section(MOST_STATES**2)  # of the logarithms of those readings, by log abundance
JACOBIAN = _section(MOST_STATES**2)  # of the rates per head, by log abundance
SENSITIVITY = _section(MOST_STATES**2)  # of the state, to the start
COVARIANCE = _section(MOST_STATES**2)  # of the log abundances; only its upper triangle is kept

# Parameters that hold for some jars only. They wait here until a jar begins.
WAITING = _section(LANES)

# Notes on a reading that is being taken in: each state's covariance with it, how far each moves, and its variance.
LINK, MOVE, SPREAD = _section(MOST_STATES), _section(MOST_STATES), _section()
WANTED = _section(MOST_STATES)  # the logarithms of readings whose states are sought

# A kernel's own notes, between one loop over the lanes and the next.
SCRATCH = _section(440)
ROWS = next(_free_rows) // LANES

# The two species of a `Model`, for the methods that know of them.
PREY, PREDATOR = STATE, STATE + LANES
PREY_RATE, PREDATOR_RATE = RATE, RATE + LANES


@register_jitable
def entry(matrix: int, row: int, column: int) -> int:
    return matrix + (row * MOST_STATES + column) * LANES


@register_jitable
def covariance_row(first: int, second: int) -> int:
    return entry(COVARIANCE, min(first, second), max(first, second))


PREY_BY_PREY, PREY_BY_PREDATOR = entry(JACOBIAN, 0, 0), entry(JACOBIAN, 0, 1)

# kernel(block, lanes, steps) works on the first `lanes` lanes, in place.
KERNEL = routine_type(DOUBLES, numba.int64, numba.int64)


def check_block(block: Floats, lanes: int, steps: int) -> None:
    check_count("the size of a block", block.size, at_least(ROWS * LANES))
    check_count("the number of lanes", lanes, up_to(LANES))


def check_course(parameters: Floats, start: Floats, inputs: Floats) -> None:
    """Each must fit into its rows of a block."""
    check_shape("parameters", parameters, up_to(PARAMETER_ROWS))
    check_shape("start", start, range(1, MOST_STATES + 1))
    check_shape("inputs", inputs, at_least(1), range(1, MOST_COVARIATES + 2))


@allocating
def aligned(size: int) -> Floats:
    """Zeros that begin at a cache line. A vector that lies across two costs twice as much to read."""
    spare = np.zeros(size + 8)
    first = 8 - np.int64(spare.ctypes.data) // 8 % 8
    return spare[first : first + size]


@allocating
def new_block() -> Floats:
    """Only the rows that a kernel is given have values. Whoever has it carry a matrix along gives that its first."""
    spare = np.empty(ROWS * LANES + 8)
    block = spare[8 - np.int64(spare.ctypes.data) // 8 % 8 :]
    for index in range(RATE):
        block[index] = 1.0 if index < SIGMA else 0.0
    return block


@inlined
def whole_vectors(lanes: int) -> int:
    """Round up, because a few idle lanes cost less than a scalar tail."""
    return (lanes + 3) // 4 * 4


@inlined
def fill(block: Floats, row: int, lanes: int, value: float) -> None:
    for lane in range(lanes):
        block[np.uint64(row + lane)] = value  # unsigned: no test for a negative index


@inlined
def copy_row(source: Floats, source_row: int, target: Floats, target_row: int, lanes: int) -> None:
    for lane in range(lanes):
        target[np.uint64(target_row + lane)] = source[np.uint64(source_row + lane)]


@inlined
def set_state(block: Floats, state: int, lane: int, abundance: float) -> None:
    """A species at 0 is absent. Any positive number can then stand in for it, and keeps the formulas finite."""
    block[STATE + state * LANES + lane] = 1.0 if abundance == 0 else abundance
    block[PRESENT + state * LANES + lane] = 0.0 if abundance == 0 else 1.0


@helper
def multiply(block: Floats, row: int, lanes: int, factor: float) -> None:
    for lane in range(lanes):
        block[np.uint64(row + lane)] *= factor


@helper
def fill_parameters(block: Floats, lanes: int, parameters: Floats) -> None:
    for index in range(len(parameters)):
        fill(block, PARAMETERS + index * LANES, lanes, parameters[index])


@helper
def copy_parameters(source: Floats, lane: int, block: Floats) -> None:
    """Give every lane of a block the parameters of one lane of another, so that its lanes can hold rows of data."""
    for index in range(PARAMETER_ROWS):
        fill(block, PARAMETERS + index * LANES, LANES, source[PARAMETERS + index * LANES + lane])
