"""posteriordb's hudson_lynx_hare-lotka_volterra, with the means and SDs of its 10,000 reference draws."""

from functools import cache

import numpy as np
from scipy import stats

import simstudy

MODEL = simstudy.Model("lotka_volterra", growth="r * N", response="a * N", reproduction="b * N")
PRIORS = {
    **dict.fromkeys(("r", "mu"), stats.norm(1, 0.5)),
    **dict.fromkeys(("a", "b"), stats.norm(0.05, 0.05)),
    **dict.fromkeys(("N0", "P0"), stats.lognorm(1, scale=10)),
    # Theirs is for the SD of the logarithm, which is 1.5% below cv here.
    **dict.fromkeys(("cv_prey", "cv_predator"), stats.lognorm(1, scale=np.exp(-1))),
}
KNOWN = {
    "r": (0.5469, 0.0631),
    "a": (0.02775, 0.00416),
    "mu": (0.8001, 0.0894),
    "b": (0.02409, 0.00353),
    "N0": (34.04, 2.92),
    "P0": (5.936, 0.531),
    "cv_prey": (0.2481, 0.0433),
    "cv_predator": (0.2510, 0.0436),
}


@cache
def series(shared):
    return simstudy.read_series(shared / "data" / "hudson_bay_lynx_hare.csv", prey="Hare", predator="Lynx")


def posterior(shared, seed, slips=0):
    return simstudy.posterior(series(shared), MODEL, PRIORS, sigma=0, seed=seed, slips=slips)


def errors(found):
    """Of the means, and of the SDs, in the known SDs."""
    draws = [found.draws[name].values for name in KNOWN]
    draws[-2:] = np.sqrt(np.log1p(np.square(draws[-2:])))
    means, sds = np.transpose(list(KNOWN.values()))
    return (np.mean(draws, axis=(1, 2)) - means) / sds, np.std(draws, axis=(1, 2)) / sds - 1
