"""Bootstraps: of a series' residuals (Jost and Arditi 2001, Appendix B), and of a regression's residuals or rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.experiment.series import Series
from simstudy.fitting.legs import origins_and_targets
from simstudy.fitting.optimise import fit_globally, sse_at
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.search.efforts import REFIT
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.paths import solve
from simstudy.papers.regression import Regression, Solution, TableRegression
from simstudy.util.arrays import Floats


@dataclass(frozen=True)
class Refit:
    """The numbers are NaN where no optimum was found. Such a resample is counted, not drawn again."""

    parameters: dict[str, float]
    sse: float
    """e*, on the resampled series."""
    sse_on_original: float
    """e°, with the same parameters on the real series."""


def _drawn(residuals: Floats, rng: np.random.Generator) -> Floats:
    """As many again, with replacement, from the pool of all that there are."""
    return rng.choice(residuals[np.isfinite(residuals)], size=residuals.shape)


def resample(problem: Problem, fit: Optimum, rng: np.random.Generator) -> Series | None:
    """The fitted values with residuals from both species' pool; None if the model cannot be followed.

    Short predictions are chained: each starts from a sample that has been resampled already.
    """
    series = problem.series
    predicted = np.isfinite(fit.residuals)
    shocks = np.exp(_drawn(fit.residuals, rng))
    if problem.method.whole_path:
        values: Floats = series.abundances * np.exp(-fit.residuals) * shocks
    else:
        values = series.interpolated.copy()
        for origin, target in zip(*origins_and_targets(series, problem.horizon), strict=True):
            schedule = Schedule(series.time[[origin, target]], series.manipulations)
            end = solve(problem.model.dynamics, fit.parameters, values[origin], schedule, 1e-5)[-1]
            values[target] = end * shocks[target]
        values[np.isnan(series.abundances)] = np.nan
    if not (np.isfinite(values[predicted]) & (values[predicted] > 0)).all():
        return None
    return series.with_abundances(values)


def refits(problem: Problem, fit: Optimum, seeds: Sequence[int]) -> Iterator[Refit]:
    """A global search on each resampled series, in the original's box and with its optimum as one start."""
    for seed in seeds:
        series = resample(problem, fit, np.random.default_rng(seed))
        refit = series and fit_globally(problem.on([series]), seed + 1, REFIT, fit.parameters)
        if refit and refit.found:
            yield Refit(refit.parameters, refit.sse, sse_at(problem, refit.parameters, REFIT.precision))
        else:
            yield Refit({}, np.nan, np.nan)


@dataclass(frozen=True)
class Resampled:
    solutions: list[Solution]
    gains: Floats
    """(rival, resample): how far each rival's loss lies below that of the model behind the data."""


def resample_errors(
    regression: Regression,
    solution: Solution,
    count: int,
    rng: np.random.Generator,
    rivals: Sequence[tuple[Regression, Solution]] = (),
) -> Resampled:
    """Refit a model, and its rivals, to its own predictions plus resampled errors.

    The errors are centred, so that the model holds exactly. A rival starts from its fit to the bare predictions.
    """
    bare = np.zeros_like(solution.errors)
    guesses = []
    for rival, own in rivals:
        shared = {name: value for name, value in solution.parameters.items() if name in own.parameters}
        guesses.append(rival.with_errors(solution, bare).refit([own.parameters, own.parameters | shared]).parameters)
    solutions = []
    gains = np.empty((len(rivals), count))
    for index in range(count):
        errors = _drawn(solution.errors - solution.errors.mean(), rng)
        solutions.append(regression.with_errors(solution, errors).refit([solution.parameters]))
        for place, ((rival, _), guess) in enumerate(zip(rivals, guesses, strict=True)):
            gains[place, index] = solutions[-1].loss - rival.with_errors(solution, errors).refit([guess]).loss
    return Resampled(solutions, gains)


def resample_rows(
    regression: TableRegression, solution: Solution, count: int, rng: np.random.Generator
) -> list[Solution]:
    size = len(regression.table)
    return [regression.with_rows(rng.integers(size, size=size)).refit([solution.parameters]) for _ in range(count)]
