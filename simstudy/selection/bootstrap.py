"""The residual bootstrap of Jost and Arditi (2001, Appendix B)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from simstudy.arrays import Floats
from simstudy.fitting.api import fit_globally, sse_at
from simstudy.fitting.finish import Precision
from simstudy.fitting.legs import origins_and_targets
from simstudy.fitting.objective import Problem
from simstudy.fitting.result import Fit
from simstudy.fitting.search import Effort, Round
from simstudy.models.paths import solve
from simstudy.series import Series

# Half the standard starts will do, since the original's optimum is one more. And refits differ by tens of
# percent, so their last digits are not worth most of the time.
_EFFORT = Effort(
    24,
    (Round(6, 8), Round(8, 3), Round(5, 4, hops=8), Round(16, 1)),
    Precision(iterations=15, bursts=1, tolerance=1e-4, residual_drift=1e-3),
)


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
            end = solve(problem.model, fit.parameters, values[origin], series.time[[origin, target]], 1e-5)[-1]
            values[target] = end * shocks[target]
        values[np.isnan(series.abundances)] = np.nan
    if not np.isfinite(values[predicted]).all():
        return None
    return Series(series.time, *values.T)


def refits(problem: Problem, fit: Fit, seeds: list[int], allow_aliased: bool) -> Iterator[Refit]:
    """A global search on each resampled series, in the original's box and with its optimum as one start."""
    for seed in seeds:
        series = resample(problem, fit, np.random.default_rng(seed))
        refit = series and fit_globally(
            replace(problem, series=series), seed + 1, _EFFORT, allow_aliased, fit.parameters
        )
        if refit and refit.found:
            yield Refit(refit.parameters, refit.sse, sse_at(problem, refit.parameters, _EFFORT.precision))
        else:
            yield Refit({}, np.nan, np.nan)
