"""Many noisy paths side by side, each with parameters of its own."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numba
import numpy as np

from simstudy.arrays import Floats
from simstudy.models.kernels import kernel
from simstudy.models.model import Model
from simstudy.models.paths import FLOOR
from simstudy.native.jit import MATRIX, compiled
from simstudy.native.lanes import KERNEL, LANES, PARAMETERS, STATE, STEP, fill, new_block


@compiled(numba.void(KERNEL, MATRIX, MATRIX, numba.float64, numba.int64))
def flow(advance: Callable[..., None], parameters: Floats, states: Floats, duration: float, steps: int) -> None:
    """Move each row of states along its noise-free path, in place."""
    block = new_block()
    fill(block, STEP, LANES, duration / steps)
    for first in range(0, len(states), LANES):
        lanes = min(LANES, len(states) - first)
        for lane in range(lanes):
            for index in range(parameters.shape[1]):
                block[PARAMETERS + index * LANES + lane] = parameters[first + lane, index]
            for index in range(states.shape[1]):
                block[STATE + index * LANES + lane] = states[first + lane, index]
        advance(block, lanes, steps)
        for lane in range(lanes):
            for index in range(states.shape[1]):
                value = block[STATE + index * LANES + lane]
                states[first + lane, index] = FLOOR if value < FLOOR else value


@dataclass(frozen=True)
class Ensemble:
    """Each array has a row for each member."""

    model: Model
    parameters: Floats
    sigmas: Floats
    longest_step: float
    """Of the Runge-Kutta steps."""
    time_between_shocks: float

    def advanced(self, states: Floats, duration: float, rng: np.random.Generator) -> Floats:
        """Noise and flow take turns, and each shock is exact for its stretch of time."""
        states, shocks = states.copy(), max(math.ceil(duration / self.time_between_shocks), 1)
        stretch, advance = duration / shocks, kernel(self.model.system, "path")
        spread, steps = self.sigmas[:, None] * math.sqrt(stretch), max(math.ceil(stretch / 2 / self.longest_step), 1)
        for _ in range(shocks):
            flow(advance, self.parameters, states, stretch / 2, steps)
            states *= np.exp(spread * rng.standard_normal(states.shape) - spread**2 / 2)
            flow(advance, self.parameters, states, stretch / 2, steps)
        return states
