"""The noise-free predictions of fits, for figures."""

from collections.abc import Mapping

import numpy as np

from simstudy.experiment.series import Series
from simstudy.fitting.legs import origins_and_targets
from simstudy.fitting.registry import METHODS
from simstudy.fitting.result import Optimum
from simstudy.models.model import Model
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.paths import solve
from simstudy.models.system import System
from simstudy.plots.series_figures import FittedPaths, FittedSeries

_POINTS_PER_INTERVAL = 16


def fitted_series(title: str, series: Series, fits: Mapping[System, Optimum]) -> FittedSeries:
    """The fits are by one method. A filter is drawn as predictions from each sample to the next."""
    first = next(iter(fits.values()))
    horizon = 0 if METHODS[first.method].whole_path else max(1, *(fit.horizon for fit in fits.values()))
    return FittedSeries(
        title,
        series,
        horizon,
        {fit.model: _paths(model, fit, series, horizon) for model, fit in fits.items() if isinstance(model, Model)},
    )


def _paths(model: Model, fit: Optimum, series: Series, horizon: int) -> FittedPaths:
    """One whole path, or with a horizon a short one to each sample."""
    parameters = fit.parameters if fit.found else {}
    if not parameters:
        spans = []
    elif horizon:
        origins, targets = origins_and_targets(series, horizon)
        spans = list(zip(series.interpolated[origins], origins, targets, strict=True))
    else:
        spans = [(np.array([parameters["N0"], parameters["P0"]]), 0, len(series) - 1)]
    paths = []
    for start, first, last in spans:
        times = np.linspace(series.time[first], series.time[last], _POINTS_PER_INTERVAL * (last - first) + 1)
        paths.append((times, solve(model.dynamics, parameters, start, Schedule(times, series.manipulations), 1e-7)))
    return FittedPaths(model, parameters, paths, fit.residuals)
