"""The evidence by bridge sampling (Meng and Wong 1996), between the posterior and the mixture that resembles it.

The evidence Z is the integral of likelihood times prior. With w = likelihood × prior / the mixture's density, it solves

    mean over the posterior's draws of Z / (Z + w)  =  mean over the mixture's draws of w / (Z + w).

The left side rises with Z and the right side falls, so bisection on log Z finds it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from simstudy.bayes.mixture import Mixture
from simstudy.bayes.target import Target, log_prior
from simstudy.bayes.walk import Walkers
from simstudy.util.arrays import Floats

_BISECTIONS = 25
_THINNEST = 0.02
_HEAVIEST = 100  # no single draw counts for more than so many, or luck would decide


class Evidence(NamedTuple):
    logarithm: float
    error: float
    """Its Monte Carlo error."""
    overlooked: float
    """The share of the posterior that fresh draws from the mixture find, and that the walkers have yet to reach."""


def bridge(target: Target, draws: Walkers, mixture: Mixture, rng: np.random.Generator) -> Evidence:
    """The mixture must not have been fitted to these draws, which would bias the result."""
    fresh = mixture.draw(draws.scores.shape[1], rng)
    of_posterior, of_mixture = (
        each.log_likelihoods + log_prior(each.scores) - mixture.at(each.scores)[0]
        for each in (draws, Walkers(fresh, target.unaliased_log_likelihood(fresh)))
    )

    def mistaken(level: Floats) -> tuple[Floats, Floats]:
        """At the right level, a draw from either is as likely to be taken for one from the other."""
        return expit(level[:, None] - of_posterior), expit(of_mixture - level[:, None])

    low, high = np.median(of_posterior, axis=1) + np.array([[-50], [50]])
    for _ in range(_BISECTIONS):
        level = (low + high) / 2
        is_high = np.greater(*(each.mean(axis=1) for each in mistaken(level)))
        low, high = np.where(is_high, low, level), np.where(is_high, level, high)

    # Four runs may agree by luck, so the error is at least what independent draws would have.
    within = sum(each.var(axis=1) / each.mean(axis=1) ** 2 for each in mistaken(level)) / fresh.shape[1]
    error = math.sqrt(max(level.var(ddof=1), np.mean(within)) / len(level))

    # Walkers come last to where the mixture is thinnest. Weights show at once how much of the posterior lies there.
    weights = np.exp(np.minimum(of_mixture - level[:, None], math.log(_HEAVIEST)))
    is_thin = of_mixture > np.quantile(of_posterior, 1 - _THINNEST, axis=1, keepdims=True)
    return Evidence(float(level.mean()), error, float((weights * is_thin).mean() - _THINNEST))
