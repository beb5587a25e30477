"""What a task does with a fit to a real series once it has it. Each returns values for the store."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from simstudy.execution.seeds import seed_for
from simstudy.execution.store import Variable
from simstudy.fitting.objective import Problem
from simstudy.fitting.result import Fit
from simstudy.models.model import Model
from simstudy.models.regimes import Regime, regime
from simstudy.selection.bootstrap import refits
from simstudy.selection.calibration import trials
from simstudy.selection.filtering import run_filter
from simstudy.selection.identifiability import inseparable
from simstudy.selection.profiles import STEPS_EACH_WAY, profiles
from simstudy.series import Series
from simstudy.studies.base import FitSettings
from simstudy.studies.fit_records import in_order
from simstudy.studies.real.subject import Subject

_FIT, _MODEL = ("series", "fit_method", "model"), ("series", "model")
REGIME_NAMES = ["none", *(each.value for each in Regime)]
PROFILE_POINTS = 2 * STEPS_EACH_WAY + 1


@dataclass(frozen=True)
class Context:
    subject: Subject
    settings: FitSettings
    seed: int
    parameters: Sequence[str]
    """The store's."""


class FollowUp(Protocol):
    def __call__(self, context: Context, problem: Problem, fit: Fit) -> dict[str, Any]: ...


RESAMPLED = {
    "resampled_estimates": Variable((*_FIT, "resample", "parameter"), "parameters of a bootstrap refit"),
    "resampled_sse": Variable((*_FIT, "resample"), "sse of a refit on its resampled series"),
    "sse_on_original": Variable((*_FIT, "resample"), "sse of a refit on the observed series"),
}


@dataclass(frozen=True)
class Resample:
    count: int

    def __call__(self, context: Context, problem: Problem, fit: Fit) -> dict[str, Any]:
        seeds = [seed_for(context.seed, "resample", fit.method, fit.model, index) for index in range(self.count)]
        results = list(refits(problem, fit, seeds, context.settings.allow_aliased))
        return {
            "resampled_estimates": [in_order(result.parameters, context.parameters) for result in results],
            "resampled_sse": [result.sse for result in results],
            "sse_on_original": [result.sse_on_original for result in results],
        }


EXAMINED = {
    "filtered": Variable((*_MODEL, "sample", "species"), "abundance by state_space, given the counts so far"),
    "filtered_sd": Variable((*_MODEL, "sample", "species"), "standard deviation of its logarithm"),
    "misfit": Variable(_MODEL, "pattern left in the filter's errors"),
    "profile_low": Variable((*_MODEL, "parameter"), "lower end of the 95% profile interval; infinite if open"),
    "profile_high": Variable((*_MODEL, "parameter"), "upper end of the 95% profile interval; infinite if open"),
    "profile_values": Variable((*_MODEL, "parameter", "profile_point"), "values at which the parameter was held"),
    "profile_rises": Variable((*_MODEL, "parameter", "profile_point"), "-2 log L there, above its optimum"),
    "inseparable": Variable((*_MODEL, "parameter"), "number of the group that cannot be separated; 0 for none", "int8"),
}


def find_regime(context: Context, problem: Problem, fit: Fit) -> dict[str, Any]:
    series = problem.series
    first = series.interpolated[np.isfinite(series.interpolated).all(axis=1)][0]
    start = np.array([fit.parameters.get("N0", first[0]), fit.parameters.get("P0", first[1])])
    return {"regime": REGIME_NAMES.index(regime(problem.model, fit.parameters, start, np.ptp(series.time)))}


def filter_counts(context: Context, problem: Problem, fit: Fit) -> dict[str, Any]:
    filtered = run_filter(problem, fit.parameters)
    return {"filtered": filtered.abundances, "filtered_sd": filtered.log_sd, "misfit": filtered.misfit}


def find_inseparable(context: Context, problem: Problem, fit: Fit) -> dict[str, Any]:
    numbers = {name: number for number, group in enumerate(inseparable(problem, fit), 1) for name in group}
    return {"inseparable": [numbers.get(name, 0) for name in context.parameters]}


def walk_profiles(context: Context, problem: Problem, fit: Fit) -> dict[str, Any]:
    found = profiles(problem, fit)
    curves = np.full((2, len(context.parameters), PROFILE_POINTS), np.nan)
    for name, profile in found.items():
        curves[:, context.parameters.index(name), : len(profile.values)] = profile.values, profile.rises
    return {
        "profile_low": in_order({name: each.low for name, each in found.items()}, context.parameters),
        "profile_high": in_order({name: each.high for name, each in found.items()}, context.parameters),
        "profile_values": curves[0],
        "profile_rises": curves[1],
    }


SIMULATED = {
    "trial_aicc": Variable((*_MODEL, "trial", "rival"), "AICc of each rival on a series from the fitted model"),
    "trial_misfit": Variable((*_MODEL, "trial"), "misfit of the model on its own series"),
    "trial_extinctions": Variable((*_MODEL, "trial"), "paths that died out before one survived", "int32"),
}


@dataclass(frozen=True)
class Simulate:
    count: int
    rivals: tuple[Model, ...]

    def __call__(self, context: Context, problem: Problem, fit: Fit) -> dict[str, Any]:
        def rivals(series: Series) -> list[Problem]:
            return [context.subject.pose(context.settings, model, fit.method, series) for model in self.rivals]

        seeds = [seed_for(context.seed, "trial", fit.model, index) for index in range(self.count)]
        results = list(trials(problem, fit, rivals, seeds, context.settings.allow_aliased))
        return {
            f"trial_{name}": [getattr(each, name) for each in results] for name in ("aicc", "misfit", "extinctions")
        }
