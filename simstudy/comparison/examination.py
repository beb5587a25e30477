"""One fit to a real series, and all that follows from it. This is the unit of work that goes to a worker."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simstudy.bayes.sampler import Sample, sample
from simstudy.comparison.procedure import Procedure
from simstudy.comparison.scrutiny import Scrutiny, scrutinise
from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.objective import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.rivals import Fitter
from simstudy.inference.checks.agreement import chances_of_agreement
from simstudy.inference.checks.feeding_trials import conflict
from simstudy.inference.checks.particle_check import Check, precise_check
from simstudy.inference.filtering import Filtered, run_filter
from simstudy.inference.identifiability import inseparable
from simstudy.inference.intervals.profiles import Profile, profiles
from simstudy.models.equilibria import equilibrium, newton
from simstudy.models.paths import trace
from simstudy.models.regimes import Regime, regime
from simstudy.native.jit import Buildable
from simstudy.papers.bootstrap import Refit, refits
from simstudy.simulation.ensemble import drift
from simstudy.simulation.shocks import shock
from simstudy.simulation.stepping import euler_maruyama
from simstudy.util.arrays import Floats
from simstudy.util.failures import Failure, attempt
from simstudy.util.seeds import rng_for, seed_for
from simstudy.util.steps import announce

_IN_WORDS = {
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
    "scrutiny": "the verdict on the rivals",
}


@dataclass(frozen=True)
class Examined:
    """A part that was not asked for, or that failed, is left as it is here."""

    fit: Optimum
    eigenvalue: float = math.nan
    regime: Regime | None = None
    refits: Sequence[Refit] = ()
    filtered: Filtered | None = None
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    inseparable: Sequence[tuple[str, ...]] | None = None
    scrutiny: Scrutiny | None = None
    """Of all the rivals. It comes with the first one."""
    conflict: float = math.nan
    """By how much the feeding trials spoil the fit to the series, in -2 log L."""
    check: Check | None = None
    agreement: Floats | None = None
    """For each jar, the chance that any would stand out so far if all were alike."""
    posterior: Sample | None = None
    failures: Sequence[Failure] = ()


def label_of(experiment: Experiment, model: str, method: str) -> str:
    return f"{model} by {method} on {experiment.source.name}"


def examine(experiment: Experiment, model: str, method: str, procedure: Procedure, scrutinises: bool) -> Examined:
    """The scrutiny of all the rivals is done along with one of their fits by the leading likelihood."""
    fitter = procedure.fitter(experiment, method)
    problem, fit = fitter.fit(procedure.models[model])
    if not fit.found:
        return Examined(fit)
    found, failures = {}, []
    for part, work in _follow_ups(problem, fit, procedure, fitter, scrutinises).items():
        announce(f"working out {_IN_WORDS[part]} of {model}")
        outcome = attempt(work, f"{_IN_WORDS[part]} of {label_of(experiment, model, method)}")
        if isinstance(outcome, Failure):
            failures.append(outcome)
        else:
            found[part] = outcome
    return Examined(fit, **found, failures=failures)


def _follow_ups(
    problem: Problem, fit: Optimum, procedure: Procedure, fitter: Fitter, scrutinises: bool
) -> dict[str, Callable[[], Any]]:
    """By the field of `Examined` that each fills."""

    def seeds(count: int, *purpose: str) -> list[int]:
        return [seed_for(procedure.seed, *purpose, fit.model, index) for index in range(count)]

    def scrutiny() -> Scrutiny:
        """The other rivals are fitted again here, to the same result, so that no task waits for another."""
        problems, fits = zip(*map(fitter.fit, procedure.rivals), strict=True)
        return scrutinise(problems, fits, procedure)

    def posterior() -> Sample:
        posed, rng = procedure.pose_posterior(problem.experiment, fit.model, fit), rng_for(procedure.seed, "posterior")
        return sample(*posed, fit.parameters, procedure.posterior.draws, rng)

    parts: dict[str, Callable[[], Any]] = {
        "eigenvalue": lambda: fitted_eigenvalue(problem, fit),
        "regime": lambda: _fitted_regime(problem, fit),
    }
    if count := procedure.resamples(fit.model, fit.method):
        parts["refits"] = lambda: list(refits(problem, fit, seeds(count, "resample", fit.method)))
    if fit.method == procedure.lead:
        parts["filtered"] = lambda: run_filter(problem, fit.parameters)
        if fit.model in procedure.rival_names:
            parts["profiles"] = lambda: profiles(problem, fit)
            parts["inseparable"] = lambda: inseparable(problem, fit)
            parts["check"] = lambda: precise_check(problem, fit, seed_for(procedure.seed, "check", fit.model))
        if fit.model in procedure.sampled_models:
            parts["posterior"] = posterior
        if problem.experiment.is_joint:
            parts["agreement"] = lambda: chances_of_agreement(problem, fit)
        if problem.experiment.feeding:
            parts["conflict"] = lambda: conflict(problem, fit)
        if procedure.is_calibrated and scrutinises:
            parts["scrutiny"] = scrutiny
    return parts


def _has_one_equilibrium(problem: Problem) -> bool:
    """Otherwise it moves with the time, the conditions or the treatment, or a species is missing from it."""
    has_both = bool(problem.experiment.present.any(axis=0).all())
    return has_both and problem.model.is_plain and not problem.assumptions.varying


def fitted_eigenvalue(problem: Problem, fit: Optimum) -> float:
    if not (fit.found and _has_one_equilibrium(problem)):
        return math.nan
    rest = equilibrium(problem.model, fit.parameters, problem.guide.typical_state)
    return rest.eigenvalue.real if rest else math.nan


def _fitted_regime(problem: Problem, fit: Optimum) -> Regime | None:
    if not _has_one_equilibrium(problem):
        return None
    prey, predator = problem.guide.states[0]
    start = np.array([fit.parameters.get("N0", prey), fit.parameters.get("P0", predator)])
    return regime(problem.model, fit.parameters, start, np.ptp(problem.experiment.time))


def compiled_for(procedure: Procedure, experiments: Sequence[Experiment]) -> list[Buildable]:
    """All the compiled code that `examine` needs."""
    problems = (one for each in experiments for one in (*procedure.problems(each), *procedure.variant_problems(each)))
    parts = dict.fromkeys([newton, trace, *(part for problem in problems for part in problem.compiled_parts)])
    for_particles: list[Buildable] = [drift, shock] if procedure.lead else []
    return [*parts, *for_particles, *[euler_maruyama] * procedure.is_calibrated]
