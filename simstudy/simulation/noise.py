"""Process noise by Euler-Maruyama, and lognormal observation error."""

import math
from collections.abc import Callable
from typing import Annotated, Literal

import numba
import numpy as np
from pydantic import Field

from simstudy.arrays import Floats
from simstudy.models.kernels import kernel
from simstudy.native.jit import MATRIX, VECTOR, compiled
from simstudy.native.lanes import KERNEL, PREDATOR, PREDATOR_RATE, PREY, PREY_RATE, fill_parameters, new_block
from simstudy.series import Series
from simstudy.settings import Count, settings
from simstudy.simulation.sampling import World


@settings
class Stepping:
    """See `simulation` in conf/study/identification.yaml."""

    steps: Count = 500
    noise_scaling: Literal["sqrt_dt", "dt"] = "sqrt_dt"
    extinction: Annotated[float, Field(ge=0, lt=1)] = 1e-6


@compiled(MATRIX(KERNEL, VECTOR, VECTOR, numba.float64, MATRIX))
def euler_maruyama(
    rates: Callable[..., None], parameters: Floats, start: Floats, step: float, shocks: Floats
) -> Floats:
    block, path = new_block(), np.empty((len(shocks) + 1, 2))
    fill_parameters(block, 1, parameters)
    path[0, 0], path[0, 1] = start[0], start[1]
    for index in range(len(shocks)):
        block[PREY], block[PREDATOR] = path[index, 0], path[index, 1]
        rates(block, 1, 1)
        path[index + 1, 0] = path[index, 0] * (1 + block[PREY_RATE] * step + shocks[index, 0])
        path[index + 1, 1] = path[index, 1] * (1 + block[PREDATOR_RATE] * step + shocks[index, 1])
    return path


def sample_times(duration: float, samples: int) -> Floats:
    return np.linspace(0, duration, samples, endpoint=False)


def noisy_path(world: World, samples: int, sigma: float, stepping: Stepping, rng: np.random.Generator) -> Floats | None:
    """X <- X + F(X) dt + sigma X z sqrt(dt), at the sample times; None if a species dies out."""
    between = math.ceil(stepping.steps / samples)
    step = world.duration / (samples * between)
    size = sigma * (math.sqrt(step) if stepping.noise_scaling == "sqrt_dt" else step)
    shocks = size * rng.standard_normal(((samples - 1) * between, 2))
    parameters = world.model.vector(world.parameters)
    path = euler_maruyama(kernel(world.model, "rates"), parameters, np.array(world.start, float), step, shocks)
    alive = np.isfinite(path) & (path > stepping.extinction * np.array(world.equilibrium))
    return path[::between] if alive.all() else None


def observe(path: Floats, cv: float, rng: np.random.Generator) -> Floats:
    return path * np.exp(math.sqrt(math.log1p(cv**2)) * rng.standard_normal(path.shape))


def simulate(
    world: World, samples: int, cv: float, sigma: float, stepping: Stepping, rng: np.random.Generator
) -> Series | None:
    """One replicate, or None if its path dies out."""
    path = noisy_path(world, samples, sigma, stepping, rng)
    if path is None:
        return None
    return Series(sample_times(world.duration, samples), *observe(path, cv, rng).T)
