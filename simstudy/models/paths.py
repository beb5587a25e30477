"""A system's noise-free paths.

They are made of classical Runge-Kutta steps of the fourth order. From each time to the next, the steps are halved until
that no longer moves the state.
"""

from collections.abc import Callable, Mapping

import numba
import numpy as np
from numpy.typing import ArrayLike

from simstudy.models.kernels import kernel
from simstudy.models.model import Model
from simstudy.models.schedule import Schedule, set_inputs
from simstudy.models.system import System
from simstudy.native.jit import MATRIX, VECTOR, compiled
from simstudy.native.lanes import (
    KERNEL,
    LANES,
    STATE,
    STEP,
    check_course,
    fill,
    fill_parameters,
    new_block,
    set_state,
)
from simstudy.util.arrays import Floats

_MOST_STEPS = 2**17
# Below this a species is gone. Holding it here keeps ratios finite, and clear of the slow subnormal numbers.
FLOOR = 1e-150


@compiled(MATRIX(KERNEL, VECTOR, VECTOR, MATRIX, numba.float64), lambda _, *given: check_course(*given[:3]))
def trace(advance: Callable[..., None], parameters: Floats, start: Floats, inputs: Floats, tolerance: float) -> Floats:
    block = new_block()
    path = np.full((len(inputs), len(start)), np.nan)
    coarser = np.empty(len(start))
    fill_parameters(block, 1, parameters)
    for state in range(len(start)):
        path[0, state] = start[state]
    steps = 1
    for index in range(len(inputs) - 1):
        # Double the steps until the state at the next time stands still.
        steps = max(steps // 4, 1)
        fill(coarser, 0, len(start), np.nan)
        while True:
            set_inputs(block, 1, inputs, index)
            block[STEP] = (inputs[index + 1, 0] - inputs[index, 0]) / steps
            for state in range(len(start)):
                set_state(block, state, 0, path[index, state])
            advance(block, 1, steps)
            holds = True
            for state in range(len(start)):
                end = block[STATE + state * LANES]
                holds &= abs(end - coarser[state]) <= tolerance * coarser[state] + FLOOR
                coarser[state] = end
            if holds:
                break
            if steps >= _MOST_STEPS:
                return path
            steps *= 2
        for state in range(len(start)):
            path[index + 1, state] = max(coarser[state], FLOOR) if path[index, state] or state > 1 else 0.0
    return path


def solve(
    system: System, parameters: Mapping[str, float], start: ArrayLike, schedule: Schedule, tolerance: float = 1e-9
) -> Floats:
    """The path from `start` at the first time, as (time, state). NaN from where it cannot be followed.

    A species that starts at 0 is absent, until a manipulation sets it.
    """
    advance = kernel(system.allowing_absence(not np.asarray(start)[:2].all()), "path")
    vector = system.vector(parameters)

    def follow(state: Floats, times: Floats) -> Floats:
        return trace(advance, vector, state, schedule.inputs(system, times), tolerance)

    return schedule.in_pieces(follow, start)


def fastest_rate(model: Model, parameters: Mapping[str, float], states: Floats) -> float:
    """How fast a small disturbance grows or fades at the worst of these states. Fixed steps must keep up with it."""
    nudge = 1e-6
    parameters = model.at_start(parameters)
    with np.errstate(all="ignore"):
        here, more_prey, more_predators = (
            np.array(np.broadcast_arrays(*model.per_capita(parameters, *(states * factors).T)))
            for factors in ((1, 1), (1 + nudge, 1), (1, 1 + nudge))
        )
        by_prey, by_predator = (more_prey - here) / nudge, (more_predators - here) / nudge
        rates = np.abs([here[0] + by_prey[0], here[1] + by_predator[1], np.sqrt(np.abs(by_predator[0] * by_prey[1]))])
    return float(rates.max(initial=0, where=np.isfinite(rates)))
