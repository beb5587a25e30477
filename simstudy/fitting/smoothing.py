"""Local polynomial smoothing, which gives a curve's slope along with its level.

At each point x₀, a polynomial in x − x₀ is fitted by least squares with the weights exp(−(x − x₀)² / 2b²), where b is
the bandwidth. Its first two coefficients are the level and the slope there (Fan and Gijbels 1996).
"""

import statistics
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from simstudy.experiment.series import Series
from simstudy.util.arrays import Floats

_LEAST_VALUES = 3
_REACH = 6.0  # bandwidths, beyond which a value has no weight to speak of


def local_polynomial(x: Floats, y: Floats, at: Floats, bandwidth: float, degree: int = 3) -> tuple[Floats, Floats]:
    """The level and the slope at each point, by least squares under a Gaussian weight of that SD."""
    degree = min(degree, len(x) - 1)
    fits = np.empty((len(at), 2))
    for index, centre in enumerate(at):
        distances = np.abs(x - centre)
        # In a gap the weight widens, until it takes in enough values for the polynomial.
        width = max(bandwidth, np.partition(distances, degree)[degree] / 3)
        near = distances < _REACH * width
        offsets = (x[near] - centre) / width
        roots = np.exp(-(offsets**2) / 4)
        coefficients = np.linalg.lstsq(np.vander(offsets, degree + 1, True) * roots[:, None], y[near] * roots)[0]
        fits[index] = coefficients[0], coefficients[1] / width
    return fits[:, 0], fits[:, 1]


def quadratic_surface(points: Floats, values: Floats, weights: Floats, at: Floats) -> Floats:
    """A weighted least-squares quadratic in the two columns of `points`, at those of `at`."""

    def terms(where: Floats) -> Floats:
        x, y = (where - points.mean(axis=0)).T
        return np.column_stack((np.ones_like(x), x, y, x * x, x * y, y * y))

    return terms(at) @ np.linalg.lstsq(terms(points) * weights[:, None], values * weights)[0]


def sampling_interval(series: Series) -> float:
    """The median time between values of the first species that has any."""
    is_read = np.isfinite(series.readings)
    counted = is_read[:, is_read.any(axis=0).argmax()]
    return median_gap([series.time[counted] if counted.sum() > 1 else series.time])


def median_gap(times: Iterable[Floats]) -> float:
    return float(statistics.median(later - earlier for each in times for earlier, later in pairwise(each.tolist())))


def smooth_logs(series: Series, bandwidth: float) -> tuple[Floats, Floats]:
    """Log abundances and their slopes as (sample, species); NaN outside the span of a species' values.

    No smoothing reaches across a manipulation.
    """
    levels, slopes = np.full((2, *series.readings.shape), np.nan)
    pieces = np.searchsorted([each.time for each in series.manipulations], series.time)
    for piece in np.unique(pieces):
        for species, logs in enumerate(np.log(series.abundances).T):
            times = series.time[known := (pieces == piece) & np.isfinite(logs)]
            if len(times) >= _LEAST_VALUES:
                span = (times[0] <= series.time) & (series.time <= times[-1])
                levels[span, species], slopes[span, species] = local_polynomial(
                    times, logs[known], series.time[span], bandwidth
                )
    return levels, slopes
