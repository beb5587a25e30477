"""What a fit by a filter says of the populations behind the readings, and of its own errors.

If the model is true, its errors of prediction one sample ahead are uncorrelated. The misfit is n times the sum of their
squared correlations, within and between the species, as in the portmanteau test of Box and Pierce (1970).
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.experiment.jars import Experiment
from simstudy.experiment.readings import log_variance
from simstudy.experiment.series import Series
from simstudy.fitting.filters.likelihood import ALIVE, ERROR, MEAN, SLIP_CHANCE, STANDARD_ERROR, VARIANCE
from simstudy.fitting.optimise import predictions_at
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.search.efforts import REFIT
from simstudy.fitting.search.finish import TIGHT, Precision
from simstudy.util.arrays import Bools, Floats

_LAGS = 3
_POINTS_DRAWN, _MOST_IN_AN_INTERVAL = 1000, 16


@dataclass(frozen=True)
class Filtered:
    """The arrays are (sample, species), given the readings up to that sample."""

    abundances: Floats
    """NaN where the species is absent."""
    log_sd: Floats
    misfit: float
    """How much pattern is left in the errors of prediction."""
    discounted: Bools
    """The readings that are more likely slips than not."""
    alive: Floats
    """The chance that the species is there."""


def run_filter(problem: Problem, parameters: Mapping[str, float], precision: Precision = TIGHT) -> Filtered:
    told = predictions_at(problem, parameters, precision)
    experiment = problem.experiment
    return Filtered(
        np.where(experiment.present, np.exp(told[..., MEAN]), np.nan),
        np.sqrt(np.maximum(told[..., VARIANCE], 0)),
        _pattern(told[..., STANDARD_ERROR], experiment.rows),
        _discounted(problem, told[..., SLIP_CHANCE] > 0.5, told[..., ERROR]),
        told[..., ALIVE],
    )


def between_samples(problem: Problem, parameters: Mapping[str, float]) -> tuple[Experiment, Filtered]:
    """The filter at many more times. It follows the model from each sample, and jumps at the next reading."""

    def finer(jar: Series) -> Series:
        if problem.model.is_map:  # which has no values between its steps
            return jar
        parts = min(_POINTS_DRAWN // len(jar), _MOST_IN_AN_INTERVAL)
        shares = np.linspace(0, 0.999, parts + 1)[1:]
        return jar.with_gaps_at((jar.time[:-1, None] + np.diff(jar.time)[:, None] * shares).ravel())

    refined = problem.on(map(finer, problem.experiment.jars))
    return refined.experiment, run_filter(refined, parameters, REFIT.precision)


def _pattern(innovations: Floats, jars: Sequence[slice]) -> float:
    """Their squared correlations, summed over short lags. They are in standard deviations, and 0 where none is."""
    scaled = innovations / np.maximum(np.linalg.norm(innovations, axis=0), 1e-12)
    products = (sum(scaled[rows][lag:].T @ scaled[rows][:-lag] for rows in jars) for lag in range(1, _LAGS + 1))
    return float(
        len(scaled) * (sum(np.square(each).sum() for each in products) + np.square(np.triu(scaled.T @ scaled, 1)).sum())
    )


def _discounted(problem: Problem, is_slip: Bools, errors: Floats) -> Bools:
    """If a species' first two readings disagree, the third tells which of them is the slip."""
    for rows, species in itertools.product(problem.experiment.rows, range(is_slip.shape[1])) if is_slip.any() else ():
        taken = rows.start + np.flatnonzero(np.isfinite(problem.experiment.readings[rows, species]))
        if len(taken) > 2 and not problem.predicted[taken[0], species]:
            first, second, third = taken[:3]
            if is_slip[second, species] and errors[second, species] * errors[third, species] > 0:
                is_slip[first, species], is_slip[second, species] = True, False
    return is_slip


def process_share(sigma: float, cv: float, interval: float) -> float:
    """Of the variance that one sampling interval and one reading add, the share that is process noise."""
    return sigma**2 * interval / (sigma**2 * interval + log_variance(cv) or math.nan)
