"""An exact likelihood, summed on a grid, for prey alone with Gompertz growth. It shares no code with the package.

The log abundance is then an Ornstein-Uhlenbeck process, whose steps are normal.
"""

import numpy as np
from scipy import stats

LOGS = np.linspace(-14, 14, 1401)
STEP = LOGS[1] - LOGS[0]


def log_likelihood(time, readings, p, sampled=None, limit=None, slips=0.0):
    """Of the counts or log densities after the first, with p's r, K, sigma and cv."""

    def errors(differences):
        usual, wide = (stats.norm.pdf(differences, 0, variance**0.5) for variance in (np.log1p(p["cv"] ** 2), 5))
        return (1 - slips) * usual + slips * wide

    blur = errors(LOGS[:, None] - LOGS) * STEP

    def chances(reading):
        """Of the reading, at each log abundance."""
        if sampled:
            return blur @ stats.poisson.pmf(reading, sampled * np.exp(LOGS))
        if reading == 0:
            return blur @ np.clip((np.log(limit) - LOGS) / STEP + 0.5, 0, 1)
        return errors(np.log(reading) - LOGS)

    belief = chances(readings[0])
    if sampled:  # the density behind the first count has an exponential prior
        prior = stats.expon.pdf(np.exp(LOGS), scale=(readings[:2].sum() + 0.5) / (2 * sampled)) * np.exp(LOGS)
        belief = blur @ (prior * stats.poisson.pmf(readings[0], sampled * np.exp(LOGS)))
    belief, total, rest = belief / belief.sum(), 0.0, np.log(p["K"]) - p["sigma"] ** 2 / (2 * p["r"])
    for interval, reading in zip(np.diff(time), readings[1:], strict=True):
        kept = np.exp(-p["r"] * interval)
        spread = p["sigma"] * np.sqrt((1 - kept**2) / (2 * p["r"]))
        belief = stats.norm.pdf(LOGS[:, None], rest + kept * (LOGS - rest), spread) @ belief * STEP
        belief *= 1 if np.isnan(reading) else chances(reading)
        total, belief = total + np.log(belief.sum()), belief / belief.sum()
    return total
