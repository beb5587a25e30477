"""Run a jar in a world, and take its readings."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.experiment.readings import observe
from simstudy.experiment.series import Series
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.paths import FLOOR
from simstudy.simulation.noise import Noise
from simstudy.simulation.stepping import Stepping, noisy_path
from simstudy.simulation.world import World
from simstudy.util.arrays import Floats


@dataclass(frozen=True)
class Zeros:
    """Each is one number for all species, or one for each."""

    detection_limit: ArrayLike = 0.0
    """A density below it is read as 0."""
    dying: ArrayLike = 0.0
    """The chance that a species is gone for good after it was read as 0."""


@dataclass(frozen=True)
class Run:
    series: Series
    died: bool
    """Whether a species that was there died out."""


def sample_times(duration: float, samples: int) -> Floats:
    return np.linspace(0, duration, samples, endpoint=False)


def plan_of(schedule: Schedule, absent: Collection[str] = (), **protocol: Any) -> Series:
    """A plan is a series whose readings only mark when one is taken. `protocol` has further arguments of a Series."""
    marks = [None if name in absent else np.ones(len(schedule.times)) for name in schedule.species]
    return Series.of(
        schedule.times,
        dict(zip(schedule.species, marks, strict=True)),
        manipulations=schedule.manipulations,
        **protocol,
    )


def run_jar(
    world: World,
    plan: Series,
    noise: Noise,
    stepping: Stepping,
    rng: np.random.Generator,
    zeros: Zeros | None = None,
    must_last: bool = False,
) -> Run | None:
    """The plan with new readings, or None if its path runs away. See `noisy_path` for `must_last`."""
    schedule = Schedule.of(plan)
    zeros = zeros or Zeros(plan.detection_limit or 0.0)
    start = np.array(world.start)
    count = len(plan.species)
    start[[plan.species.index(name) for name in plan.absent]] = 0
    path = noisy_path(world, schedule, noise, stepping, rng, start, must_last)
    if np.isnan(path).any():
        return None
    readings = read_off(world, plan, path, noise, zeros, rng)
    for sample in range(len(plan) - 1) if np.any(zeros.dying) else ():
        dies = (readings[sample] == 0) & (path[sample, :count] > 0) & (rng.random(count) < np.asarray(zeros.dying))
        if dies.any():
            path[sample, :count][dies] = 0
            path[sample:] = noisy_path(world, schedule.part(slice(sample, None)), noise, stepping, rng, path[sample])
            if np.isnan(path).any():
                return None
            readings[sample + 1 :] = read_off(world, plan, path, noise, zeros, rng)[sample + 1 :]
    return Run(plan.with_readings(readings), dies_out(path, world))


def dies_out(path: Floats, world: World) -> bool:
    is_there = path[:, np.flatnonzero(world.model.mortal)] > FLOOR
    return bool((is_there[:-1] & ~is_there[1:]).any())


def read_off(world: World, plan: Series, path: Floats, noise: Noise, zeros: Zeros, rng: np.random.Generator) -> Floats:
    inputs = Schedule.of(plan).inputs_by_name(world.dynamics, plan.time) if world.dynamics.behind_formulas else {}
    abundances = world.dynamics.counts(world.parameters | inputs, np.where(path <= FLOOR, 0, path))
    sampled = np.nan if plan.sampled is None else plan.sampled
    readings = observe(
        abundances,
        noise.cv,
        rng,
        slips=noise.slips,
        sampled=sampled,
        detection_limit=zeros.detection_limit,
        sd=noise.sd,
    )
    if np.any(noise.sd):  # a species that is added later must not seem to be there by a chance run of errors
        readings = np.where(np.isfinite(plan.arrivals) & (plan.time[:, None] <= plan.arrivals), plan.readings, readings)
    is_absent = [name in plan.absent for name in plan.species] & (path[:, : len(plan.species)] == 0)
    return np.where(np.isnan(plan.readings) | is_absent, np.nan, readings)


def noisy_series(
    world: World, schedule: Schedule, noise: Noise, stepping: Stepping, rng: np.random.Generator
) -> Series | None:
    """The densities of one jar, as the papers simulate them; None if a species does not last."""
    run = run_jar(world, plan_of(schedule), noise, stepping, rng)
    return run.series if run and not run.died else None
