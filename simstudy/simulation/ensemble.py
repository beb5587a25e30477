"""Many noisy paths side by side, in lanes. Noise and flow take turns, and each shock is exact for its time.

This is Strang's (1968) splitting: half a shock, Runge-Kutta steps without noise, and half a shock. Over a time t, a
shock multiplies a state by exp(σ z sqrt(t) − σ² t / 2), where z is standard normal. That leaves its mean unchanged.
A map takes a step and then a whole shock, exp(σ z), which leaves its median unchanged.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np

from simstudy.models.dynamics import Dynamics
from simstudy.models.kernels import kernel
from simstudy.models.schedule import Schedule, set_inputs
from simstudy.native.jit import GENERATOR, MATRIX, compiled
from simstudy.native.lanes import (
    KERNEL,
    LANES,
    PARAMETERS,
    STATE,
    STEP,
    aligned,
    check_course,
    fill,
    new_block,
    set_state,
)
from simstudy.native.shapes import ANY, check_shape
from simstudy.simulation.shocks import SHOCK, shock
from simstudy.util.arrays import Floats


class _Members(NamedTuple):
    """Each has a row for each member, or the first two have fewer, which are used in turn."""

    parameters: Floats
    sigmas: Floats
    states: Floats


class _Stretch(NamedTuple):
    inputs: Floats
    """At its beginning and its end."""
    flows: int
    """A whole shock comes between one and the next."""
    steps: int
    """In each flow."""
    first_shock: float
    last_shock: float
    """The shares of a shock that come before the first flow, and after the last."""
    drag: float
    """The share of a shock's variance that it takes from the mean of the logarithm."""


_MEMBERS = numba.types.NamedUniTuple(MATRIX, 3, _Members)
_STRETCH = numba.types.NamedTuple((MATRIX, numba.int64, numba.int64, *[numba.float64] * 3), _Stretch)


def _check_shapes(advance: object, shock: object, members: _Members, stretch: _Stretch, rng: object) -> None:
    check_shape("sigmas", members.sigmas, len(members.parameters), members.states.shape[1])
    check_shape("inputs", stretch.inputs, 2, ANY)
    check_course(members.parameters[0], members.sigmas[0], stretch.inputs)


@compiled(numba.void(KERNEL, SHOCK, _MEMBERS, _STRETCH, GENERATOR), _check_shapes)
def drift(
    advance: Callable[..., None],
    shock: Callable[..., None],
    members: _Members,
    stretch: _Stretch,
    rng: np.random.Generator,
) -> None:
    """Move the states in place."""
    parameters, sigmas, states = members
    pairs = (states.shape[1] + 1) // 2
    block = new_block()
    sigma_rows = aligned(2 * pairs * LANES)
    uniforms = aligned(pairs * LANES)
    flow = (stretch.inputs[1, 0] - stretch.inputs[0, 0]) / stretch.flows
    fill(block, STEP, LANES, flow / stretch.steps)
    for first in range(0, len(states), LANES):
        lanes = min(LANES, len(states) - first)
        set_inputs(block, lanes, stretch.inputs, 0)
        for lane in range(lanes if len(parameters) > 1 or first == 0 else 0):
            own = (first + lane) % len(parameters)
            for index in range(parameters.shape[1]):
                block[PARAMETERS + index * LANES + lane] = parameters[own, index]
            for state in range(states.shape[1]):
                sigma_rows[state * LANES + lane] = sigmas[own, state]
        for state in range(states.shape[1]):
            for lane in range(lanes):
                set_state(block, state, lane, states[first + lane, state])
        for index in range(stretch.flows + 1):
            if index:
                advance(block, lanes, stretch.steps)
            share = stretch.first_shock if index == 0 else 1.0 if index < stretch.flows else stretch.last_shock
            for place in range(len(uniforms) if share else 0):
                uniforms[place] = rng.random()
            shock(block, sigma_rows, uniforms, lanes, pairs, share * flow, stretch.drag)
        for state in range(states.shape[1]):
            for lane in range(lanes):
                if states[first + lane, state] != 0:
                    states[first + lane, state] = block[STATE + state * LANES + lane]


@dataclass(frozen=True)
class Ensemble:
    """Its members take the rows of `parameters` and `sigmas` in turn. A species at 0 is absent."""

    dynamics: Dynamics
    schedule: Schedule
    parameters: Floats
    sigmas: Floats
    """Of each state."""
    longest_step: float
    """Of the Runge-Kutta steps."""
    time_between_shocks: float

    def advance(self, states: Floats, begin: float, end: float, rng: np.random.Generator) -> None:
        """Move the states, (member, state), in place."""
        for each in self.schedule.manipulations:
            if begin <= each.time < end:
                self._drift(states, begin, each.time, rng)
                states[:] = each.apply(states, self.schedule.species)
                begin = each.time
        self._drift(states, begin, end, rng)

    def _drift(self, states: Floats, begin: float, end: float, rng: np.random.Generator) -> None:
        if end == begin:
            return
        inputs = self.schedule.inputs(self.dynamics, np.array([begin, end]))
        if self.dynamics.is_map:
            stretch = _Stretch(inputs, round(end - begin), 1, 0.0, 1.0, 0.0)
        else:
            flows = math.ceil((end - begin) / self.time_between_shocks * (1 - 1e-9))
            stretch = _Stretch(inputs, flows, math.ceil((end - begin) / flows / self.longest_step), 0.5, 0.5, 0.5)
        if stretch.flows:
            drift(kernel(self.dynamics, "path"), shock, _Members(self.parameters, self.sigmas, states), stretch, rng)
