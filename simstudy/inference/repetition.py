"""Repeat an experiment on the model that was fitted to it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from simstudy.errors import InputError
from simstudy.experiment.feeding import FeedingTrials
from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import Series
from simstudy.fitting.optimise import fit_globally
from simstudy.fitting.problem.noise_arguments import FITTED
from simstudy.fitting.problem.posing import STATE_SPACE, pose
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.search.efforts import EFFORTS, REFIT
from simstudy.inference.checks.feeding_trials import fitted_kills
from simstudy.inference.filtering import run_filter
from simstudy.models.noise_names import DISPERSION, spread_of
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.paths import FLOOR, solve
from simstudy.models.system import System
from simstudy.simulation.feeding import with_new_kills
from simstudy.simulation.jars import Run, Zeros, run_jar
from simstudy.simulation.noise import Noise, in_a_new_jar
from simstudy.simulation.stepping import Stepping
from simstudy.simulation.world import World
from simstudy.util.progress import waiting
from simstudy.util.seeds import rng_from, seed_for
from simstudy.util.steps import announce

if TYPE_CHECKING:
    from simstudy.plots.band_figures import Bands

STEPS_PER_INTERVAL = 500
MOST_PATHS = 50
COPIES_DRAWN = 8
_SAMPLES_AFTER_A_SLIP, _SLIP_FACTORS = 4, np.geomspace(1e-3, 1e3, 121)


def noise_of(problem: Problem, fit: Optimum) -> Noise:
    """Sizes that were fitted are raised for the degrees of freedom that the model took."""
    correction = math.sqrt(problem.predicted.sum() / fit.degrees_of_freedom)
    if problem.method.whole_path:  # which puts all error into the counts
        variance = fit.sse / fit.degrees_of_freedom
        return (
            Noise(sd=math.sqrt(variance))
            if problem.experiment.is_additive
            else Noise(math.sqrt(math.expm1(min(variance, 100))))
        )
    if not problem.method.fits_noise:
        problem, fit = _with_fitted_noise(problem, fit)
    free = dict(zip(problem.box.names, problem.box.free, strict=True))
    fitted = {name: value * (correction if free[name] else 1) for name, value in fit.parameters.items()}
    slips = run_filter(problem, fit.parameters, REFIT.precision).discounted.sum() if problem.assumptions.slips else 0
    return Noise.among(
        {**problem.assumptions.noise, **fitted}, problem.model, slips / np.isfinite(problem.experiment.readings).sum()
    )


def _with_fitted_noise(problem: Problem, fit: Optimum) -> tuple[Problem, Optimum]:
    """The state-space fit in which only the noise is free."""
    held = {name: (value, value) for name, value in fit.parameters.items()}
    model = problem.model.edited(bounds=held)
    problem = pose(problem.experiment, model, STATE_SPACE, cv=FITTED, allow_aliased=True)
    noisy = fit_globally(problem, 0, EFFORTS["standard"])
    if not noisy.found:
        raise InputError(f"no noise lets this fit of {model.name} follow the series; fit it without a method")
    return problem, noisy


def _start_behind_slip(model: System, own: Mapping[str, float], jar: Series, species: int) -> float:
    """A first reading that the fit discounts is no start. This is the one whose path comes nearest to the next ones."""
    name, next_ones = model.starts[species], jar.interpolated[1:_SAMPLES_AFTER_A_SLIP]
    schedule = Schedule.of(jar).part(slice(_SAMPLES_AFTER_A_SLIP))

    def misfit(start: float) -> float:
        world = World(model, {**own, name: start}, 0.0, ())
        path = solve(model.dynamics, world.parameters, world.start, schedule, 1e-4)[1:, : len(model.species)]
        errors = np.log(np.fmax(path, FLOOR) / next_ones)
        return float(np.nansum(errors**2))

    return own[name] if model.dynamics.behind_formulas else float(min(own[name] * _SLIP_FACTORS, key=misfit))


class Repetition:
    """The experiment, with its jars, times, gaps, volumes, manipulations and feeding trials, on the fitted model."""

    def __init__(self, problem: Problem, parameters: Mapping[str, float], noise: Noise) -> None:
        experiment = self._experiment = problem.experiment
        self._problem, self._noise = problem, noise
        self._parameters = [problem.in_jar(jar, parameters) for jar in range(len(experiment.jars))]
        if noise.slips and problem.assumptions.slips:
            is_slip = run_filter(problem, parameters, REFIT.precision).discounted
            for own, jar, rows in zip(self._parameters, problem.guide.jars, experiment.rows, strict=True):
                for species in np.flatnonzero(is_slip[rows.start]).tolist():
                    own[problem.model.starts[species]] = _start_behind_slip(problem.model, own, jar, species)
        self._has_zeros = experiment.is_unseen.any(axis=0)
        shows_deaths = experiment.is_count.any() or experiment.is_additive
        self._keeps_the_dead = bool(self._has_zeros.any() or shows_deaths)
        self._jars = [self._jar(*each) for each in enumerate(self._parameters)]
        self._feeding: Callable[[np.random.Generator], FeedingTrials | None] = lambda _: None
        if trials := experiment.feeding:
            self._feeding = partial(with_new_kills, trials, fitted_kills(problem, parameters), parameters[DISPERSION])

    def _jar(self, jar: int, own: dict[str, float]) -> Callable[[np.random.Generator], Run | None]:
        problem, experiment = self._problem, self._experiment
        plan = experiment.jars[jar]
        world = World(problem.model, own, float(np.ptp(plan.time)), problem.typical_state(own))
        stepping = Stepping(steps=STEPS_PER_INTERVAL * (len(plan) - 1))
        stepping = stepping.fine_enough_for(world, problem.states_at(own, problem.probes))
        limits = plan.detection_limit or np.where(self._has_zeros, experiment.least_seen[experiment.rows[jar].start], 0)
        # With a volume, the last individual dies by itself.
        zeros = Zeros(limits, 0.0 if plan.volume else experiment.chance_of_dying) if self._keeps_the_dead else Zeros()
        noise = self._noise
        if len(problem.varying_rates) < len(problem.assumptions.varying):
            noise = Noise.among(own, problem.model, noise.slips)
        noise = replace(noise, volume=plan.volume if problem.method.fits_noise else None)
        return partial(run_jar, world, plan, noise, stepping, zeros=zeros, must_last=not self._keeps_the_dead)

    def _run_once(self, jar: int, rng: np.random.Generator) -> Run | None:
        own = self._parameters[jar]
        spreads = {name: own[spread_of(name)] for name in self._problem.assumptions.random}
        return (self._jar(jar, in_a_new_jar(own, spreads, rng)) if spreads else self._jars[jar])(rng)

    def run(self, rng: np.random.Generator) -> tuple[Experiment | None, int]:
        """With the number of paths that were drawn again: they ran away, or died out where the data have no zeros."""
        jars, failed = [], 0
        for jar in range(len(self._jars)):
            for _ in range(MOST_PATHS):
                run = self._run_once(jar, rng)
                if run and (self._keeps_the_dead or not run.died):
                    jars.append(run.series)
                    break
                failed += 1
            else:
                return None, failed
        return replace(self._experiment, jars=tuple(jars), feeding=self._feeding(rng)), failed


def drawn_copies(problem: Problem, fit: Optimum, seed: int = 0) -> "Bands":
    """For a figure. A copy whose paths were all lost is left out, and they are counted."""
    from simstudy.plots.band_figures import Bands, Copies  # matplotlib is slow to import

    experiment, rng = problem.experiment, rng_from(seed)
    repetition = Repetition(problem, fit.parameters, noise_of(problem, fit))
    runs = [repetition.run(rng) for _ in range(COPIES_DRAWN)]
    densities = np.reshape([copy.densities for copy, _ in runs if copy], (-1, *experiment.densities.shape))
    by_jar = [Copies(experiment.time[rows], densities[:, rows]) for rows in experiment.rows]
    return Bands(by_jar, np.zeros_like(problem.predicted), sum(lost for _, lost in runs))


@waiting("Finding the intervals")
def refitted_copies(problem: Problem, fit: Optimum, count: int) -> list[Optimum]:
    """A parametric bootstrap: the fit to each copy that has one."""
    repetition = Repetition(problem, fit.parameters, noise_of(problem, fit))
    refits = []
    for index in range(count):
        announce(f"simulated copy {index + 1} of {count}")
        seed = seed_for(0, "copy", index)
        copy, _ = repetition.run(np.random.default_rng(seed))
        if copy and (refit := fit_globally(replace(problem, experiment=copy), seed + 1, REFIT, fit.parameters)).found:
            refits.append(refit)
    return refits
