"""Draws from a posterior. Tempering brings the walkers there, and they then walk until they have mixed.

Each round walks with a fixed mixture for its proposals, and then fits a better mixture to where the walkers have been.
The rounds end when the runs agree by R-hat (Vehtari and others 2021), the draws are worth half as many independent
ones, and the evidence has stopped rising. Only the last round's draws are kept, so the learning does not bias them.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from simstudy.bayes.diagnostics import MOST_R_HAT, effective_size, r_hat
from simstudy.bayes.evidence import Evidence, bridge
from simstudy.bayes.priors import Priors
from simstudy.bayes.scouts import optima
from simstudy.bayes.stand_in import StandIn
from simstudy.bayes.target import Target
from simstudy.bayes.tempering import RUNS, temper
from simstudy.bayes.walk import Walk, Walkers
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.util.arrays import Floats
from simstudy.util.progress import waiting
from simstudy.util.steps import announce

DRAWS, MOST_DRAWS = 1000, 100_000
MOST_INTEGRATION_ERROR = 0.05  # in the log likelihood
MOST_OVERLOOKED = 0.05
_WALKERS = 250
_STATES_JUDGED = DRAWS // _WALKERS
_FIRST_COMPONENTS, _COMPONENTS, _WALKERS_FOR_A_PARAMETER = 5, 8, 3
# Steps from one draw to the next. Each is tried in turn, with a better mixture than the one before.
_SPACINGS = (2, 3, 4, 6, 9, 14, 20, 30)
_WORTH_ENOUGH = 0.5  # the effective size, as a share of the draws
_LEAST_DRIFT = 0.025  # the log evidence rises for as long as the walkers find more of the posterior
_SCOUTS_SHARE = 0.15
_WALKERS_CHECKED, _MOST_FINENESS = 40, 16
_FIRST_FINENESSES, _HIDES_A_MODE = (1.0, 2.0, 4.0, 8.0), 3.0  # the latter is an error in the log likelihood


@dataclass(frozen=True)
class Sample:
    names: tuple[str, ...]
    """Of the parameters, with those that were held."""
    values: Floats
    """As (run, draw, parameter). A walker's draws follow each other."""
    evidence: Evidence
    integration_error: float


@waiting("Drawing the posterior")
def sample(problem: Problem, priors: Priors, fit: Optimum, draws: int, rng: np.random.Generator) -> Sample:
    """`draws` in each run. The Gaussian filter shows the way there, even where it is not accurate."""
    target = StandIn(problem, priors, fit) if problem.cloud else Target(problem, priors)
    best = fit.parameters if fit.found else None
    target.fineness = _first_fineness(problem.by(None), best)
    known = optima(problem.by(None), priors, best, rng, target.fineness)
    most_components = max(2, _WALKERS // (_WALKERS_FOR_A_PARAMETER * target.size))
    walkers, mixture, strides = temper(target, known, _WALKERS, min(_FIRST_COMPONENTS, most_components), rng)
    scouts = mixture.of_runs(slice(RUNS, None))
    mixture = mixture.of_runs(slice(RUNS))
    walkers = walkers.of_runs(slice(RUNS))
    evidence = Evidence(-math.inf, 0, 0)

    for number, spacing in enumerate(_SPACINGS, 1):
        announce(f"mixing the draws of {problem.model.name}, round {number} of at most {len(_SPACINGS)}")
        proposals = mixture.joined(scouts, _SCOUTS_SHARE) if len(scouts.weights) else mixture
        walk = Walk(target, walkers, np.ones(RUNS), proposals, strides, rng)
        integration_error = _refine(target, walk)
        steps = [walk.step() for _ in range(spacing * _STATES_JUDGED)]
        states = steps[spacing - 1 :: spacing]
        earlier = evidence
        evidence = bridge(target, Walkers.pooled(states), proposals, rng)
        drift = abs(evidence.logarithm - earlier.logarithm)
        has_settled = drift < max(_LEAST_DRIFT, evidence.error) and evidence.overlooked < MOST_OVERLOOKED / 2
        if spacing == _SPACINGS[-1]:
            break
        has_mixed = has_settled and _has_mixed(Walkers.pooled(states).scores)
        if has_mixed and not isinstance(target, StandIn):
            break
        seen = Walkers.pooled(steps[:: spacing // 2])
        mixture = mixture.grown(min(_COMPONENTS, most_components))
        mixture = mixture.refitted(seen.scores, 3 * _WALKERS * walk.emphases(seen), 4, rng)
        walkers = walk.walkers
        strides = walk.strides.learnt()
        if isinstance(target, StandIn) and (lesson := target.learnt(walk, mixture, rng)):
            walkers, mixture = lesson
        elif has_mixed:
            break

    further: Iterator[Walkers] = ([walk.step() for _ in range(spacing)][-1] for _ in itertools.count())
    if isinstance(target, StandIn):
        states, (further, evidence) = [], target.made_exact(walk, spacing, evidence, rng)
    while len(states) * _WALKERS < draws:
        announce(f"{len(states) * _WALKERS:,} of {draws:,} draws of {problem.model.name}")
        states.append(next(further))
    scores = Walkers.pooled(states).scores[:, :draws]
    values = priors.box.values(priors.points(scores.reshape(-1, target.size))).reshape(RUNS, draws, -1)
    return Sample(
        priors.box.names,
        values,
        evidence._replace(error=math.hypot(evidence.error, drift, integration_error)),
        integration_error,
    )


def _first_fineness(problem: Problem, best: Mapping[str, float] | None) -> float:
    """Steps that cannot follow the best fit would hide its mode, and the walkers would settle somewhere else."""
    if not (best and set(problem.box.names) <= set(best)):
        return 1.0
    objective, point = problem.objective(), problem.box.points([best])
    *losses, finest = (problem.losses(objective.costs(point, each))[0] for each in _FIRST_FINENESSES)
    with np.errstate(invalid="ignore"):
        # If none will do, the fit has run to rates that are too fast to have much of the posterior.
        return _FIRST_FINENESSES[np.argmax(np.abs(np.array(losses) - finest) < _HIDES_A_MODE)]


def _refine(target: Target, walk: Walk) -> float:
    """Make the steps of the integration fine enough for where the walkers are, and return the error that is left."""
    while (error := walk.integration_error(_WALKERS_CHECKED)) > MOST_INTEGRATION_ERROR:
        if target.fineness >= _MOST_FINENESS:
            break
        target.fineness *= 2
        walk.walkers = walk.walkers._replace(log_likelihoods=target.log_likelihood(walk.walkers.scores))
    return error


def _has_mixed(scores: Floats) -> bool:
    worth = effective_size(scores).min() / math.prod(scores.shape[:2])
    return bool(worth >= _WORTH_ENOUGH and r_hat(scores).max() <= MOST_R_HAT)
