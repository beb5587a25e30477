"""The number eaten in a feeding trial: binomial if the prey run down, and Poisson if they are replaced.

Real trials vary more than that, by a factor called the dispersion. The likelihood is then that of Efron's double
exponential family, -2 ℓ = deviance / dispersion + log dispersion - 2 ℓ at its best.
"""

import math

import numpy as np
from scipy import special

from simstudy.experiment.feeding import FeedingTrials
from simstudy.native.jit import helper
from simstudy.util.arrays import Floats

_LEAST_EXPECTED = 1e-12  # keeps the deviance finite where a model rules out what was seen


@helper
def poisson_deviance(seen: float, expected: float) -> float:
    """A binomial's is the sum of those of the eaten and the left."""
    expected = _LEAST_EXPECTED if expected < _LEAST_EXPECTED else expected
    if seen == 0:
        return 2 * expected
    excess = expected / seen - 1
    return 2 * seen * abs(excess - (math.log1p(excess) if excess > -0.5 else math.log(expected / seen)))


def best_log_likelihood(eaten: Floats, offered: Floats | None) -> Floats:
    """If each trial were its own mean. `offered` are the prey that ran down, and None if they were replaced."""

    def of_poisson(counts: Floats) -> Floats:
        return special.xlogy(counts, counts) - counts - special.gammaln(counts + 1)

    return of_poisson(eaten) + (0 if offered is None else of_poisson(offered - eaten) - of_poisson(offered))


def draw_kills(trials: FeedingTrials, expected: Floats, dispersion: float, rng: np.random.Generator) -> Floats:
    """Negative binomial or beta-binomial, with that dispersion; or gamma, for kills that are not whole numbers."""
    expected = np.maximum(expected, _LEAST_EXPECTED)
    excess = max(dispersion - 1, 1e-9)
    if not trials.are_counted:
        return rng.gamma(expected / dispersion, dispersion)
    if trials.replaced:
        return rng.poisson(rng.gamma(expected / excess, excess)).astype(float)
    # A few prey cannot vary by more than all or none being eaten.
    firmness = np.maximum((trials.prey - 1) / excess - 1, 0.01)
    share = np.minimum(expected / trials.prey, 1 - 1e-12)
    return rng.binomial(trials.prey.round().astype(int), rng.beta(firmness * share, firmness * (1 - share))).astype(
        float
    )
