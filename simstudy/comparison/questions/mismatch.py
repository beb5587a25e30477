"""Mismatched pairs as a control: does a species follow the others in its own jar more closely than those in another?

Each species' changes are regressed on its own abundance, on what it did in the other jars at that time, and on the
abundances of the other species. Those are then taken from other jars. What that costs is nothing for species that only
share a course in time, and for them every pairing is as likely as the true one.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.guide import Guide
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.inference.repetition import Repetition, noise_of
from simstudy.util.arrays import Floats
from simstudy.util.monte_carlo import Chance

_PAIRINGS, _PAIRINGS_OF_A_COPY, _COPIES = 199, 9, 39
_LEAST_SAMPLES = 4


class Mismatch(NamedTuple):
    """Two p values."""

    if_strangers: float
    """That the true pairs would fit so much better than the mismatched ones, if the species did not interact."""
    if_the_model: float
    """That they would fit no better than they do, if the model were true."""


def mismatch(problem: Problem, fit: Optimum, rng: np.random.Generator) -> Mismatch | None:
    """None unless some jars were run alike."""
    groups = _like_jars(problem.experiment)
    if not groups:
        return None
    true, *others = _misfits(problem.experiment, groups, _PAIRINGS, rng)
    repetition = Repetition(problem, fit.parameters, noise_of(problem, fit))
    copies = filter(None, (repetition.run(rng)[0] for _ in range(_COPIES)))
    on_copies = np.reshape(
        [_misfits(each, groups, _PAIRINGS_OF_A_COPY, rng) for each in copies], (-1, 1 + _PAIRINGS_OF_A_COPY)
    )
    gains = on_copies[:, 1:].mean(axis=1) - on_copies[:, 0]
    # Few jars have few pairings, of which the true one is as likely as any.
    least = 1 / math.prod(math.factorial(min(len(each), 9)) for each in groups)
    by_chance = least + (1 - least) * Chance.of(-true, -np.array(others)).value
    return Mismatch(by_chance, Chance.of(true - float(np.mean(others)), -gains).value)


def _like_jars(experiment: Experiment) -> list[list[int]]:
    """Those that hold every species, in groups of two or more with the same treatment."""
    groups: dict[object, list[int]] = {}
    for number, (jar, rows) in enumerate(zip(experiment.jars, experiment.rows, strict=True)):
        constant = sorted((name, values[0]) for name, values in jar.covariates.items() if len(set(values)) == 1)
        if np.isfinite(experiment.readings[rows]).sum(axis=0).min() >= _LEAST_SAMPLES:
            groups.setdefault((*constant, jar.manipulations), []).append(number)
    return [each for each in groups.values() if len(each) > 1]


def _misfits(experiment: Experiment, groups: Sequence[list[int]], count: int, rng: np.random.Generator) -> Floats:
    """As -2 log L: of the true pairing, and then of so many others."""
    regressions = [_Regression(experiment, groups, species) for species in range(len(experiment.species))]
    jars = list(itertools.chain(*groups))
    pairings = [jars]
    while len(pairings) <= count:
        pairing = [partner for group in groups for partner in rng.permutation(group).tolist()]
        pairings += [pairing] * (pairing != jars)
    return np.array([sum(each.misfit(list(zip(jars, own, strict=True))) for each in regressions) for own in pairings])


class _Regression:
    """Of one species. Jars are matched by the time since their first samples, so that years can be."""

    def __init__(self, experiment: Experiment, groups: Sequence[list[int]], species: int) -> None:
        self._jars = Guide(experiment).jars
        self._others = [each for each in range(len(experiment.species)) if each != species]
        self._times: dict[int, Floats] = {}
        changes, own = [], []
        for group in groups:
            for jar in group:
                is_read = np.isfinite(self._jars[jar].abundances[:, species])
                times = self._times[jar] = self._jars[jar].time[is_read] - self._jars[jar].time[0]
                levels = self._levels(jar, species, times)
                elsewhere = np.mean([self._levels(each, species, times) for each in group if each != jar], axis=0)
                changes.append(np.diff(levels))
                own.append(np.column_stack((np.ones(len(times) - 1), levels[:-1], elsewhere[:-1], elsewhere[1:])))
        self._changes, self._own = np.concatenate(changes), np.vstack(own)
        self._partners: dict[tuple[int, int], Floats] = {}

    def _levels(self, jar: int, species: int, times: Floats) -> Floats:
        series = self._jars[jar]
        is_read = np.isfinite(series.abundances[:, species])
        return np.interp(times, series.time[is_read] - series.time[0], np.log(series.abundances[is_read, species]))

    def misfit(self, pairs: Sequence[tuple[int, int]]) -> float:
        for jar, partner in set(pairs) - set(self._partners):
            times = self._times[jar]
            levels = np.column_stack([self._levels(partner, each, times) for each in self._others])
            self._partners[jar, partner] = (levels[1:] + levels[:-1]) / 2 * np.diff(times)[:, None]
        columns = np.hstack((self._own, np.vstack([self._partners[each] for each in pairs])))
        errors = self._changes - columns @ np.linalg.lstsq(columns, self._changes)[0]
        return len(errors) * math.log(errors @ errors + 1e-300)
