"""Process noise by Euler-Maruyama, and lognormal observation error."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simstudy.arrays import Floats
from simstudy.models.kernels import kernel
from simstudy.models.paths import fastest_rate
from simstudy.models.schedule import Schedule, set_inputs
from simstudy.native.jit import MATRIX, VECTOR, compiled
from simstudy.native.lanes import KERNEL, LANES, RATE, STATE, fill_parameters, new_block
from simstudy.series import Series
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


@dataclass(frozen=True)
class Noise:
    cv: float = 0.0
    """Observation error: the coefficient of variation of a count."""
    sigma: float = 0.0
    """Process noise: the standard deviation that it adds to a log abundance, per square root of time."""


@compiled(MATRIX(KERNEL, VECTOR, VECTOR, MATRIX, VECTOR, MATRIX))
def euler_maruyama(
    rates: Callable[..., None], parameters: Floats, start: Floats, inputs: Floats, steps: Floats, shocks: Floats
) -> Floats:
    block, path = new_block(), np.empty((len(steps) + 1, len(start)))
    fill_parameters(block, 1, parameters)
    for state in range(len(start)):
        path[0, state] = start[state]
    for index in range(len(steps)):
        set_inputs(block, 1, inputs, index)
        for state in range(len(start)):
            block[STATE + state * LANES] = path[index, state]
        rates(block, 1, 1)
        for state in range(len(start)):
            change = block[RATE + state * LANES] * steps[index] + shocks[index, state]
            path[index + 1, state] = path[index, state] * (1 + change)
    return path


def sample_times(duration: float, samples: int) -> Floats:
    return np.linspace(0, duration, samples, endpoint=False)


def noisy_path(
    world: World, schedule: Schedule, sigma: float, stepping: Stepping, rng: np.random.Generator
) -> Floats | None:
    """X <- X + F(X) dt + sigma X z sqrt(dt), as (sample, state); None if prey or predator dies out."""
    system = world.system
    rates, parameters = kernel(system, "rates"), system.vector(world.parameters)

    def follow(start: Floats, times: Floats) -> Floats:
        durations = np.diff(times)
        # Rounding error must not add a step.
        counts = np.ceil(durations / world.duration * stepping.steps * (1 - 1e-9)).astype(int)
        steps = np.repeat(durations / np.maximum(counts, 1), counts)
        sizes = sigma * (np.sqrt(steps) if stepping.noise_scaling == "sqrt_dt" else steps)
        shocks = sizes[:, None] * rng.standard_normal((len(steps), len(start)))
        inputs = schedule.inputs(system, np.append(times[0], steps).cumsum())
        path = euler_maruyama(rates, parameters, start, inputs, steps, shocks)
        alive = np.isfinite(path).all() and (path[:, :2] > stepping.extinction * np.array(world.equilibrium)).all()
        return path[np.append(0, counts.cumsum())] * (1 if alive else np.nan)

    path = schedule.in_pieces(follow, world.start)
    return None if np.isnan(path).any() else path


def log_variance(cv: float) -> float:
    """The variance of the logarithm of a lognormal error with this coefficient of variation."""
    return math.log1p(cv**2)


def observe(path: Floats, cv: float, rng: np.random.Generator) -> Floats:
    return path * np.exp(math.sqrt(log_variance(cv)) * rng.standard_normal(path.shape))


def noisy_series(
    world: World, schedule: Schedule, noise: Noise, stepping: Stepping, rng: np.random.Generator
) -> Series | None:
    """One replicate, or None if its path dies out."""
    path = noisy_path(world, schedule, noise.sigma, stepping, rng)
    if path is None:
        return None
    counts = observe(world.system.counts(world.parameters, path), noise.cv, rng)
    return Series(schedule.times, *counts.T, manipulations=schedule.manipulations)
