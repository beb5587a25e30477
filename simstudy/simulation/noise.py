"""Process noise by Euler-Maruyama, and lognormal observation error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numba
import numpy as np
from pydantic import Field

from simstudy.arrays import Floats
from simstudy.models.kernels import kernel
from simstudy.models.paths import fastest_rate, in_pieces, solve
from simstudy.native.jit import MATRIX, VECTOR, compiled
from simstudy.native.lanes import (
    HIDDEN,
    HIDDEN_RATE,
    KERNEL,
    PREDATOR,
    PREDATOR_RATE,
    PREY,
    PREY_RATE,
    TIME,
    fill_parameters,
    new_block,
)
from simstudy.series import Manipulation, Series
from simstudy.settings import Count, settings
from simstudy.simulation.world import World

MOST_STEPS = 10_000_000
_MOST_CHANGE_IN_A_STEP = 0.25


@settings
class Stepping:
    """See `simulation` in conf/study/identification.yaml."""

    steps: Annotated[Count, Field(le=MOST_STEPS)] = 500
    noise_scaling: Literal["sqrt_dt", "dt"] = "sqrt_dt"
    extinction: Annotated[float, Field(ge=0, lt=1)] = 1e-6

    def fine_enough_for(self, world: World, states: Floats) -> "Stepping":
        """A fit may have rates so fast that these steps would overshoot, and its paths would seem to die out."""
        needed = world.duration * fastest_rate(world.model, world.parameters, states) / _MOST_CHANGE_IN_A_STEP
        return replace(self, steps=min(max(self.steps, math.ceil(needed)), MOST_STEPS))


@compiled(MATRIX(KERNEL, VECTOR, VECTOR, numba.float64, VECTOR, MATRIX))
def euler_maruyama(
    rates: Callable[..., None], parameters: Floats, start: Floats, time: float, steps: Floats, shocks: Floats
) -> Floats:
    """Of prey and predator, and of a hidden species if `start` has one."""
    block, path = new_block(), np.empty((len(shocks) + 1, len(start)))
    fill_parameters(block, 1, parameters)
    rows, rate_rows = (PREY, PREDATOR, HIDDEN), (PREY_RATE, PREDATOR_RATE, HIDDEN_RATE)
    for species in range(len(start)):
        path[0, species] = start[species]
    for index in range(len(shocks)):
        for species in range(len(start)):
            block[rows[species]] = path[index, species]
        block[TIME], time = time, time + steps[index]
        rates(block, 1, 1)
        for species in range(len(start)):
            change = block[rate_rows[species]] * steps[index] + shocks[index, species]
            path[index + 1, species] = path[index, species] * (1 + change)
    return path


@dataclass(frozen=True)
class Schedule:
    """When an experiment is sampled, and what is done to it."""

    times: Floats
    manipulations: Sequence[Manipulation] = ()


def sample_times(duration: float, samples: int) -> Floats:
    return np.linspace(0, duration, samples, endpoint=False)


def noisy_path(
    world: World, schedule: Schedule, sigma: float, stepping: Stepping, rng: np.random.Generator
) -> Floats | None:
    """X <- X + F(X) dt + sigma X z sqrt(dt), at the sample times; None if prey or predator dies out.

    The hidden species of a web is a third column.
    """
    web, now = world.web, float(schedule.times[0])
    rates = kernel(web, "web_rates") if web else kernel(world.model, "rates")
    parameters = (web or world.model).vector(world.parameters)

    def follow(start: Floats, durations: Floats) -> Floats:
        nonlocal now
        # Rounding error must not add a step.
        counts = np.ceil(durations / world.duration * stepping.steps * (1 - 1e-9)).astype(int)
        steps = np.repeat(durations / np.maximum(counts, 1), counts)
        sizes = sigma * (np.sqrt(steps) if stepping.noise_scaling == "sqrt_dt" else steps)
        shocks = sizes[:, None] * rng.standard_normal((len(steps), len(start)))
        path, now = euler_maruyama(rates, parameters, start, now, steps, shocks), now + durations.sum()
        alive = np.isfinite(path).all() and (path[:, :2] > stepping.extinction * np.array(world.equilibrium)).all()
        return path[np.append(0, counts.cumsum())] * (1 if alive else np.nan)

    start = (*world.start, web.hidden_start(world.parameters)) if web else world.start
    path = in_pieces(follow, start, schedule.times, schedule.manipulations)
    return None if np.isnan(path).any() else path


def smooth_path(world: World, times: Floats) -> Floats:
    """The path without noise, with a web's hidden species too; NaN if it cannot be followed."""
    if not world.web:
        return solve(world.model, world.parameters, world.start, times, tolerance=1e-7)
    path = noisy_path(world, Schedule(times), 0, Stepping(steps=200_000, extinction=0), np.random.default_rng(0))
    return np.full((len(times), 3), np.nan) if path is None else path


def observe(path: Floats, cv: float, rng: np.random.Generator) -> Floats:
    return path * np.exp(math.sqrt(math.log1p(cv**2)) * rng.standard_normal(path.shape))


def simulate(
    world: World, schedule: Schedule, cv: float, sigma: float, stepping: Stepping, rng: np.random.Generator
) -> Series | None:
    """One replicate, or None if its path dies out."""
    path = noisy_path(world, schedule, sigma, stepping, rng)
    if path is None:
        return None
    counted = world.web.counted(world.parameters, path) if world.web else path
    return Series(schedule.times, *observe(counted, cv, rng).T, manipulations=schedule.manipulations)
