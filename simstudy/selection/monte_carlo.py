"""95% Monte Carlo intervals for outcomes that come in groups, such as the replicates of a parameter set.

Every function takes a (group, member) array, with NaN where a member has no outcome.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, stdtrit

from simstudy.arrays import Floats

_TAIL = 0.025
_RESAMPLES = 400


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float
    n: int


@dataclass(frozen=True)
class Rate(Estimate):
    count: int


def rate(outcomes: Floats) -> Rate:
    """The share of ones, with Korn and Graubard's interval.

    That is Clopper and Pearson's, on as many independent outcomes as would vary as much as these do.
    """
    sizes, counts = np.isfinite(outcomes).sum(axis=1), np.nansum(outcomes, axis=1)
    n, count, groups = int(sizes.sum()), int(counts.sum()), int(np.count_nonzero(sizes))
    if n == 0:
        return Rate(math.nan, math.nan, math.nan, 0, 0)
    share = count / n
    effective = 1.0
    if groups > 1:
        variance = groups / (groups - 1) * np.square(counts - share * sizes).sum() / n**2
        effective = min(n, share * (1 - share) / variance) if variance > 0 else n
        effective *= (stdtrit(n - 1, _TAIL) / stdtrit(groups - 1, _TAIL)) ** 2
        effective = max(effective, groups)  # at worst, the members of a group all agree
    ones, zeros = share * effective, (1 - share) * effective
    low = betaincinv(ones, zeros + 1, _TAIL) if count else 0.0
    high = betaincinv(ones + 1, zeros, 1 - _TAIL) if count < n else 1.0
    return Rate(share, float(low), float(high), n, count)


def estimate(values: Floats, statistic: Callable[[Floats], float]) -> Estimate:
    """A statistic of all the values, with a percentile interval from resampling whole groups."""
    values = values[~np.isnan(values).all(axis=1)]
    if not len(values):
        return Estimate(math.nan, math.nan, math.nan, 0)

    def over(groups: Floats) -> float:
        return float(statistic(groups[~np.isnan(groups)]))

    low = high = math.nan
    if len(values) > 1:
        rng = np.random.default_rng(0)
        resampled = [over(values[picks]) for picks in rng.integers(len(values), size=(_RESAMPLES, len(values)))]
        low, high = np.quantile(resampled, [_TAIL, 1 - _TAIL]).tolist()
    return Estimate(over(values), low, high, int((~np.isnan(values)).sum()))
