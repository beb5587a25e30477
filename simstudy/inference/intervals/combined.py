"""95% intervals for a fit. Where the data set no edge, an interval is open: it ends at 0 or at infinity.

For a likelihood, each holds all that either the posterior or the profile allows. On a short series each alone is too
narrow, and in its own way. The profile trusts a noise that was fitted too small, often at 0. The posterior leans
towards slow rates, where the other parameters have more room, and its prior closes a side that the data leave open.
"""

from collections.abc import Mapping

from simstudy.fitting.result import Optimum
from simstudy.inference.intervals.profiles import Profile
from simstudy.inference.posterior import Posterior
from simstudy.util.central import central


def intervals_of(fit: Optimum, posterior: Posterior, profiles: Mapping[str, Profile]) -> dict[str, tuple[float, float]]:
    """Of the free parameters. The posterior is that under the default priors."""
    found = {}
    for name, draws in posterior.draws.items():
        allowed = [fit.parameters[str(name)], *central(draws.values.ravel())]
        if profile := profiles.get(str(name)):
            allowed += profile.low, profile.high
        found[str(name)] = float(min(allowed)), float(max(allowed))
    return found
