"""`simulate`: a series from a model whose parameters are given."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from operator import length_hint
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.experiment.columns import as_volume
from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import Manipulation, Series, Source
from simstudy.fitting.problem.noise_arguments import Sizes, checked_slips, named_sizes
from simstudy.fitting.problem.suitability import check_covariates
from simstudy.inference.repetition import STEPS_PER_INTERVAL
from simstudy.models.library import ModelLike, get_model
from simstudy.models.noise_names import DISPERSION, SPREAD, spread_of
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.paths import solve, turning_negative
from simstudy.models.system import System
from simstudy.simulation.given import Given
from simstudy.simulation.jars import Zeros, dies_out, read_off
from simstudy.simulation.noise import Noise, in_a_new_jar
from simstudy.simulation.stepping import Stepping, noisy_path
from simstudy.simulation.world import World
from simstudy.util.seeds import rng_from
from simstudy.util.settings import MOST_SAMPLES


def simulate(
    model: ModelLike,
    parameters: Mapping[str, float],
    times: ArrayLike,
    sigma: Sizes | None = None,
    cv: Sizes | None = None,
    seed: int = 0,
    *,
    manipulations: Iterable[Manipulation | Mapping[str, Any]] = (),
    sampled: Any = None,
    detection_limit: float | Sequence[float] | Mapping[str, float] | None = None,
    covariates: Mapping[str, Any] | None = None,
    slips: float = 0.0,
    volume: float | None = None,
    sd: Sizes | None = None,
    counted: Sequence[str] | None = None,
) -> Series:
    """Simulate one jar of a model, and read its species at the given times.

    Args:
        model: A built-in model's name, a `Model` or any `System`, or the path of a model's YAML file.
        parameters: By name, with each state at the first time, such as N0. A species that starts at 0 is absent,
            unless something feeds it.
        times: Increasing, and not necessarily evenly.
        sigma: The process noise per square root of time, or for each step of a map. A pair (prey, predator) or a dict
            gives each species its own. If it is left out, that among the parameters, or 0.
        cv: The observation error's coefficient of variation, likewise.
        seed: The same seed gives the same series.
        manipulations, sampled, detection_limit, covariates: As in a `Series`. With `sampled`, it has counts.
        slips: The share of the readings that are far off.
        volume: The size of the jar, for demographic noise: it holds abundance × volume individuals. The series
            keeps it, so that a fit allows for that noise.
        sd: The standard deviation of an error that is added to each reading, as cv.
        counted: The states, or the formulas in `observed`, to be read. By default, all.

    Raises:
        InputError: If an argument is unusable, or a species does not last and the readings cannot show that by
            zeros. Such a path is never drawn again.
    """
    rng, values = rng_from(seed), _numbers(parameters)
    model = get_model(model)
    model = model.reading([counted] if isinstance(counted, str) else counted or model.species)
    spreads = {name: values.get(spread_of(name), values.get(SPREAD, 0.0)) for name in model.rate_parameters}
    spreads = {name: size for name, size in spreads.items() if size and name in values and SPREAD in model.scatter}
    noise = _noise(model, values, {"sigma": sigma, "cv": cv, "sd": sd}, slips, volume)
    values = in_a_new_jar(values, spreads, rng)
    if np.any(noise.sd) and sampled is not None:
        raise InputError("counts have Poisson error, and no additive one; leave out either sampled or sd")
    ones = np.ones(min(length_hint(times), MOST_SAMPLES))
    protocol = {"sampled": sampled, "detection_limit": detection_limit, "covariates": covariates, "volume": volume}
    plan = Series.of(
        times, dict.fromkeys(model.species, ones), manipulations=manipulations, **protocol
    )  # which checks them
    model = model.knowing(plan.covariates)
    model.check_times(
        np.append(plan.time, [each.time for each in plan.manipulations]), plan.time[0], "the sample or manipulation"
    )
    check_covariates(
        model, Experiment.of(plan), suspected=[name for name in model.likely_covariates if name not in values]
    )
    Given(parameters={model.name: values}).check(model, "parameters", allows_absence=True)
    added = {each.species for each in plan.manipulations if each.set}
    starts = [(model.spare_starts | values)[name] for name in model.starts]
    is_there = [start or not is_mortal for start, is_mortal in zip(starts, model.mortal, strict=False)]
    absent = [name for name, there in zip(model.species, is_there, strict=True) if not (there or name in added)]
    plan = replace(plan, absent=tuple(absent), source=Source(f"simulated {model.name}"))

    means = {name: plan.covariates[name].mean() for name in model.covariates}
    world = World(model, model.spare_starts | values | means, float(np.ptp(plan.time)), tuple(starts))
    schedule = Schedule.of(plan)
    path = solve(model.dynamics, world.parameters, world.start, schedule)
    if negative := turning_negative(model.dynamics, world.parameters, path, schedule):
        raise InputError(f"in {model.name}, {negative}")
    if noise.sigmas(model.dynamics).any() or noise.volume:
        stepping = Stepping(steps=STEPS_PER_INTERVAL * (len(plan) - 1), extinction=0)
        path = noisy_path(world, schedule, noise, stepping.fine_enough_for(world, path[:, : len(starts)]), rng)
    shows_zeros = not (sampled is None and detection_limit is None and volume is None) or np.any(noise.sd)
    if np.isnan(path).any() or (dies_out(path, world) and not shows_zeros):
        remedy = "try other parameters, fewer times or another seed, or give sampled or detection_limit to see zeros"
        raise InputError(f"a species of {model.name} dies out or grows without limit; {remedy}")
    return plan.with_readings(read_off(world, plan, path, noise, Zeros(plan.detection_limit or 0.0), rng))


def _noise(
    model: System, values: dict[str, float], said: Mapping[str, Any], slips: float, volume: float | None
) -> Noise:
    """Any sizes among the `values` are taken out of them."""
    sizes = {name: values.pop(name) for name in model.scatter if name in values and name != DISPERSION}
    for size, given in said.items():
        if given is not None:
            own = _numbers(named_sizes(size, given, model.noise_names, 0.0))
            sizes |= dict.fromkeys(model.noise_names.by_species[size], own[size]) if size in own else own
    if min(sizes.values(), default=0) < 0:
        raise InputError("sigma, cv and sd are sizes of noise; give numbers of 0 or more")
    return replace(Noise.among(sizes, model, checked_slips(slips)), volume=as_volume(volume))


def _numbers(values: Mapping[str, float]) -> dict[str, float]:
    if not hasattr(values, "items"):
        raise InputError('parameters must go by name; give a dict, such as {"r": 1, "K": 100}')
    for name, value in values.items():
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"{name} is {value!r}; give a finite number")
    return {name: float(value) for name, value in values.items()}
