"""What a `state_space` fit says of the populations behind the counts, and of its own errors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simstudy.arrays import Floats
from simstudy.fitting.finish import TIGHT, Precision
from simstudy.fitting.methods.state_space import MEAN, STANDARD_ERROR, VARIANCE
from simstudy.fitting.objective import Problem
from simstudy.fitting.optimise import predictions_at
from simstudy.simulation.noise import log_variance

_LAGS = 3


@dataclass(frozen=True)
class Filtered:
    """The arrays are (sample, species), given the counts up to that sample."""

    abundances: Floats
    log_sd: Floats
    misfit: float
    """How much pattern is left in the errors of prediction."""


def run_filter(problem: Problem, parameters: Mapping[str, float], precision: Precision = TIGHT) -> Filtered:
    told = predictions_at(problem, parameters, precision)
    mean, variance, innovations = (told[:, first : first + 2] for first in (MEAN, VARIANCE, STANDARD_ERROR))
    return Filtered(np.exp(mean), np.sqrt(np.maximum(variance, 0)), _pattern(innovations))


def _pattern(innovations: Floats) -> float:
    """Their squared correlations, summed over short lags. They are in standard deviations, and 0 where none is."""
    scaled = innovations / np.maximum(np.linalg.norm(innovations, axis=0), 1e-12)
    lagged = sum(np.square(scaled[lag:].T @ scaled[:-lag]).sum() for lag in range(1, _LAGS + 1))
    return float(len(scaled) * (lagged + (scaled[:, 0] @ scaled[:, 1]) ** 2))


def process_share(sigma: float, cv: float, interval: float) -> float:
    """Of the variance that one sampling interval and one count add, the share that is process noise."""
    return sigma**2 * interval / (sigma**2 * interval + log_variance(cv))
