"""One fit to a real series, and all that follows from it. This is the unit of work that goes to a worker."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simstudy.analysis.bootstrap import Refit, refits
from simstudy.analysis.calibration import Trial, trials
from simstudy.analysis.filtering import Filtered, run_filter
from simstudy.analysis.identifiability import inseparable
from simstudy.analysis.procedure import Procedure
from simstudy.analysis.profiles import Profile, profiles
from simstudy.failures import Failure, attempt
from simstudy.fitting.methods import get_method
from simstudy.fitting.objective import Problem, compiled_parts
from simstudy.fitting.posing import LIKELIHOOD
from simstudy.fitting.result import Optimum
from simstudy.models.equilibria import equilibrium, newton
from simstudy.models.paths import trace
from simstudy.models.regimes import Regime, regime
from simstudy.native.jit import Compiled
from simstudy.seeds import seed_for
from simstudy.series import Series
from simstudy.simulation.noise import euler_maruyama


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
    trials: Sequence[Trial] = ()
    failures: Sequence[Failure] = ()


def label_of(series: Series, model: str, method: str) -> str:
    return f"{model} by {method} on {series.source.name}"


def examine(series: Series, model: str, method: str, procedure: Procedure) -> Examined:
    """Seeds leave out the series' name, which a copy of a file changes."""
    problem = procedure.fit.pose(series, procedure.models[model], method)
    fit = procedure.fit.run(problem, seed_for(procedure.seed, "fit", method, model))
    if not fit.found:
        return Examined(fit)
    found, failures = {}, []
    for part, work in _follow_ups(problem, fit, procedure).items():
        outcome = attempt(work, f"the {part} of {label_of(series, model, method)}")
        if isinstance(outcome, Failure):
            failures.append(outcome)
        else:
            found[part] = outcome
    return Examined(fit, **found, failures=failures)


def _follow_ups(problem: Problem, fit: Optimum, procedure: Procedure) -> dict[str, Callable[[], Any]]:
    """By the field of `Examined` that each fills."""

    def seeds(count: int, *purpose: str) -> list[int]:
        return [seed_for(procedure.seed, *purpose, fit.model, index) for index in range(count)]

    def rivals(series: Series) -> list[Problem]:
        return [procedure.fit.pose(series, model, fit.method) for model in procedure.rivals]

    parts: dict[str, Callable[[], Any]] = {
        "eigenvalue": lambda: fitted_eigenvalue(problem, fit),
        "regime": lambda: _fitted_regime(problem, fit),
    }
    if count := procedure.resamples(fit.model, fit.method):
        parts["refits"] = lambda: list(refits(problem, fit, seeds(count, "resample", fit.method)))
    if fit.method == LIKELIHOOD:
        parts["filtered"] = lambda: run_filter(problem, fit.parameters)
        parts["profiles"] = lambda: profiles(problem, fit)
        parts["inseparable"] = lambda: inseparable(problem, fit)
        if procedure.is_calibrated and fit.model in procedure.rival_names:
            parts["trials"] = lambda: list(trials(problem, fit, rivals, seeds(procedure.calibration.samples, "trial")))
    return parts


def fitted_eigenvalue(problem: Problem, fit: Optimum) -> float:
    rest = equilibrium(problem.model, fit.parameters, problem.guide.typical_state)
    return rest.eigenvalue.real if rest else math.nan


def _fitted_regime(problem: Problem, fit: Optimum) -> Regime:
    states = problem.guide.interpolated
    prey, predator = states[np.isfinite(states).all(axis=1)][0]
    start = np.array([fit.parameters.get("N0", prey), fit.parameters.get("P0", predator)])
    return regime(problem.model, fit.parameters, start, np.ptp(problem.series.time))


def compiled_for(procedure: Procedure) -> list[Compiled]:
    """All the compiled code that `examine` needs."""
    fits = compiled_parts(list(procedure.models.values()), map(get_method, procedure.methods))
    return [newton, trace, *fits, *([euler_maruyama] if procedure.is_calibrated else [])]
