"""Experiments on a food chain, and its fit by SciPy. Nothing here uses simstudy's simulator or its formulas."""

import itertools
import warnings
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares

from simstudy.util.arrays import Floats

SPECIES = ("algae", "grazers", "hunters")
# Of each parameter, for a carrying capacity of 1. They take in stable chains, cycles and chaos.
RANGES = {
    "r": (0.6, 1.6),
    "K": (1.0, 1.0),
    "a": (2.0, 8.0),
    "h": (0.15, 0.8),
    "e": (0.3, 0.8),
    "mu": (0.05, 0.3),
    "b": (1.0, 6.0),
    "k": (0.3, 2.0),
    "f": (0.3, 0.8),
    "d": (0.04, 0.2),
}
JARS, TIMES = 4, np.arange(0.0, 50, 2)
_STEPS, _LOWEST, _FAILED_RESIDUAL = 100, 1e-3, 50.0


class Made(NamedTuple):
    truth: dict[str, float]
    densities: Floats
    """As (jar, time, species), without observation error."""


def per_head(logs: Floats, _: float, *parameters: float) -> Floats:
    r, K, a, h, e, mu, b, k, f, d = parameters
    algae, grazers, hunters = np.exp(np.clip(logs, -300, 300))
    grazing, hunting = a / (1 + a * h * algae), b / (1 + b * k * grazers)
    changes = r * (1 - algae / K) - grazing * grazers, e * grazing * algae - mu - hunting * hunters
    return np.array([*changes, f * hunting * grazers - d])


def made(rng: np.random.Generator, sigma: float) -> Made:
    """The first draw in which no species falls below a thousandth of the capacity, in units of its own for each."""
    while True:
        drawn = {name: low * (high / low) ** rng.random() for name, (low, high) in RANGES.items()}
        logs = [np.log(np.array([[0.4], [0.1], [0.05]])) + rng.uniform(-0.9, 0.9, (3, JARS))]
        for step in np.diff(TIMES) / _STEPS:
            now = logs[-1]
            for _ in range(_STEPS):  # Heun's method, and then the shock
                slopes = per_head(now, 0, *drawn.values())
                now = now + step * (slopes + per_head(now + step * slopes, 0, *drawn.values())) / 2
                now += sigma * np.sqrt(step) * rng.standard_normal(now.shape) - sigma**2 * step / 2
            logs.append(now)
        if np.min(logs) > np.log(_LOWEST):
            break
    algae, grazers, hunters = units = 10 ** rng.uniform([3, 2, 1.5], [6, 4, 3])
    factors = {"K": algae, "a": 1 / grazers, "h": grazers / algae, "e": grazers / algae}
    factors |= {"b": 1 / hunters, "k": hunters / grazers, "f": hunters / grazers}
    truth = {name: value * factors.get(name, 1) for name, value in drawn.items()}
    return Made(truth, np.exp(logs).transpose(2, 0, 1) * units)


def least_squares_by_scipy(readings: Floats, box: Floats, starts: int) -> float:
    """The least sum of squares of one path for each jar, from random starts in the middle half of a log `box`."""
    observed, size = np.log(readings), len(RANGES)

    def residuals(point: Floats) -> Floats:
        parameters = tuple(np.exp(point[:size]).tolist())
        paths = [
            odeint(per_head, first, TIMES, parameters, rtol=1e-6, atol=1e-6) for first in point[size:].reshape(-1, 3)
        ]
        return np.nan_to_num(observed - paths, nan=_FAILED_RESIDUAL).clip(-1e3, 1e3).ravel()

    low, high = box
    edges = np.hstack((box, np.add(observed[:, 0].ravel(), [[-3], [3]])))
    points = low + (high - low) * np.random.default_rng(0).uniform(0.25, 0.75, (starts, size))
    with warnings.catch_warnings(action="ignore"):
        firsts = (np.fromiter(itertools.chain(point, observed[:, 0].flat), float) for point in points)
        return min(2 * least_squares(residuals, first, bounds=edges, ftol=1e-5, max_nfev=80).cost for first in firsts)
