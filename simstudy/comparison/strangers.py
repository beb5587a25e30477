"""A rival in which no species affects another. Each is drawn towards a level of its own, which one season raises:

    d log X / dt = rate (log(level / X) + height exp(sharpness (cos(2π (seasons t / T - peak)) - 1)))

Only the number of seasons and their sharpness are shared. A blunt season is a sinusoid, a sharp one is a bloom, and a
small part of one is a trend. Each species also follows any covariate or treatment that a rival heeds.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from simstudy.comparison.explanations import with_their_scales
from simstudy.comparison.procedure import Procedure
from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.problem import Problem
from simstudy.models.system import System
from simstudy.util.arrays import Floats

NAME = "no interaction"
MOST_SPECIES = 7  # with more, it has too many parameters for a kernel
_SAMPLES_IN_A_SEASON = 5
_SHARPNESS = 0.5, 2.0, 8.0, 30.0  # those that are tried first
_PEAKS, _SEASONS_APART, _MOST_TRIED, _GUESSES = 32, 0.1, 500, 6
_HIGHEST = 10
_FASTEST = 3.0  # of the rates, per sampling interval


def strangers_problem(rivals: Sequence[Problem], procedure: Procedure) -> Problem:
    """With the same readings and the same kinds of noise as the rivals."""
    experiment = rivals[0].experiment
    covariates = list(dict.fromkeys(name for each in rivals for name in each.model.covariates))
    system = system_of(experiment.species, len(covariates), rivals[0].model.is_map)
    duration, interval = float(np.ptp(experiment.time)), rivals[0].interval
    bounds: dict[str, Any] = {"seasons": (0.1, max(duration / interval / _SAMPLES_IN_A_SEASON, 1))}
    varying: dict[str, str] = {}
    treatment = next((by for each in rivals for by in each.varying_rates.values()), None)
    for number in range(len(experiment.species)):
        bounds[f"rate{number}_"] = 0.03 / duration, _FASTEST / interval
        varying |= {f"level{number}_": treatment} if treatment else {}
    of_noise = {name: by for name, by in procedure.fit.varying.items() if name in rivals[0].model.scatter}
    bounds |= {name: edges for name, edges in procedure.fit.bounds.items() if name in system.scatter}
    settings = replace(procedure.fit, bounds=bounds, varying=varying | of_noise, allow_aliased=True)
    settings = replace(settings, random=None if settings.random else settings.random)  # it has none of those names
    return settings.pose(_with_conditions(with_their_scales(experiment), covariates), system, procedure.lead)


@lru_cache(maxsize=64)
def system_of(species: tuple[str, ...], conditions: int, is_map: bool) -> System:
    laws = {}
    bounds: dict[str, Any] = {"seasons": (0.1, 4), "sharpness": (0.3, 100)}
    for number in range(len(species)):
        state = f"X{number}_"
        angle = f"2 * pi * (seasons * _elapsed / _duration - peak{number}_)"
        slopes = {f"slope{number}_{each}": f"_condition{each}" for each in range(conditions)}
        rate = (
            f"rate{number}_ * (log(level{number}_ / {state}) + height{number}_ * exp(sharpness * (cos({angle}) - 1)))"
        )
        rate += "".join(f" + {slope} * {condition}" for slope, condition in slopes.items())
        laws[state] = f"{state} * exp({rate})" if is_map else f"{state} * ({rate})"
        bounds |= {f"rate{number}_": (0.01, 2), f"level{number}_": (f"{state}_mean / 1e4", f"{state}_mean * 1e3")}
        bounds |= {f"peak{number}_": (-0.5, 1.5), f"height{number}_": (0, _HIGHEST)}
        bounds |= dict.fromkeys(slopes, ("-10 * k", "10 * k"))
    return System(
        NAME,
        changes=None if is_map else laws,
        steps=laws if is_map else None,
        observed=dict(zip(species, laws, strict=True)),
        bounds=bounds,
        covariates=["_elapsed", "_duration", *(f"_condition{each}" for each in range(conditions))],
        species=species,
    )


def _with_conditions(experiment: Experiment, names: Sequence[str]) -> Experiment:
    """Each of these covariates about its mean, as a share of its range."""
    jars = list(experiment.jars)
    for number, name in enumerate(names):
        values = np.concatenate(experiment.covariate(name))
        scaled = (values - values.mean()) / (np.ptp(values) or 1)
        for jar, rows in enumerate(experiment.rows):
            jars[jar] = replace(jars[jar], covariates={**jars[jar].covariates, f"_condition{number}": scaled[rows]})
    return experiment.with_jars(jars)


def guesses(problem: Problem) -> list[dict[str, float]]:
    """The seasons have many optima. So each species' changes are regressed on a grid of them, and the best are kept."""
    box, duration = problem.box, np.ptp(problem.experiment.time)
    usual = box.parameters(box.restarted(box.likely.mean(axis=0), box.names))
    changes = [_changes(problem, species) for species in range(len(problem.experiment.species))]
    most = box.limits[1, box.names.index("seasons")]
    found = []
    for seasons, sharpness in itertools.product(
        np.arange(0.2, most + 1e-9, max(_SEASONS_APART, most / _MOST_TRIED)), _SHARPNESS
    ):
        misfit, guess = 0.0, {"seasons": seasons, "sharpness": sharpness}
        for number, (time, level, change) in enumerate(changes):
            peaks = np.arange(_PEAKS) / _PEAKS
            shapes = np.exp(sharpness * (np.cos(2 * np.pi * (seasons * time / duration - peaks[:, None])) - 1))
            squares, peak, (drift, pull, size) = _best_regression(change, level, shapes)
            rate = min(max(-pull, 0.3 / duration), _FASTEST / problem.interval)
            rest = level.mean() + np.clip((drift + pull * level.mean()) / rate, -4, 2)
            own = {"rate": rate, "level": math.exp(rest), "height": min(size / rate, 6), "peak": peaks[peak]}
            guess |= {f"{name}{number}_": value for name, value in own.items()}
            misfit += len(change) * math.log(squares + 1e-300)
        found.append((misfit, guess))
    return [
        {name: guess.get(name.partition("[")[0], usual[name]) for name in box.names}
        for guess in itertools.islice(
            _unlike([guess for _, guess in sorted(found, key=lambda each: each[0])]), _GUESSES
        )
    ]


