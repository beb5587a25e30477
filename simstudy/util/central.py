"""The central 95% of some draws, whether they come from a posterior, a bootstrap or a forecast."""

import numpy as np
from numpy.typing import ArrayLike

from simstudy.util.arrays import Floats

TAIL = 0.025


def central(draws: ArrayLike, axis: int = 0) -> Floats:
    """The low and the high end, along a new first axis. They are NaN without two draws, and may be infinite."""
    draws = np.moveaxis(np.asarray(draws, dtype=float), axis, 0)
    if len(draws) < 2:
        return np.full((2, *draws.shape[1:]), np.nan)
    with np.errstate(invalid="ignore"):
        ends = np.quantile(draws, [TAIL, 1 - TAIL], axis=0)
    if not np.isnan(ends).any():
        return ends
    # Beside an infinite draw, the interpolation gives NaN.
    outer = [np.quantile(draws, TAIL, axis=0, method="lower"), np.quantile(draws, 1 - TAIL, axis=0, method="higher")]
    return np.where(np.isnan(ends), outer, ends)


def median_and_central(draws: ArrayLike, axis: int = 0) -> Floats:
    """The median, the low and the high end."""
    return np.stack([np.median(np.asarray(draws), axis), *central(draws, axis)])
