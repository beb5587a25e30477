"""Whether the feeding trials and the series tell the same story. If not, their units most likely differ."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from simstudy.fitting.optimise import loss_at, search_globally
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.search.efforts import EFFORTS
from simstudy.models.noise_names import DISPERSION
from simstudy.simulation.feeding import expected_kills
from simstudy.simulation.world import World
from simstudy.util.arrays import Floats

# Trials fix two or three parameters, for which so large a rise in -2 log L has a chance of about 1 in 100.
_LARGEST_CONFLICT = 10.0
_LARGEST_FACTOR = 1.5


def without_trials(problem: Problem) -> Problem:
    return replace(problem, experiment=replace(problem.experiment, feeding=None), box=problem.box.without(DISPERSION))


def conflict(problem: Problem, fit: Optimum) -> float:
    """By how much the series fit worse than they would alone, in -2 log L."""
    alone = without_trials(problem).by(None)
    best = search_globally(alone, 0, EFFORTS["standard"], fit.parameters)
    if not best.found:
        return math.nan
    return 2 * (loss_at(alone, fit.parameters) - loss_at(alone.as_fitted(best.parameters), best.parameters))


def fitted_kills(problem: Problem, parameters: Mapping[str, float]) -> Floats:
    """What the fit expects in each trial. These take place in the mean conditions of the jars."""
    experiment = problem.experiment
    assert experiment.feeding
    means = {name: float(np.concatenate(experiment.covariate(name)).mean()) for name in problem.model.covariates}
    world = World(problem.model, problem.in_jar(0, parameters) | means, 0, problem.guide.typical_state)
    return expected_kills(world, experiment.feeding, float(experiment.time.mean()))


def doubts_on_trials(problem: Problem, fit: Optimum, conflict: float) -> Iterator[str]:
    if not (fit.found and (trials := problem.experiment.feeding)):
        return
    factor = trials.eaten.sum() / fitted_kills(problem, fit.parameters).sum()
    if not 1 / _LARGEST_FACTOR < factor < _LARGEST_FACTOR:
        sign = f"they show {factor:.2g} times the kills that its fit expects"
    elif conflict > _LARGEST_CONFLICT:
        sign = f"they make its fit to the series worse by {conflict:.0f} in -2 log L"
    else:
        return
    yield (
        f"The feeding trials disagree with the series under {fit.model}: {sign}. Either the model is wrong, or the "
        "units differ. Durations must be on the series' clock, and animals / trials.volume in the series' unit."
    )
