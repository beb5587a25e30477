"""95% intervals for a fit by a likelihood. Each holds all that either the posterior or the profile allows.

On a short series each alone is too narrow, and in its own way. The profile trusts a noise that was fitted too small,
often at 0. The posterior leans towards slow rates, where the other parameters have more room.
"""

from collections.abc import Mapping

import numpy as np

from simstudy.analysis.posterior import Posterior
from simstudy.analysis.profiles import Profile, threshold
from simstudy.arrays import Floats
from simstudy.fitting.result import Optimum
from simstudy.marginal import Marginal


def intervals_of(fit: Optimum, posterior: Posterior, profiles: Mapping[str, Profile]) -> dict[str, tuple[float, float]]:
    """Of the free parameters. The posterior is that under the default priors."""
    limit, found = threshold(int(np.isfinite(fit.residuals).sum()), fit.degrees_of_freedom), {}
    for each in posterior.marginals():
        allowed = [fit.parameters[each.name], *np.quantile(each.posterior, [0.025, 0.975])]
        if profile := profiles.get(each.name):
            allowed += _by_profile(profile, each, limit)
        found[each.name] = float(min(allowed)), float(max(allowed))
    return found


def _by_profile(profile: Profile, marginal: Marginal, limit: float) -> list[float]:
    """The prior is added to it, which closes a side that the data leave open and hardly moves any other."""
    places, rises = marginal.scaled(profile.values), profile.rises
    if not marginal.has_flat_prior:
        prior = marginal.scaled(marginal.prior)
        rises = rises + ((places - prior.mean()) / prior.std()) ** 2
    roots = np.sqrt(rises - rises.min())
    edges = [_last_crossing(places[::way], roots[::way], np.sqrt(limit)) for way in (-1, 1)]
    return [10**edge if marginal.is_log else edge for edge in edges]


def _last_crossing(places: Floats, roots: Floats, level: float) -> float:
    last = np.flatnonzero(roots < level)[-1]
    return float(np.interp(level, roots[last : last + 2], places[last : last + 2]))
