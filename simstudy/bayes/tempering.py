"""From the prior to the posterior by sequential Monte Carlo: the likelihood's power rises from 0 to 1.

Each rise reweighs the walkers, which are then resampled and moved. While the power is low the walkers cross freely
between modes, and so arrive in each of them. The scouts walk beside them, with the full power throughout.
"""

from typing import TypeVar

import numpy as np
from scipy.special import softmax

from simstudy.bayes.mixture import Mixture
from simstudy.bayes.scouts import scouts_at
from simstudy.bayes.target import Target
from simstudy.bayes.walk import Strides, Walk, Walkers
from simstudy.errors import InputError
from simstudy.util.arrays import Floats, Ints
from simstudy.util.steps import announce

ByRun = TypeVar("ByRun", Walkers, Mixture)
RUNS = 4
_KEPT_BY_A_RISE = 0.7  # the share of the walkers that its weights are worth
_LEAST_STEPS, _MOST_STEPS = 3, 12
_MEMORY = 0.5  # a stage ends when the walkers' places are correlated by less than this with their first ones
_MOST_STAGES = 300
_BATCHES_FROM_THE_PRIOR, _FEWEST_USABLE = 25, 40


def temper(
    target: Target, optima: Floats, count: int, components: int, rng: np.random.Generator
) -> tuple[Walkers, Mixture, Strides]:
    """`count` walkers in each run, with a mixture that fits them. The scout is the last run, if there is one."""
    walkers = _from_the_prior(target, count, rng)
    powers = np.zeros(RUNS)
    mixture = Mixture.around(walkers.scores, components)
    strides = Strides()
    if scouts := scouts_at(target, optima, count, components, rng):
        walkers = _beside(walkers, scouts[0])
        mixture = _beside(mixture, scouts[1])
        powers = np.append(powers, 1.0)
    seen = walkers
    emphases = np.ones(seen.log_likelihoods.shape)
    for stage in range(1, _MOST_STAGES + 1):
        announce(f"from the priors to the posterior, step {stage}")
        rises = np.array([rise_for(each, 1 - power) for each, power in zip(seen.log_likelihoods, powers, strict=True)])
        weights = softmax(rises[:, None] * seen.log_likelihoods, axis=1)
        powers = np.minimum(powers + rises, 1)
        halfway = emphases * np.sqrt(weights)  # a mixture that lags behind is on the wide side
        mixture = mixture.refitted(seen.scores, count * halfway / halfway.sum(axis=1, keepdims=True), 2, rng)
        walk = Walk(target, seen.picked(resampled(weights, count, rng)), powers, mixture, strides, rng)
        seen = moved(walk)
        strides = walk.strides.learnt()
        emphases = walk.emphases(seen)
        if (powers > 1 - 1e-12).all():
            return walk.walkers, mixture.refitted(seen.scores, 2 * count * emphases, 4, rng), strides
    raise InputError(
        "the sampler cannot reach the posterior, whose likelihood is too sharp or too rough; "
        "give the noise a size above 0, or narrower priors"
    )


def _beside(first: ByRun, second: ByRun) -> ByRun:
    names = first.__match_args__
    return type(first)(*(np.concatenate((getattr(first, name), getattr(second, name))) for name in names))


def _from_the_prior(target: Target, count: int, rng: np.random.Generator) -> Walkers:
    """Of the part of the prior that has a likelihood. The rest has no posterior, at any power."""
    runs = []
    for _ in range(RUNS):
        scores = np.empty((0, target.size))
        values = np.empty(0)
        for _ in range(_BATCHES_FROM_THE_PRIOR):
            batch = rng.standard_normal((2 * count, target.size))
            own = target.unaliased_log_likelihood(batch)
            scores = np.vstack((scores, batch[own > -np.inf]))
            values = np.append(values, own[own > -np.inf])
            if len(values) >= count:
                break
        if len(values) < _FEWEST_USABLE:
            raise InputError(
                "priors: hardly any of their values can follow the data, since the paths run away, cycle between the "
                "samples or lie far off; check that they are in the units of the data, or widen them"
            )
        runs.append((np.resize(scores, (count, target.size)), np.resize(values, count)))
    return Walkers(*map(np.array, zip(*runs, strict=True)))


def rise_for(log_likelihoods: Floats, room: float) -> float:
    """The largest one, on a fine scale of halvings, whose weights keep enough of the walkers."""
    gaps = log_likelihoods - log_likelihoods.max()

    def keeps_enough(rise: float) -> bool:
        weights = np.exp(rise * gaps)
        return bool(weights.sum() ** 2 >= _KEPT_BY_A_RISE * len(gaps) * (weights @ weights))

    if keeps_enough(room):
        return room
    too_few, enough = 0.0, 40.0
    while enough - too_few > 0.1:
        middle = (too_few + enough) / 2
        too_few, enough = (too_few, middle) if keeps_enough(room / 2**middle) else (middle, enough)
    return room / 2**enough


def resampled(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Systematic resampling, in each run."""
    marks = (np.arange(count) + rng.random((len(weights), 1))) / count
    return np.array([np.searchsorted(own.cumsum()[:-1], at, "right") for own, at in zip(weights, marks, strict=True)])


def moved(walk: Walk) -> Walkers:
    """The last few states of each walker. They all have the right distribution, so none is wasted."""
    first = walk.walkers.scores[:RUNS]
    states = []
    variances = first.var(axis=1, keepdims=True) + 1e-300
    for step in range(1, _MOST_STEPS + 1):
        states.append(walk.step())
        correlations = 1 - (np.square(walk.walkers.scores[:RUNS] - first) / (2 * variances)).mean(axis=(0, 1))
        if step >= _LEAST_STEPS and correlations.max() < _MEMORY:
            break
    return Walkers.pooled(states[-4:])
