"""Repeat an experiment on the model that was fitted to it."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from simstudy.errors import InputError
from simstudy.fitting.objective import Problem
from simstudy.fitting.optimise import fit_globally
from simstudy.fitting.posing import FITTED, LIKELIHOOD, pose
from simstudy.fitting.result import Optimum
from simstudy.fitting.search import EFFORTS, REFIT
from simstudy.models.model import NOISE
from simstudy.models.schedule import Schedule
from simstudy.seeds import seed_for
from simstudy.series import Series
from simstudy.simulation.noise import Noise, Stepping, noisy_series
from simstudy.simulation.world import World, with_start

STEPS_PER_INTERVAL = 500
MOST_PATHS = 50


def noise_of(problem: Problem, fit: Optimum) -> Noise:
    """Sizes that were fitted are raised for the degrees of freedom that the model took."""
    correction = math.sqrt(problem.predicted.sum() / fit.degrees_of_freedom)
    if problem.method.whole_path:  # which puts all error into the counts
        return Noise(cv=math.sqrt(math.expm1(min(fit.sse / fit.degrees_of_freedom, 100))))
    if not problem.method.fits_noise:
        problem, fit = _with_fitted_noise(problem, fit)
    free = dict(zip(problem.box.names, problem.box.free, strict=True))
    sizes = {name: fit.parameters.get(name, problem.cv) * (correction if free.get(name) else 1) for name in NOISE}
    return Noise(**sizes)


def _with_fitted_noise(problem: Problem, fit: Optimum) -> tuple[Problem, Optimum]:
    """The state-space fit in which only the noise is free."""
    held = {name: (value, value) for name, value in fit.parameters.items()}
    model = replace(problem.model, bounds=held)
    problem = pose(problem.series, model, LIKELIHOOD, cv=FITTED, allow_aliased=True)
    if not (noisy := fit_globally(problem, 0, EFFORTS["standard"])).found:
        raise InputError(f"no noise lets this fit of {model.name} follow the series; fit it without a method")
    return problem, noisy


def repeat(
    problem: Problem, parameters: Mapping[str, float], noise: Noise, rng: np.random.Generator
) -> tuple[Series | None, int]:
    """A series with the real one's times, gaps and manipulations, and how many paths died out before it."""
    real, span = problem.series, float(np.ptp(problem.series.time))
    world = World(problem.model, with_start(parameters, real), span, problem.guide.typical_state)
    schedule = Schedule(real.time, real.manipulations)
    stepping = Stepping(steps=STEPS_PER_INTERVAL * (len(real) - 1)).fine_enough_for(world, problem.probes)
    for extinctions in range(MOST_PATHS):
        if series := noisy_series(world, schedule, noise, stepping, rng):
            return real.with_abundances(np.where(np.isnan(real.abundances), np.nan, series.abundances)), extinctions
    return None, MOST_PATHS


def refitted_copies(problem: Problem, fit: Optimum, count: int) -> list[dict[str, float]]:
    """A parametric bootstrap: the parameters that each copy gives, where it has a fit, with the fit's noise."""
    noise, draws = noise_of(problem, fit), []
    for index in range(count):
        seed = seed_for(0, "copy", index)
        if series := repeat(problem, fit.parameters, noise, np.random.default_rng(seed))[0]:
            again = replace(problem, series=series)
            if (refit := fit_globally(again, seed + 1, REFIT, fit.parameters)).found:
                draws.append(refit.parameters | vars(noise))
    return draws
