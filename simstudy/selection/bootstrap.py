"""The residual bootstrap of Jost and Arditi (2001, Appendix B)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from simstudy.arrays import Floats
from simstudy.fitting.api import fit_globally, sse_at
from simstudy.fitting.legs import origins_and_targets
from simstudy.fitting.objective import Problem
from simstudy.fitting.result import Fit
from simstudy.fitting.search import REFIT
from simstudy.models.paths import solve
from simstudy.series import Series


@dataclass(frozen=True)
class Refit:
    """The numbers are NaN where no optimum was found. Such a resample is counted, not drawn again."""

    parameters: dict[str, float]
    sse: float
    """e*, on the resampled series."""
    sse_on_original: float
    """e°, with the same parameters on the real series."""


def resample(problem: Problem, fit: Fit, rng: np.random.Generator) -> Series | None:
    """The fitted values with residuals from both species' pool; None if the model cannot be followed.

    Short predictions are chained: each starts from a sample that has been resampled already.
    """
    series, predicted = problem.series, np.isfinite(fit.residuals)
    shocks = np.exp(rng.choice(fit.residuals[predicted], size=predicted.shape))
    if problem.method.whole_path:
        values: Floats = series.abundances * np.exp(-fit.residuals) * shocks
    else:
        values = series.interpolated.copy()
        for origin, target in zip(*origins_and_targets(series, problem.horizon), strict=True):
            times = series.time[[origin, target]]
            end = solve(problem.model, fit.parameters, values[origin], times, 1e-5, series.manipulations)[-1]
            values[target] = end * shocks[target]
        values[np.isnan(series.abundances)] = np.nan
    if not np.isfinite(values[predicted]).all():
        return None
    return series.with_abundances(values)


def refits(problem: Problem, fit: Fit, seeds: list[int], allow_aliased: bool) -> Iterator[Refit]:
    """A global search on each resampled series, in the original's box and with its optimum as one start."""
    for seed in seeds:
        series = resample(problem, fit, np.random.default_rng(seed))
        refit = series and fit_globally(replace(problem, series=series), seed + 1, REFIT, allow_aliased, fit.parameters)
        if refit and refit.found:
            yield Refit(refit.parameters, refit.sse, sse_at(problem, refit.parameters, REFIT.precision))
        else:
            yield Refit({}, np.nan, np.nan)
