"""Pairs of species that never meet, from a simulator of their own."""

import itertools

import numpy as np

from simstudy import Series, read_series
from simstudy.data.published import lake_geneva_seasons
from simstudy.util.arrays import Floats

COURSES = "a sinusoid", "one bloom", "a bloom that collapses", "two blooms", "a trough", "smooth weather"
_SAMPLES, _STEPS, _DAYS = 20, 40, 200.0


def _course(kind: str, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A grid of days, and the logarithm of the factor on the capacity."""
    days = np.linspace(-_DAYS, _DAYS, 2000)

    def bloom(peak: float, rise: float, fall: float) -> Floats:
        return np.exp(-(((days - peak) / np.where(days < peak, rise, fall)) ** 2) / 2)

    width, height = rng.uniform(12, 30), rng.uniform(1.5, 3)
    shapes = {
        "a sinusoid": np.sin(2 * np.pi * (days / rng.uniform(100, 365) + rng.random())) / 2,
        "one bloom": bloom(rng.uniform(40, 110), width, width),
        "a bloom that collapses": bloom(rng.uniform(50, 110), 1.5 * width, width / 3),
        "two blooms": bloom(rng.uniform(30, 60), width / 1.5, width / 1.5)
        + 0.7 * bloom(rng.uniform(120, 170), width, width),
    }
    if kind == "a trough":
        return days, -height * shapes["one bloom"]
    if kind == "smooth weather":
        waves = np.sum([rng.normal() * bloom(peak, 20, 20) for peak in range(-60, 240, 20)], axis=0)
        return days, height / 4 * waves
    return days, height * shapes[kind]


def strangers(kind: str, seed: int, jars: int = 1) -> list[Series]:
    """Two logistic populations whose capacities follow one course, the second one to four weeks behind."""
    rng = np.random.default_rng([seed, COURSES.index(kind)])
    days, course = _course(kind, rng)
    lags, rates = np.array([0, rng.uniform(7, 28)]), rng.uniform([0.15, 0.08], [0.5, 0.3])
    times = np.linspace(0, _DAYS, _SAMPLES)
    step = times[1] / _STEPS

    def capacity(day: float) -> Floats:
        return np.array([100, 20]) * np.exp(np.interp(day - lags, days, course))

    state = capacity(0) * np.exp(rng.normal(0, 0.4, 2)) * np.ones((jars, 1))
    path = [state]
    for day in np.arange(_STEPS * (_SAMPLES - 1)) * step:
        shock = 0.04 * np.sqrt(step) * rng.standard_normal(state.shape)
        state = state * np.exp(rates * (1 - state / capacity(day)) * step + shock)
        path.append(state)
    readings = np.array(path[::_STEPS]) * np.exp(rng.normal(0, 0.15, (_SAMPLES, jars, 2)))
    return [Series(times, *jar.T) for jar in readings.transpose(1, 0, 2)]


def mismatched_years(algae: str) -> dict[str, Series]:
    """Lake Geneva's algae of each year with the grazers of every other, as long after each season's first sample."""
    seasons = {name: read_series(name) for name in lake_geneva_seasons().index if name.startswith(algae)}
    pairs = {}
    for (first, own), (second, other) in itertools.permutations(seasons.items(), 2):
        known = np.isfinite(other.predator)
        logs = np.interp(own.time, other.time[known], np.log(other.predator[known]))
        pairs[f"{first} with {second}"] = Series(own.time, own.prey, np.exp(logs))
    return pairs
