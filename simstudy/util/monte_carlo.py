"""95% Monte Carlo intervals for outcomes that come in groups, such as the replicates of a parameter set.

Every function takes a (group, member) array, with NaN where a member has no outcome.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, stdtrit

from simstudy.util.arrays import Floats
from simstudy.util.central import TAIL, central

_RESAMPLES, _BATCH = 400, 50


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float
    n: int


@dataclass(frozen=True)
class Rate(Estimate):
    count: int


@dataclass(frozen=True)
class Chance:
    """How often simulations under a hypothesis gave a statistic at least as large as the observed one."""

    count: int
    trials: int

    @classmethod
    def of(cls, observed: float, simulated: Floats) -> "Chance":
        if math.isnan(observed):  # nothing exceeds it, which must not pass for evidence
            return cls(0, 0)
        return cls(int((simulated >= observed).sum()), int(np.isfinite(simulated).sum()))

    @property
    def value(self) -> float:
        """The observed series counts as one more, which makes the test exact for any number of trials."""
        return (self.count + 1) / (self.trials + 1)


def rate(outcomes: Floats) -> Rate:
    """The share of ones, with Korn and Graubard's interval.

    That is Clopper and Pearson's, on as many independent outcomes as would vary as much as these do.
    """
    sizes = np.isfinite(outcomes).sum(axis=1)
    counts = np.nansum(outcomes, axis=1)
    n = int(sizes.sum())
    count = int(counts.sum())
    groups = int(np.count_nonzero(sizes))
    if n == 0:
        return Rate(math.nan, math.nan, math.nan, 0, 0)
    share = count / n
    effective = 1.0
    if groups > 1:
        variance = groups / (groups - 1) * np.square(counts - share * sizes).sum() / n**2
        effective = min(n, share * (1 - share) / variance) if variance > 0 else n
        effective *= (stdtrit(n - 1, TAIL) / stdtrit(groups - 1, TAIL)) ** 2
        effective = max(effective, groups)  # at worst, the members of a group all agree
    ones = share * effective
    zeros = (1 - share) * effective
    low = betaincinv(ones, zeros + 1, TAIL) if count else 0.0
    high = betaincinv(ones + 1, zeros, 1 - TAIL) if count < n else 1.0
    return Rate(share, float(low), float(high), n, count)


def mean(values: Floats) -> Estimate:
    return _bootstrapped(values, lambda ordered, weights: weights @ ordered / weights.sum(axis=1))


def quantile(values: Floats, level: float) -> Estimate:
    """The least value at or below which this share of them lie."""

    def statistic(ordered: Floats, weights: Floats) -> Floats:
        totals = weights.cumsum(axis=1)
        return ordered[(totals < level * totals[:, -1:]).sum(axis=1)]

    return _bootstrapped(values, statistic)


def _bootstrapped(values: Floats, statistic: Callable[[Floats, Floats], Floats]) -> Estimate:
    """A percentile interval from resampling whole groups. `statistic` takes sorted values and rows of weights."""
    values = values[~np.isnan(values).all(axis=1)]
    groups, members = np.nonzero(~np.isnan(values))
    if not len(groups):
        return Estimate(math.nan, math.nan, math.nan, 0)
    order = np.argsort(values[groups, members])
    ordered = values[groups, members][order]
    groups = groups[order]
    low = high = math.nan
    if len(values) > 1:
        rng = np.random.default_rng(0)
        chances = np.full(len(values), 1 / len(values))
        batches = (rng.multinomial(len(values), chances, _BATCH)[:, groups] for _ in range(_RESAMPLES // _BATCH))
        resampled = np.concatenate([statistic(ordered, weights.astype(float)) for weights in batches])
        low, high = central(resampled).tolist()
    return Estimate(float(statistic(ordered, np.ones((1, len(ordered))))[0]), low, high, len(ordered))
