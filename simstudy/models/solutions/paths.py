"""A system's noise-free paths.

They are made of classical Runge-Kutta steps of the fourth order. From each time to the next, the steps are halved until
that no longer moves the state. A map just takes its own steps.
"""

from collections.abc import Callable, Mapping

import numba
import numpy as np
from numpy.typing import ArrayLike

from simstudy.models.dynamics import Dynamics
from simstudy.models.kernels import kernel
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
            path[index + 1, state] = max(coarser[state], FLOOR) if path[index, state] else 0.0
    return path


def solve(
    dynamics: Dynamics, parameters: Mapping[str, float], start: ArrayLike, schedule: Schedule, tolerance: float = 1e-9
) -> Floats:
    """The path from `start` at the first time, as (time, state). NaN from where it cannot be followed.

    A species that starts at 0 is absent, until a manipulation sets it.
    """
    advance = kernel(dynamics.allowing_absence(not np.all(start)), "path")
    vector = dynamics.vector(parameters)

    def follow(state: Floats, times: Floats) -> Floats:
        return trace(advance, vector, state, schedule.inputs(dynamics, times), tolerance)

    return schedule.in_pieces(follow, start)


def fastest_rate(model: System, parameters: Mapping[str, float], states: Floats) -> float:
    """How fast a small disturbance grows or fades at the worst of these states. Fixed steps must keep up with it.

    The states are as (row, species), and any hidden ones are at their first values.
    """
    if model.is_map:
        return 0.0
    nudge = 1e-6
    count = states.shape[1]
    nudged = states * np.vstack((np.ones(count), 1 + nudge * np.eye(count)))[:, None, :]
    with np.errstate(all="ignore"):
        here, *moved = model.dynamics.changes_at(model.at_start(parameters), nudged)[..., :count]
        jacobian = (np.array(moved) - here) / (nudge * states.T[..., None])  # by (cause, row, effect)
        rates = np.sqrt(np.abs(jacobian * jacobian.transpose(2, 1, 0)))
    return float(rates.max(initial=0, where=np.isfinite(rates)))


def turning_negative(dynamics: Dynamics, parameters: Mapping[str, float], path: Floats, schedule: Schedule) -> str:
    """Of a path that `solve` could not follow: a sentence on the state that turns negative; empty if none does."""
    last = int(np.isnan(path).any(axis=1).argmax()) - 1
    if last < 0:
        return ""
    values = {**parameters, **schedule.inputs_by_name(dynamics, np.array(schedule.times[last : last + 1]))}
    states = path[last]
    if dynamics.is_map:
        for _ in range(round(schedule.times[last + 1] - schedule.times[last])):
            states = states if (states < 0).any() else dynamics.changes_at(values, states).ravel()
        is_negative = states < 0
    else:  # it goes on falling when next to none of it is left
        changes = dynamics.changes_at(values, states * np.where(np.eye(len(states)), 1e-30, 1))
        is_negative = changes.diagonal() < -1e-15 * states
    for index in np.flatnonzero(is_negative)[:1]:
        state = dynamics.states[index]
        remedy = "use a form that stays positive, such as exp(-x) for 1 - x"
        if not dynamics.is_map:
            remedy = f"let each of its losses vanish with it, as H * {state} / ({state} + c) does"
        return f"{state} turns negative after time {schedule.times[last]:g}; choose other parameters, or {remedy}"
    return ""
