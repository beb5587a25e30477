"""Rough cultures and their likelihood, by a plain simulator and a plain particle filter that share no code with ours.

The logarithms follow the midpoint rule, with a shock after each step. In a jar of known volume, the births and deaths
of a step are Poisson numbers instead.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numba
import numpy as np

from simstudy import Series
from simstudy.util.arrays import Floats

_NAMES = ("r", "K", "a", "h", "c", "e", "mu")
DIFFERING = ("r", "K", "a", "mu")
_SLIPS, _SLIP_VARIANCE = 0.02, 5.0
_RATES = {
    "holling2": {"r": 1.0, "K": 100.0, "a": 0.05, "h": 0.4, "e": 0.5, "mu": 0.5},
    "ratio2": {"r": 1.3, "K": 80.0, "a": 2.0, "h": 0.7, "e": 0.85, "mu": 0.7},
}


@dataclass(frozen=True)
class Culture:
    rates: Mapping[str, Mapping[str, float]]
    """By the model that is true."""
    sigma: float
    jars: int = 8
    samples: int = 12
    interval: float = 1.0
    start: tuple[float, float] = (40, 10)
    sampled: tuple[float, float] = (1.0, 1.0)
    cv: float = 0.15
    volume: float | None = None
    spread: float = 0.0
    """Between jars, of the logarithm of each parameter in DIFFERING."""

    def truth(self, model: str) -> dict[str, float]:
        return {**self.rates[model], "sigma": self.sigma, "cv": self.cv}

    def run(self, model: str, seed: int) -> list[Series]:
        rng, time = np.random.default_rng(seed), self.interval * np.arange(self.samples)
        jars = []
        for _ in range(self.jars):
            own = {
                name: value * rng.lognormal(0, self.spread * (name in DIFFERING))
                for name, value in self.rates[model].items()
            }
            path = [np.append(self.start * rng.lognormal(0, 0.3, 2), 0)]
            for _ in time[1:]:
                states, sigmas = path[-1][None].copy(), np.full(2, self.sigma)
                _advance(states, model == "ratio2", _vector(own), sigmas, self.volume or 0.0, self.interval, 400, rng)
                path.append(states[0])
            errors = rng.lognormal(0, math.sqrt(math.log1p(self.cv**2)), (self.samples, 2))
            counts = rng.poisson(np.array(path)[:, :2] * errors * self.sampled)
            jars.append(Series(time, *counts.T, sampled=self.sampled, volume=self.volume))
        return jars


QUIET = Culture(_RATES, 0.1, jars=5, samples=10, interval=2.5, start=(20, 8), sampled=(2.0, 2.0), cv=0.1)
CULTURES = {
    "rough": Culture(_RATES, 0.6),
    "rougher": Culture(_RATES, 1.0),
    "crashing": Culture(
        {
            "holling2": {"r": 2.6, "K": 120.0, "a": 1.0, "h": 0.03, "e": 0.075, "mu": 0.3},
            "ratio2": {"r": 2.6, "K": 120.0, "a": 6.0, "h": 0.03, "e": 0.075, "mu": 0.3},
        },
        0.8,
        jars=12,
        samples=10,
        start=(30, 1),
    ),
}


def _vector(parameters: Mapping[str, float]) -> Floats:
    return np.array([[parameters.get(name, 0.0) for name in _NAMES]])


@numba.njit(inline="always")
def _gains_and_losses(is_ratio: bool, p: Floats, prey: float, predator: float) -> tuple[float, float, float, float]:
    """Per head: the prey's, and then the predator's."""
    r, K, a, h, c, e, mu = p[0], p[1], p[2], p[3], p[4], p[5], p[6]
    search = a / ((predator if is_ratio else 1 + c * predator) + a * h * prey + 1e-300)
    return r, r * prey / K + search * predator, e * search * prey, mu


@numba.njit
def _advance(
    states: Floats,
    is_ratio: bool,
    rates: Floats,
    sigmas: Floats,
    volume: float,
    duration: float,
    steps: int,
    rng: np.random.Generator,
) -> None:
    """Each row of `states` has the prey, the predator, and the number of its row of `rates`."""
    dt = duration / steps
    for state in states:
        p = rates[int(state[2])]
        prey, predator = state[0], state[1]
        for step in range(steps + 1):
            share = dt / 2 if step in (0, steps) else dt
            prey *= math.exp(sigmas[0] * (math.sqrt(share) * rng.standard_normal() - sigmas[0] * share / 2))
            predator *= math.exp(sigmas[1] * (math.sqrt(share) * rng.standard_normal() - sigmas[1] * share / 2))
            if step == steps:
                break
            born, eaten, bred, dead = _gains_and_losses(is_ratio, p, prey, predator)
            if volume:
                prey += (rng.poisson(born * prey * volume * dt) - rng.poisson(eaten * prey * volume * dt)) / volume
                exposure = predator * volume * dt
                predator += (rng.poisson(bred * exposure) - rng.poisson(dead * exposure)) / volume
                prey, predator = prey * (prey * volume > 0.5), predator * (predator * volume > 0.5)
            else:
                halfway = prey * math.exp((born - eaten) * dt / 2), predator * math.exp((bred - dead) * dt / 2)
                born, eaten, bred, dead = _gains_and_losses(is_ratio, p, halfway[0], halfway[1])
                prey, predator = prey * math.exp((born - eaten) * dt), predator * math.exp((bred - dead) * dt)
        state[0], state[1] = prey, predator


def log_likelihood(
    jars: Sequence[Series], model: str, parameters: Mapping[str, float], particles: int, steps: int, seed: int = 0
) -> float:
    """With the first counts, the slips and the final zeros as docs/methods/model.md has them."""
    rng = np.random.default_rng(seed)
    sigmas, cvs = (
        np.array([parameters.get(f"{size}_{name}", parameters.get(size)) for name in ("prey", "predator")])
        for size in ("sigma", "cv")
    )
    spreads = np.array([parameters.get(f"spread_{name}", parameters.get("spread", 0.0)) for name in _NAMES])

    def errors() -> Floats:
        variances = np.where(rng.random((particles, 2)) < _SLIPS, _SLIP_VARIANCE, np.log1p(cvs**2))
        return np.exp(np.sqrt(variances) * rng.standard_normal((particles, 2)))

    are_final = [np.cumsum(jar.readings[::-1], axis=0)[::-1] == 0 for jar in jars]
    endings = sum(each.sum(axis=0) >= 3 for each in are_final)
    returns = sum(((jar.readings == 0) & ~final).sum(axis=0) for jar, final in zip(jars, are_final, strict=True))
    dying = np.minimum(endings / (endings + returns + 1), 0.5)
    total = 0.0
    for jar, is_final in zip(jars, are_final, strict=True):
        counts, sampled = jar.readings, np.asarray(jar.sampled)
        prior = sampled[:2].sum(axis=0) / (counts[:2].sum(axis=0) + 0.5)
        states = rng.gamma(counts[0] + 1, 1 / (sampled[0] + prior), (particles, 2)) * errors()
        states = np.column_stack((states, np.arange(particles) * spreads.any()))
        rates = _vector(parameters) * rng.lognormal(0, spreads, (particles if spreads.any() else 1, len(_NAMES)))
        for sample, duration in enumerate(np.diff(jar.time), 1):
            if not jar.volume:
                states[:, :2] *= rng.random((particles, 2)) >= dying * is_final[sample - 1]
            _advance(states, model == "ratio2", rates, sigmas, jar.volume or 0.0, duration, steps, rng)
            expected = np.nan_to_num(states[:, :2]) * errors() * sampled[sample] + 1e-300
            factorials = sum(math.lgamma(count + 1) for count in counts[sample])
            log_weights = (counts[sample] * np.log(expected) - expected).sum(axis=1) - factorials
            weights = np.exp(log_weights - log_weights.max())
            total += log_weights.max() + math.log(weights.mean())
            marks = (np.arange(particles) + rng.random()) / particles * weights.sum()
            states = states[np.searchsorted(weights.cumsum(), marks).clip(max=particles - 1)]
    return total