def _unlike(guesses: Sequence[dict[str, float]]) -> Iterator[dict[str, float]]:
    kept: list[dict[str, float]] = []
    for guess in guesses:
        alike = (each for each in kept if abs(each["seasons"] - guess["seasons"]) < 3.5 * _SEASONS_APART)
        if all(abs(math.log(each["sharpness"] / guess["sharpness"])) > 2 for each in alike):
            kept.append(guess)
            yield guess


def _changes(problem: Problem, species: int) -> Floats:
    """In the middle of each interval: the time since the first sample, the log abundance, and its rate of change."""
    parts = []
    for jar in problem.guide.jars:
        is_known = np.isfinite(jar.abundances[:, species])
        time, level = jar.time[is_known] - problem.experiment.time.min(), np.log(jar.abundances[is_known, species])
        part = np.array([time[1:] + time[:-1], level[1:] + level[:-1], 2 * np.diff(level) / np.diff(time)]) / 2
        if problem.model.is_map:
            part[:2] = time[:-1], level[:-1]
        parts.append(part[:, jar.undisturbed(jar.time[is_known][:-1], jar.time[is_known][1:])])
    return np.hstack(parts)


def _best_regression(change: Floats, level: Floats, shapes: Floats) -> tuple[float, int, Floats]:
    """On a constant, the level and one of the shapes: the sum of squares, which shape, and the three coefficients."""
    common = np.column_stack((np.ones_like(level), level))
    inverse = np.linalg.pinv(common)
    left, own = change - common @ (inverse @ change), shapes - (shapes @ inverse.T) @ common.T
    # A peak that falls between the samples gets no great size.
    sizes = np.maximum(own @ left, 0) / (np.square(own).sum(axis=1) + 0.01)
    squares = np.square(left - sizes[:, None] * own).sum(axis=1)
    best = int(squares.argmin())
    return float(squares[best]), best, np.append(inverse @ (change - sizes[best] * shapes[best]), sizes[best])
