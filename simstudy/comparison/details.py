"""What is worked out from one fit: its stability, its intervals, its checks and so on. Each is a job of its own."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from simstudy.bayes.sampler import Sample, sample
from simstudy.comparison.problems import Comparison
from simstudy.comparison.questions.sensitivity import ASSUMPTIONS, aicc_under
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.inference.checks.agreement import chances_of_agreement
from simstudy.inference.checks.feeding_trials import conflict
from simstudy.inference.checks.particle_check import Check, precise_check
from simstudy.inference.filtering import Filtered, run_filter
from simstudy.inference.identifiability import inseparable
from simstudy.inference.intervals.profiles import Profile, profiles
from simstudy.inference.jackknife import WithoutJar, without_each_jar
from simstudy.models.model import Model
from simstudy.models.solutions.equilibria import equilibrium
from simstudy.models.solutions.regimes import Regime, regime
from simstudy.papers.bootstrap import Refit, refits
from simstudy.util.arrays import Floats
from simstudy.util.failures import Failure
from simstudy.util.seeds import rng_for, seed_for

# The parts that may fail, mostly by the fields of `FitDetails`.
IN_WORDS = {
    "eigenvalue": "the stability",
    "regime": "the long-term fate",
    "refits": "the bootstrap",
    "filtered": "the fitted path",
    "profiles": "the intervals",
    "inseparable": "the redundant parameters",
    "check": "the exact likelihood",
    "posterior": "the posterior",
    "agreement": "the agreement among the jars",
    "conflict": "the agreement with the feeding trials",
    "without_jars": "the fits without each jar",
    "forecast": "the forecast",
    "verdict": "the test of the lead",
}


@dataclass(frozen=True)
class FitDetails:
    """A part that was not asked for, or that failed, is left as it is here."""

    fit: Optimum
    eigenvalue: float = math.nan
    regime: Regime | None = None
    refits: Sequence[Refit] = ()
    filtered: Filtered | None = None
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    inseparable: Sequence[tuple[str, ...]] | None = None
    conflict: float = math.nan
    """By how much the feeding trials spoil the fit to the series, in -2 log L."""
    check: Check | None = None
    agreement: Floats | None = None
    """For each jar, the chance that any would stand out so far if all were alike."""
    posterior: Sample | None = None
    failures: Sequence[Failure] = ()
    without_jars: Sequence[WithoutJar] = ()
    assumed: Mapping[str, float] | None = None
    """The AICc under each other assumption."""
    forecast: Floats | None = None
    """With the best rival: that of all the models which the data allow."""


def jobs_for(comparison: Comparison, fit: Optimum) -> dict[str, Callable[[], Any]]:
    """By the field of `FitDetails` that each fills, or by the assumption that it changes."""
    procedure = comparison.procedure
    problem = comparison.as_fitted(fit)
    jobs: dict[str, Callable[[], Any]] = {
        "eigenvalue": partial(fitted_eigenvalue, problem, fit),
        "regime": partial(_fitted_regime, problem, fit),
    }
    resamples = range(procedure.resamples(fit.model, fit.method))
    if resamples:
        seeds = [seed_for(procedure.seed, "resample", fit.method, fit.model, index) for index in resamples]
        jobs["refits"] = lambda: list(refits(problem, fit, seeds))
    if fit.method != procedure.lead:
        return jobs
    jobs["filtered"] = partial(run_filter, problem, fit.parameters)
    if fit.model in procedure.rival_names:
        jobs["profiles"] = partial(profiles, problem, fit)
        jobs["inseparable"] = partial(inseparable, problem, fit)
    if fit.model in procedure.rival_names and not problem.cloud:
        jobs["check"] = partial(precise_check, problem, fit, seed_for(procedure.seed, "check", fit.model))
    if fit.model in procedure.sampled_models:
        posed = comparison.posterior_problem(fit.model, fit)
        rng = rng_for(procedure.seed, "posterior")
        jobs["posterior"] = partial(sample, *posed, fit, procedure.posterior.draws, rng)
    if problem.experiment.is_joint:
        jobs["agreement"] = partial(chances_of_agreement, problem, fit)
    if fit.model in procedure.rival_names and procedure.asks("sensitivity"):
        jobs |= {each: partial(aicc_under, each, comparison, fit) for each in ASSUMPTIONS}
        if problem.experiment.is_joint:
            jobs["without_jars"] = partial(without_each_jar, problem, fit)
    if problem.experiment.feeding:
        jobs["conflict"] = partial(conflict, problem, fit)
    return jobs


def _has_one_equilibrium(problem: Problem) -> bool:
    """Otherwise it moves with the time, the conditions or the treatment, or a species is missing from it."""
    has_all = bool(problem.experiment.present.any(axis=0).all())
    return has_all and not (problem.model.inputs or problem.varying_rates)


def fitted_eigenvalue(problem: Problem, fit: Optimum) -> float:
    if not (fit.found and _has_one_equilibrium(problem)):
        return math.nan
    rest = equilibrium(problem.model, fit.parameters, problem.typical_state(fit.parameters))
    return rest.eigenvalue.real if rest else math.nan


def _fitted_regime(problem: Problem, fit: Optimum) -> Regime | None:
    if not (_has_one_equilibrium(problem) and isinstance(problem.model, Model) and problem.model.is_plain):
        return None
    prey, predator = problem.guide.states[0]
    start = np.array([fit.parameters.get("N0", prey), fit.parameters.get("P0", predator)])
    return regime(problem.model, fit.parameters, start, np.ptp(problem.experiment.time))
