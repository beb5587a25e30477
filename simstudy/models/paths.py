"""A model's noise-free paths."""

import math
from collections.abc import Callable, Mapping

import numba
import numpy as np
from numpy.typing import ArrayLike

from simstudy.arrays import Floats
from simstudy.models.kernels import kernel
from simstudy.models.model import Model
from simstudy.native.jit import MATRIX, VECTOR, compiled
from simstudy.native.lanes import KERNEL, PREDATOR, PREY, STEP, fill_parameters, new_block

_MOST_STEPS = 2**17
# Below this a species is gone. Holding it here keeps ratios of the two finite.
_FLOOR = 1e-150


@compiled(MATRIX(KERNEL, VECTOR, VECTOR, VECTOR, numba.float64))
def trace(
    advance: Callable[..., None], parameters: Floats, start: Floats, durations: Floats, tolerance: float
) -> Floats:
    block, path = new_block(), np.full((len(durations) + 1, 2), np.nan)
    fill_parameters(block, 1, parameters)
    path[0, 0], path[0, 1] = start[0], start[1]
    steps = 1
    for leg in range(len(durations)):
        # Double the steps until the end of the leg stands still.
        prey = predator = math.nan
        steps = max(steps // 4, 1)
        while True:
            block[PREY], block[PREDATOR], block[STEP] = path[leg, 0], path[leg, 1], durations[leg] / steps
            advance(block, 1, steps)
            prey_holds = abs(block[PREY] - prey) <= tolerance * prey + _FLOOR
            if prey_holds and abs(block[PREDATOR] - predator) <= tolerance * predator + _FLOOR:
                break
            if steps >= _MOST_STEPS:
                return path
            prey, predator, steps = block[PREY], block[PREDATOR], 2 * steps
        path[leg + 1, 0], path[leg + 1, 1] = max(block[PREY], _FLOOR), max(block[PREDATOR], _FLOOR)
    return path


def solve(
    model: Model, parameters: Mapping[str, float], start: ArrayLike, times: ArrayLike, tolerance: float = 1e-9
) -> Floats:
    """The path from `start` at the first time, as (time, species). NaN from where it cannot be followed."""
    durations = np.diff(np.asarray(times, dtype=float))
    return trace(kernel(model, "path"), model.vector(parameters), np.array(start, float), durations, tolerance)
