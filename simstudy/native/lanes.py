"""The block: many copies of one small problem, laid out so that loops over them vectorise.

A block is a flat array of rows with LANES values each, one for each copy. `block[PREY + lane]` is
the prey in that lane. The offsets are constants, so LLVM can prove that rows never overlap.
"""

import numba
import numpy as np

from simstudy.arrays import Floats
from simstudy.native.jit import VECTOR, helper, inlined

LANES = 40
ROWS = 256
MOST_PARAMETERS = 20

STEP = 0
PREY = 1 * LANES
PREDATOR = 2 * LANES
# Four rows of derivatives: prey by prey, prey by predator, predator by prey, predator by predator.
DERIVATIVES = 3 * LANES
# A filter keeps its covariance there instead: prey, prey with predator, predator.
COVARIANCE = DERIVATIVES
# And a web has its hidden species there, with that one's rate and the time.
HIDDEN, HIDDEN_RATE, TIME = DERIVATIVES, DERIVATIVES + LANES, DERIVATIVES + 2 * LANES
# The `parts` kernel puts the response there.
EATEN = DERIVATIVES
PREY_RATE = 7 * LANES
PREDATOR_RATE = 8 * LANES
# Two rows for a method's own parameters, such as the sizes of the noise. They are 0 unless they are fitted.
EXTRA = 9 * LANES
SIGMA, CV = EXTRA, EXTRA + LANES
# One row for each of the model's parameters. The rows after them are the kernel's own.
PARAMETERS = 11 * LANES

# kernel(block, lanes, steps) works on the first `lanes` lanes, in place.
KERNEL_SIGNATURE = numba.void(VECTOR, numba.int64, numba.int64)
KERNEL = numba.types.FunctionType(KERNEL_SIGNATURE)


@helper
def new_block() -> Floats:
    block = np.ones(ROWS * LANES)
    for index in range(EXTRA, PARAMETERS):
        block[index] = 0.0
    return block


@inlined
def whole_vectors(lanes: int) -> int:
    """Round up, because a few idle lanes cost less than a scalar tail."""
    return (lanes + 3) // 4 * 4


@inlined
def fill(block: Floats, row: int, lanes: int, value: float) -> None:
    for lane in range(lanes):
        block[np.uint64(row + lane)] = value  # unsigned: no test for a negative index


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
    for index in range(MOST_PARAMETERS):
        fill(block, PARAMETERS + index * LANES, LANES, source[PARAMETERS + index * LANES + lane])
