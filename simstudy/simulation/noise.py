"""Process noise by Euler-Maruyama, and lognormal observation error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simstudy.arrays import Floats
from simstudy.models.kernels import kernel
from simstudy.models.paths import in_pieces
from simstudy.native.jit import MATRIX, VECTOR, compiled
from simstudy.native.lanes import KERNEL, PREDATOR, PREDATOR_RATE, PREY, PREY_RATE, fill_parameters, new_block
from simstudy.series import Manipulation, Series
from simstudy.settings import Count, settings
from simstudy.simulation.world import World


@settings
class Stepping:
    """See `simulation` in conf/study/identification.yaml."""

    steps: Count = 500
    noise_scaling: Literal["sqrt_dt", "dt"] = "sqrt_dt"
    extinction: Annotated[float, Field(ge=0, lt=1)] = 1e-6


@compiled(MATRIX(KERNEL, VECTOR, VECTOR, VECTOR, MATRIX))
def euler_maruyama(
    rates: Callable[..., None], parameters: Floats, start: Floats, steps: Floats, shocks: Floats
) -> Floats:
    block, path = new_block(), np.empty((len(shocks) + 1, 2))
    fill_parameters(block, 1, parameters)
    path[0, 0], path[0, 1] = start[0], start[1]
    for index in range(len(shocks)):
        block[PREY], block[PREDATOR] = path[index, 0], path[index, 1]
        rates(block, 1, 1)
        path[index + 1, 0] = path[index, 0] * (1 + block[PREY_RATE] * steps[index] + shocks[index, 0])
        path[index + 1, 1] = path[index, 1] * (1 + block[PREDATOR_RATE] * steps[index] + shocks[index, 1])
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
    """X <- X + F(X) dt + sigma X z sqrt(dt), at the sample times; None if a species dies out."""
    rates, parameters = kernel(world.model, "rates"), world.model.vector(world.parameters)

    def follow(start: Floats, durations: Floats) -> Floats:
        # Rounding error must not add a step.
        counts = np.ceil(durations / world.duration * stepping.steps * (1 - 1e-9)).astype(int)
        steps = np.repeat(durations / np.maximum(counts, 1), counts)
        sizes = sigma * (np.sqrt(steps) if stepping.noise_scaling == "sqrt_dt" else steps)
        path = euler_maruyama(rates, parameters, start, steps, sizes[:, None] * rng.standard_normal((len(steps), 2)))
        alive = np.isfinite(path) & (path > stepping.extinction * np.array(world.equilibrium))
        return path[np.append(0, counts.cumsum())] * (1 if alive.all() else np.nan)

    path = in_pieces(follow, world.start, schedule.times, schedule.manipulations)
    return None if np.isnan(path).any() else path


def observe(path: Floats, cv: float, rng: np.random.Generator) -> Floats:
    return path * np.exp(math.sqrt(math.log1p(cv**2)) * rng.standard_normal(path.shape))


def simulate(
    world: World, schedule: Schedule, cv: float, sigma: float, stepping: Stepping, rng: np.random.Generator
) -> Series | None:
    """One replicate, or None if its path dies out."""
    path = noisy_path(world, schedule, sigma, stepping, rng)
    if path is None:
        return None
    return Series(schedule.times, *observe(path, cv, rng).T, manipulations=schedule.manipulations)
