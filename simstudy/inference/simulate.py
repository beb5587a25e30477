"""`simulate`: a series from a model whose parameters are given."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from operator import length_hint
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import SPECIES, Manipulation, Series, Source
from simstudy.fitting.problem.noise_arguments import checked_slips, is_pair
from simstudy.fitting.problem.suitability import check_covariates
from simstudy.inference.repetition import STEPS_PER_INTERVAL
from simstudy.models.library import ModelLike, get_model
from simstudy.models.model import INITIAL_STATE, NOISE_BY_SPECIES, NOISE_NAMES
from simstudy.models.paths import solve
from simstudy.models.schedule import Schedule
from simstudy.simulation.given import Given
from simstudy.simulation.jars import Zeros, dies_out, read_off
from simstudy.simulation.noise import Noise, OneOrPair
from simstudy.simulation.stepping import Stepping, noisy_path
from simstudy.simulation.world import World
from simstudy.util.seeds import rng_from
from simstudy.util.settings import MOST_SAMPLES


def simulate(
    model: ModelLike,
    parameters: Mapping[str, float],
    times: ArrayLike,
    sigma: OneOrPair | None = None,
    cv: OneOrPair | None = None,
    seed: int = 0,
    *,
    manipulations: Iterable[Manipulation | Mapping[str, Any]] = (),
    sampled: Any = None,
    detection_limit: OneOrPair | None = None,
    covariates: Mapping[str, Any] | None = None,
    slips: float = 0.0,
    volume: float | None = None,
) -> Series:
    """Simulate one jar of a model, and read both species at the given times.

    Args:
        model: A built-in model's name, a `Model`, or the path of a model's YAML file.
        parameters: By name, with the abundances N0 and P0 at the first time. A species that starts at 0 is absent.
        times: Increasing, and not necessarily evenly.
        sigma: The process noise per square root of time, or a pair (prey, predator). If it is left out, that among
            the parameters, or 0.
        cv: The observation error's coefficient of variation, likewise.
        seed: The same seed gives the same series.
        manipulations, sampled, detection_limit, covariates: As in a `Series`. With `sampled`, it has counts.
        slips: The share of the readings that are far off.
        volume: The size of the jar, for demographic noise: it holds abundance × volume individuals.

    Raises:
        InputError: If an argument is unusable, or a species does not last and the readings cannot show that by
            zeros. Such a path is never drawn again.
    """
    rng, values = rng_from(seed), _numbers(parameters)
    noise = _noise({name: values.pop(name) for name in NOISE_NAMES if name in values}, sigma, cv, slips, volume)
    ones = np.ones(min(length_hint(times), MOST_SAMPLES))
    protocol = {"sampled": sampled, "detection_limit": detection_limit, "covariates": covariates}
    plan = Series(times, ones, ones, manipulations=manipulations, **protocol)  # which checks them all
    model = get_model(model).knowing(plan.covariates)
    check_covariates(
        model, Experiment.of(plan), suspected=[name for name in model.likely_covariates if name not in values]
    )
    Given(parameters={model.name: values}).check(model, "parameters", allows_absence=True)
    added = {each.species for each in plan.manipulations if each.set}
    absent = [name for name, start in zip(SPECIES, INITIAL_STATE, strict=True) if not (values[start] or name in added)]
    plan = replace(plan, absent=tuple(absent), source=Source(f"simulated {model.name}"))

    means = {name: plan.covariates[name].mean() for name in model.covariates}
    world = World(model, values | means, float(np.ptp(plan.time)), (values["N0"], values["P0"]))
    path = solve(model.system, values, world.start, Schedule.of(plan))
    schedule = Schedule.of(plan)
    if np.any(noise.sigma) or noise.volume:
        stepping = Stepping(steps=STEPS_PER_INTERVAL * (len(plan) - 1), extinction=0)
        path = noisy_path(world, schedule, noise, stepping.fine_enough_for(world, path[:, :2]), rng)
    shows_zeros = not (sampled is None and detection_limit is None and volume is None)
    if np.isnan(path).any() or (dies_out(path) and not shows_zeros):
        remedy = "try other parameters, fewer times or another seed, or give sampled or detection_limit to see zeros"
        raise InputError(f"a species of {model.name} dies out or grows without limit; {remedy}")
    return plan.with_readings(read_off(world, plan, path, noise, Zeros(plan.detection_limit or 0.0), rng))


def _noise(among_parameters: Mapping[str, float], sigma: Any, cv: Any, slips: float, volume: float | None) -> Noise:
    sizes = dict(among_parameters)
    for (size, names), given in zip(NOISE_BY_SPECIES.items(), (sigma, cv), strict=True):
        if is_pair(given) and len(given) != 2:
            raise InputError(f"{size} is {given!r}; give a number, or a pair (prey, predator)")
        if given is not None:
            pair = given if is_pair(given) else [_numbers({size: given})[size]] * 2
            sizes |= _numbers(dict(zip(names, pair, strict=True)))
    if min(sizes.values(), default=0) < 0:
        raise InputError("sigma and cv are sizes of noise; give numbers of 0 or more")
    if volume is not None and _numbers({"volume": volume})["volume"] <= 0:
        raise InputError(f"volume is {volume!r}; give the positive size of the jar, or leave it out")
    return replace(Noise.among(sizes, checked_slips(slips)), volume=volume and float(volume))


def _numbers(values: Mapping[str, float]) -> dict[str, float]:
    if not hasattr(values, "items"):
        raise InputError('parameters must go by name; give a dict, such as {"r": 1, "K": 100}')
    for name, value in values.items():
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"{name} is {value!r}; give a finite number")
    return {name: float(value) for name, value in values.items()}
