"""One noisy path, in small steps. A species at 0 is absent, and one that falls below its floor dies out.

This is the method of Euler and Maruyama, as the thesis uses it. With per-capita rates F and a standard normal z,

    X  <-  X + X F(X) dt + σ X z sqrt(dt).

In a jar of known volume, a step's births and deaths are Poisson numbers too (Gillespie 2001).
A map's step is X <- F(X) exp(σ z) instead, and in a jar of known volume the mean of a Poisson number.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Literal, NamedTuple

import numba
import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from simstudy.experiment.readings import positive_factor
from simstudy.models.kernels import kernel
from simstudy.models.schedule import Schedule, set_inputs
from simstudy.models.solutions.paths import fastest_rate
from simstudy.native.jit import GENERATOR, MATRIX, VECTOR, allocating, compiled, helper
from simstudy.native.lanes import KERNEL, LANES, RATE, TURNOVER, check_course, fill_parameters, new_block, set_state
from simstudy.native.shapes import ANY, check_shape
from simstudy.simulation.noise import Noise
from simstudy.simulation.world import World
from simstudy.util.arrays import Floats
from simstudy.util.settings import Count, settings

MOST_STEPS = 10_000_000
_MOST_CHANGE_IN_A_STEP = 0.25
_MOST_GROWTH, _CHOSEN_STEPS = 0.01, (10_000, 1_000_000)
_MOST_EVENTS = 1e12  # beyond it, chance plays no part


@settings
class Stepping:
    """See `simulation` in conf/study/identification.yaml."""

    steps: Annotated[Count, Field(le=MOST_STEPS)] | None = 500
    noise_scaling: Literal["sqrt_dt", "dt"] = "sqrt_dt"
    extinction: Annotated[float, Field(ge=0, lt=1)] = 1e-6

    def steps_in(self, world: World) -> int:
        """Without a number of its own, so many that Euler's method adds at most 1% to an oscillation's amplitude.

        With n steps, it adds about (ωT)² / 2n to the logarithm of that amplitude over the duration T.
        """
        if self.steps:
            return self.steps
        rate = fastest_rate(
            world.model, world.parameters, np.array([world.equilibrium, world.start[: len(world.equilibrium)]])
        )
        pace = abs(world.eigenvalue) if cmath.isfinite(world.eigenvalue) else rate
        needed = max((pace * world.duration) ** 2 / (2 * _MOST_GROWTH), rate * world.duration / _MOST_CHANGE_IN_A_STEP)
        return int(np.clip(needed, *_CHOSEN_STEPS))

    def fine_enough_for(self, world: World, states: Floats) -> "Stepping":
        """A fit may have rates so fast that these steps would overshoot, and its paths would seem to die out."""
        needed = world.duration * fastest_rate(world.model, world.parameters, states) / _MOST_CHANGE_IN_A_STEP
        return replace(self, steps=min(max(self.steps_in(world), math.ceil(needed)), MOST_STEPS))


class _Course(NamedTuple):
    parameters: Floats
    start: Floats
    floors: Floats
    """At which each state dies out; NaN for one that cannot."""
    inputs: Floats
    steps: Floats
    shocks: Floats
    is_map: bool


_COURSE = numba.types.NamedTuple((VECTOR, VECTOR, VECTOR, MATRIX, VECTOR, MATRIX, numba.boolean), _Course)


def _check_shapes(rates: object, course: _Course, *_: object) -> None:
    check_course(course.parameters, course.start, course.inputs)
    check_shape("floors", course.floors, len(course.start))
    check_shape("inputs", course.inputs, len(course.steps) + 1, ANY)
    check_shape("shocks", course.shocks, len(course.steps), len(course.start))


@allocating
def _begin(course: _Course) -> tuple[Floats, Floats]:
    block = new_block()
    path = np.empty((len(course.steps) + 1, len(course.start)))
    fill_parameters(block, 1, course.parameters)
    for state in range(len(course.start)):
        path[0, state] = course.start[state]
    return block, path


@helper
def _step(rates: Callable[..., None], course: _Course, index: int, block: Floats, path: Floats) -> None:
    """X <- X + F(X) dt + sigma X z sqrt(dt)."""
    set_inputs(block, 1, course.inputs, index)
    for state in range(path.shape[1]):
        set_state(block, state, 0, path[index, state])
    rates(block, 1, 1)
    for state in range(path.shape[1]):
        change = block[RATE + state * LANES] * course.steps[index] + course.shocks[index, state]
        if course.is_map:
            factor = math.exp(change)
        elif math.isnan(course.floors[state]):  # a nutrient that runs out may be too fast for the step
            factor = positive_factor(change)
        else:
            factor = 1 + change
        path[index + 1, state] = path[index, state] * factor if path[index, state] else 0.0


@helper
def _remove_the_dead(floors: Floats, states: Floats) -> bool:
    """Returns whether there are any."""
    is_any_dead = False
    for state in range(len(states)):
        if states[state] <= floors[state]:
            states[state] = 0.0
            is_any_dead = True
    return is_any_dead


@compiled(MATRIX(KERNEL, _COURSE, numba.boolean), _check_shapes)
def euler_maruyama(rates: Callable[..., None], course: _Course, needs_all: bool) -> Floats:
    """If it `needs_all` species, the path ends where one is lost."""
    block, path = _begin(course)
    for index in range(len(course.steps)):
        _step(rates, course, index, block, path)
        if _remove_the_dead(course.floors, path[index + 1]) and needs_all:
            return path[: index + 2]
    return path


@compiled(MATRIX(KERNEL, _COURSE, numba.float64, GENERATOR), _check_shapes)
def births_and_deaths(
    turnover: Callable[..., None], course: _Course, volume: float, rng: np.random.Generator
) -> Floats:
    """Euler's steps, in which each species' gains and losses are Poisson numbers of individuals."""
    block, path = _begin(course)
    for index in range(len(course.steps)):
        _step(turnover, course, index, block, path)
        for species in range(path.shape[1]):
            if math.isnan(course.floors[species]):
                continue
            if course.is_map:
                if 0 < path[index + 1, species] * volume < _MOST_EVENTS:
                    path[index + 1, species] = rng.poisson(path[index + 1, species] * volume) / volume
                continue
            exposure = path[index, species] * volume * course.steps[index]
            for sign in (1, -1):
                expected = exposure * (block[TURNOVER + species * LANES] + sign * block[RATE + species * LANES]) / 2
                if 0 < expected < _MOST_EVENTS:
                    path[index + 1, species] += sign * (rng.poisson(expected) - expected) / volume
        _remove_the_dead(course.floors, path[index + 1])
    return path


def noisy_path(
    world: World,
    schedule: Schedule,
    noise: Noise,
    stepping: Stepping,
    rng: np.random.Generator,
    start: ArrayLike | None = None,
    must_last: bool = False,
) -> Floats:
    """As (sample, state), from the world's start unless another is given. It is NaN if it runs away.

    One that `must_last` may also be NaN if it loses a species, which saves following it to its end.
    """
    dynamics = world.dynamics
    with_absence = dynamics.allowing_absence()
    parameters = dynamics.vector(world.parameters)
    sigmas = noise.sigmas(dynamics)
    floors = np.full(len(dynamics.states), np.nan)
    floors[: dynamics.species] = (
        0.5 / noise.volume if noise.volume else stepping.extinction * np.array(world.equilibrium)
    )
    floors[: len(world.model.states)][~np.array(world.model.mortal)] = np.nan
    in_all = stepping.steps_in(world)

    def steps_along(course: _Course) -> Floats:
        if noise.volume:
            return births_and_deaths(kernel(with_absence, "turnover"), course, noise.volume, rng)
        # Most paths keep all species, and so need only the quicker kernel.
        if course.start.all():
            path = euler_maruyama(kernel(dynamics, "rates"), course, True)
            if path[-1].all():
                return path
            if must_last:
                return np.full_like(path[:1], np.nan)
        return euler_maruyama(kernel(with_absence, "rates"), course, False)

    def follow(start: Floats, times: Floats) -> Floats:
        durations = np.diff(times)
        # Rounding error must not add a step.
        counts = np.ceil(durations / world.duration * in_all * (1 - 1e-9)).astype(int)
        counts = durations.round().astype(int) if dynamics.is_map else counts
        steps = np.ones(counts.sum()) if dynamics.is_map else np.repeat(durations / np.maximum(counts, 1), counts)
        sizes = sigmas * (np.sqrt(steps) if stepping.noise_scaling == "sqrt_dt" else steps)[:, None]
        shocks = sizes * rng.standard_normal((len(steps), len(start)))
        inputs = schedule.inputs(dynamics, np.append(times[0], steps).cumsum())
        path = steps_along(_Course(parameters, start, floors, inputs, steps, shocks, dynamics.is_map))
        return (
            path[np.append(0, counts.cumsum())]
            if np.isfinite(path).all()
            else np.full((len(times), len(start)), np.nan)
        )

    return schedule.in_pieces(follow, world.start if start is None else start)
