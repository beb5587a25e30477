"""What does the lead hang on? The rivals are fitted again without each jar, and under each other assumption."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from simstudy.comparison.problems import Comparison
from simstudy.comparison.variants import SHORT_SEARCH
from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.fitting.optimise import RUNNERS_UP, fit_globally
from simstudy.fitting.problem.noise_arguments import FITTED
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum, aicc_penalty
from simstudy.inference.jackknife import WithoutJar
from simstudy.simulation.noise import with_every_noise
from simstudy.util.arrays import Floats
from simstudy.util.seeds import seed_for
from simstudy.util.steps import announce

AS_ANALYSED = "as analysed"
# An assumption on the noise that fits so much worse, in AICc, is no longer a reasonable one. Many would doubt a slip,
# and so it takes a glaring one.
REJECTED, REJECTED_FOR_SLIPS = 10.0, 40.0
_WITHOUT_SLIPS, _WIDER = "without slips", "with wider ranges"
Change = Callable[[Comparison, Optimum], Problem | None]
"""It gives the problem under another assumption, or None if that would change nothing."""


def _posed(comparison: Comparison, fit: Optimum, readings: Floats | None = None, **settings: Any) -> Problem:
    procedure, experiment = comparison.procedure, comparison.experiment
    if readings is not None:
        experiment = experiment.with_jars(
            map(lambda jar, rows: jar.with_readings(readings[rows]), experiment.jars, experiment.rows)
        )
    return replace(procedure.fit, **settings).pose(experiment, procedure.models[fit.model], procedure.lead)


def _without_slips(comparison: Comparison, fit: Optimum) -> Problem | None:
    return _posed(comparison, fit, slips=0.0) if comparison.problem(fit.model).assumptions.slips else None


def _zeros_as(comparison: Comparison, fit: Optimum, values: Floats | float, which: np.ndarray) -> Problem | None:
    readings = np.concatenate([jar.readings for jar in comparison.experiment.jars])
    return _posed(comparison, fit, np.where(which, values, readings)) if which.any() else None


def _zeros_left_out(comparison: Comparison, fit: Optimum) -> Problem | None:
    return _zeros_as(comparison, fit, np.nan, comparison.experiment.is_unseen)


def _zeros_as_halves(comparison: Comparison, fit: Optimum) -> Problem | None:
    experiment = comparison.experiment
    return _zeros_as(comparison, fit, experiment.least_seen / 2, experiment.is_unseen & ~experiment.is_count)


def _with_shared_noise(comparison: Comparison, fit: Optimum) -> Problem | None:
    problem = comparison.problem(fit.model)
    return problem.with_split(()) if problem.assumptions.may_split else None


def _with_own_noise(comparison: Comparison, fit: Optimum) -> Problem | None:
    problem = comparison.problem(fit.model)
    return problem.with_split(problem.assumptions.may_split) if problem.assumptions.may_split else None


def _without_process_noise(comparison: Comparison, fit: Optimum) -> Problem | None:
    problem = comparison.problem(fit.model)
    is_possible = comparison.procedure.fit.sigma is None and not problem.assumptions.random
    return _posed(comparison, fit, sigma=0.0, random=()) if is_possible else None


def _with_fitted_noise(comparison: Comparison, fit: Optimum) -> Problem | None:
    was_given = comparison.problem(fit.model).assumptions.noise
    return (
        _posed(comparison, fit, sigma=None, cv=FITTED, sd=None, errors=comparison.experiment.errors)
        if was_given
        else None
    )


def _with_equal_jars(comparison: Comparison, fit: Optimum) -> Problem | None:
    assumptions = comparison.problem(fit.model).assumptions
    return _posed(comparison, fit, random=()) if assumptions.may_differ or assumptions.random else None


def _with_wider_ranges(comparison: Comparison, fit: Optimum) -> Problem:
    """Bounds give way too, unless they fix a parameter. The starts are drawn from all of the wider box."""
    fixed = {name: edges for name, edges in comparison.procedure.fit.bounds.items() if edges[0] == edges[1]}
    problem = _posed(comparison, fit, bounds={"e": (None, None)} | fixed, widen=True)
    box = problem.box.opened(np.arange(len(problem.box.names)) < problem.rate_axes)
    return problem.within(replace(box, likely=np.where(np.isnan(box.begins), box.edges, box.likely)))


_OF_THE_NOISE: dict[str, Change] = {
    "with the same noise for all species": _with_shared_noise,
    "with its own noise for each species": _with_own_noise,
    "without process noise": _without_process_noise,
    "with all noise estimated": _with_fitted_noise,
    "with jars that do not differ": _with_equal_jars,
}
ASSUMPTIONS: dict[str, Change] = {
    _WITHOUT_SLIPS: _without_slips,
    "with the zeros left out": _zeros_left_out,
    "with the zeros as half of the least reading": _zeros_as_halves,
    **_OF_THE_NOISE,
    _WIDER: _with_wider_ranges,
}


def aicc_under(assumption: str, comparison: Comparison, fit: Optimum) -> float:
    """NaN if the assumption changes nothing, and infinite if there is no fit under it."""
    with suppress(InputError):  # too little is left to be fitted
        problem = ASSUMPTIONS[assumption](comparison, fit)
        if not problem:
            return math.nan
        announce(f"{fit.model} {assumption}")
        problem = problem.holding({name: value for name, value in fit.parameters.items() if name in problem.box.names})
        usual = problem.box.parameters(problem.box.restarted(problem.box.likely.mean(axis=0), problem.box.names))
        if assumption in _OF_THE_NOISE and set(usual) == set(fit.parameters):  # it is what the fit chose
            return fit.aicc
        guesses = [
            usual | with_every_noise(each, problem.model) for each in (fit.parameters, *fit.runners_up[:RUNNERS_UP])
        ]
        seed = seed_for(comparison.procedure.seed, "assumption", assumption, fit.model)
        found = fit_globally(problem, seed, SHORT_SEARCH, *guesses)
        aicc = found.aicc if found.found else math.inf
        return min(aicc, fit.aicc) if assumption == _WIDER else aicc  # the fit itself lies within them
    return math.inf


class Case(NamedTuple):
    assumption: str
    leader: str
    """Empty if a rival has no fit."""
    lead: float
    """In AICc, over the next best."""
    reasonable: bool
    """It is not if the data reject it."""
    aicc: Mapping[str, float]


def cases(
    experiment: Experiment,
    fits: Mapping[str, Optimum],
    assumed: Mapping[str, Mapping[str, float]],
    without_jars: Mapping[str, Sequence[WithoutJar]],
) -> Iterator[Case]:
    """The mappings are by rival."""
    best = min(fit.aicc for fit in fits.values())
    yield _case(AS_ANALYSED, {model: fit.aicc for model, fit in fits.items()})
    for name, rows, *own in zip(experiment.names, experiment.rows, *without_jars.values(), strict=False):
        pairs = zip(fits.items(), own, strict=True)
        yield _case(f"without jar {name}", {model: _aicc_without(fit, each, rows) for (model, fit), each in pairs})
    for assumption in ASSUMPTIONS:
        aicc = {model: assumed[model].get(assumption, math.nan) for model in fits}
        if not np.isnan(list(aicc.values())).any():
            limits = dict.fromkeys(_OF_THE_NOISE, REJECTED) | {_WITHOUT_SLIPS: REJECTED_FOR_SLIPS}
            yield _case(assumption, aicc, not min(aicc.values()) > best + limits.get(assumption, math.inf))


def _aicc_without(fit: Optimum, without: WithoutJar, rows: slice) -> float:
    is_predicted = np.isfinite(fit.residuals)
    count, size = int(is_predicted.sum()), len(fit.parameters)
    fewer = count - int(is_predicted[rows].sum())
    return fit.aicc - 2 * without.loss_saved + aicc_penalty(fewer, size) - aicc_penalty(count, size)


def _case(assumption: str, aicc: Mapping[str, float], reasonable: bool = True) -> Case:
    if not np.isfinite(list(aicc.values())).all():
        return Case(assumption, "", math.nan, reasonable, aicc)
    first, second, *_ = sorted(aicc, key=aicc.__getitem__)
    return Case(assumption, first, aicc[second] - aicc[first], reasonable, aicc)
