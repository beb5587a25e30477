"""How a population becomes a reading. The simulator, the filters and the forecasts all go by this.

The log abundance gets a normal error, whose size is cv or, for a slip, far more. What results is read off as a
density, or as 0 if it is below the detection limit; or it is the mean of a Poisson count in the sampled volume.
With additive errors, a reading is the abundance itself plus a normal error of the size sd.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike
from scipy import special

from simstudy.experiment.jars import Experiment
from simstudy.util.arrays import Floats

# The share of errors that are slips, unless another is given, and the variance of a slip's logarithm.
SLIPS, SLIP_VARIANCE = 0.02, 5.0
LEAST_ERROR = 1e-14  # keeps a variance positive where cv is given as 0
_MOST_EXPECTED = 1e15  # NumPy draws no Poisson counts far beyond it


@dataclass(frozen=True)
class Reading:
    """One reading, as a likelihood needs it."""

    is_zero: bool
    count: float
    """NaN for a density."""
    level: float
    """The logarithm of its density or, for a zero, of the least density that could have been seen. See
    `Experiment.levels` for additive errors."""


def reading_at(experiment: Experiment, row: int, species: int) -> Reading | None:
    if math.isnan(experiment.densities[row, species]):
        return None
    return Reading(
        bool(experiment.is_unseen[row, species]), experiment.counts[row, species], experiment.levels[row, species]
    )


def log_variance(cv: float) -> float:
    """The variance of the logarithm of a lognormal error with this coefficient of variation."""
    return math.log1p(cv**2)


def observe(
    abundances: Floats,
    cv: ArrayLike,
    rng: np.random.Generator,
    *,
    slips: float = 0.0,
    sampled: ArrayLike = math.nan,
    detection_limit: ArrayLike = 0.0,
    sd: ArrayLike = 0.0,
) -> Floats:
    """Counts where `sampled` is a number, and otherwise densities. The arguments broadcast over the abundances."""
    variances = np.vectorize(log_variance, otypes=[float])(cv)
    errors = rng.standard_normal(abundances.shape)
    if slips:
        variances = np.where(rng.random(abundances.shape) < slips, SLIP_VARIANCE, variances)
    densities = abundances * np.exp(np.sqrt(variances) * errors)
    expected = densities * np.asarray(sampled)
    readings = np.where(densities < np.asarray(detection_limit), 0.0, densities)
    is_count = np.isfinite(expected)
    readings[is_count] = rng.poisson(np.minimum(expected[is_count], _MOST_EXPECTED))
    return readings + np.asarray(sd) * rng.standard_normal(readings.shape) if np.any(sd) else readings


@register_jitable
def positive_start(reading: Any, sd: Any) -> Any:
    """The abundance behind a first reading with an additive error: the reading itself, unless that is near 0."""
    return (reading + np.sqrt(reading**2 + 2 * sd**2)) / 2


@register_jitable
def positive_factor(change: float) -> float:
    """1 + change, which levels off above 0 for a fall by more than half."""
    return 1 + change if change >= -0.5 else -0.25 / change


def first_reading(experiment: Experiment, jar: int, species: int) -> Reading | None:
    """A count comes with its prior: exponential, with the mean of the jar's first two counts.

    That is worth one individual more, in a larger volume. Without it, a chance count of 0 or 1 can put the start so
    far off that the Gaussian filter never finds the populations again.
    """
    rows = experiment.rows[jar]
    reading = reading_at(experiment, rows.start, species)
    if not reading or math.isnan(reading.count):
        return reading
    early = rows.start + np.flatnonzero(experiment.is_count[rows, species])[:2]
    counts, volumes = experiment.counts[early, species], experiment.sampled[early, species]
    volume = volumes[0] + volumes.sum() / (counts.sum() + 0.5)
    return Reading(False, reading.count + 1, math.log((reading.count + 1) / volume))


def first_log_density(first: Reading) -> tuple[float, float]:
    """The mean and variance of the log density behind a `first_reading`, error and all."""
    if not math.isnan(count := first.count):  # a count leaves its mean with a gamma distribution
        return first.level + float(special.digamma(count)) - math.log(count), special.zeta(2, count)
    return (first.level - 1, 1.0) if first.is_zero else (first.level, 0.0)  # anywhere from 0 to the limit


def draw_first_log_densities(first: Reading, size: int, rng: np.random.Generator) -> Floats:
    """From the distribution whose moments `first_log_density` gives."""
    if not math.isnan(first.count):
        return first.level + np.log(rng.standard_gamma(first.count, size) / first.count)
    return first.level - first.is_zero * rng.exponential(size=size)


def behind(reading: Reading, means: Floats, variance: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Draw the log density that was read, error and all, if beforehand it was normal with these means.

    Each draw comes with a log weight. The mean of its weights is the exact likelihood of the reading.
    """
    spread = math.sqrt(variance)

    def log_normal(values: Floats) -> Floats:
        return -((values - means) ** 2) / (2 * variance) - math.log(2 * math.pi * variance) / 2

    if math.isnan(reading.count) and reading.is_zero:
        log_chances = special.log_ndtr((reading.level - means) / spread)
        return means + spread * special.ndtri_exp(log_chances - rng.exponential(size=len(means))), log_chances
    if math.isnan(reading.count):
        drawn = np.full(len(means), reading.level)
        return drawn, log_normal(drawn)
    count = reading.count
    if count * variance > 1:  # the count says more than what was known, so draw from what it says
        drawn = reading.level + np.log(rng.standard_gamma(count, len(means)) / count)
        return drawn, log_normal(drawn) - math.log(count)
    drawn = means + spread * rng.standard_normal(len(means))
    log_expected = drawn - reading.level + math.log(max(count, 1))
    return drawn, count * log_expected - np.exp(np.minimum(log_expected, 700)) - math.lgamma(count + 1)
