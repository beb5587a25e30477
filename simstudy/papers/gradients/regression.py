"""Gradient matching with delays (Jost and Ellner 2000):

    dN/dt = N f(N(t - prey_delay)) - g(N, P) P
    dP/dt = P q(N(t - tau), P(t - tau))

where f is the model's growth per head, and q its reproduction less its mortality. The gradients come from
the smoothed series. Each residual is divided by its species' error times the root of its abundance.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import Series
from simstudy.fitting.box import ROW, WEIGHTS
from simstudy.fitting.losses.base import RESIDUALS_SIGNATURE, Batch, Residuals
from simstudy.fitting.problem.guide import Guide
from simstudy.fitting.problem.ranges import Bounds, Extra, make_box
from simstudy.fitting.smoothing import smooth_logs
from simstudy.models.model import Model
from simstudy.native.jit import compiled, helper
from simstudy.native.lanes import DELAY, EATEN, LANES, OWN_GROWTH, PREDATOR, PREDATOR_RATE, PREY, fill
from simstudy.native.vector_math import exp
from simstudy.papers.regression import TableRegression
from simstudy.util.arrays import Floats

# Columns. The first two are the gradients in units of their errors. _PAST has, for each species, its log
# abundance at equal steps of the delay from 0 to the longest.
_GRADIENT, _WEIGHT, _STATE, _EARLIER_PREY, _LONGEST, _PAST = 0, 2, 4, 6, 7, 8
_LAGS = 121
_LEAST_ROWS = 10


@dataclass(frozen=True)
class Gradients:
    """A series, smoothed. Its rows are the inner samples that have a past as long as the longest delay."""

    series: Series
    bandwidth: float
    prey_delay: float
    longest_delay: float
    given_errors: tuple[float, float] | None = None

    @cached_property
    def _smoothed(self) -> tuple[Floats, Floats]:
        return smooth_logs(self.series, self.bandwidth)

    @cached_property
    def _known(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self._smoothed[0]).all(axis=1))

    @cached_property
    def rows(self) -> np.ndarray:
        time = self.series.time
        inner = self._known[1:-1]
        reach = max(self.prey_delay, self.longest_delay) * (1 - 1e-9)
        rows = inner[time[inner] - reach >= time[self._known[:1]]] if len(inner) else inner
        if len(rows) < _LEAST_ROWS:
            raise InputError(
                f"{len(rows)} samples have both species and a past of {reach:.3g}, and gradients need {_LEAST_ROWS}; "
                "give a longer series, or shorten gradients.longest_delay"
            )
        return rows

    @cached_property
    def errors(self) -> Floats:
        """Each species' standard deviation at an abundance of 1; unless given, from the scatter about the curve."""
        levels = np.exp(self._smoothed[0])
        return np.array(self.given_errors or np.sqrt(np.nanmean((self.series.abundances - levels) ** 2 / levels, 0)))

    def earlier(self, delay: float | Floats) -> Floats:
        """Log abundances this long before each row, as (..., row, species)."""
        return self.curve(self.series.time[self.rows] - np.asarray(delay)[..., None])

    @cached_property
    def curve(self) -> Callable[[Floats], Floats]:
        """From times to log abundances."""
        from scipy.interpolate import CubicHermiteSpline  # slow to import

        return CubicHermiteSpline(self.series.time[self._known], *(each[self._known] for each in self._smoothed))

    @cached_property
    def state(self) -> Floats:
        return np.exp(self._smoothed[0][self.rows])

    @cached_property
    def per_capita(self) -> Floats:
        return self._smoothed[1][self.rows]

    @cached_property
    def weights(self) -> Floats:
        """What turns a rate per head into a gradient in units of its error."""
        return np.sqrt(self.state) / self.errors

    def growth(self, model: Model, parameters: Mapping[str, float]) -> Floats:
        """The prey's own growth per head, in each row."""
        prey = np.exp(self.earlier(self.prey_delay)[:, 0])
        return model.evaluate("growth", parameters, prey, self.state[:, 1]) / prey

    def eaten(self, model: Model, parameters: Mapping[str, float]) -> Floats:
        """The response that the prey's equation implies, given its growth alone."""
        return (self.growth(model, parameters) - self.per_capita[:, 0]) * self.state[:, 0] / self.state[:, 1]


@helper
def _past(table: Floats, row: int, species: int, share: float) -> float:
    position = share * (_LAGS - 1)
    lag = min(int(position), _LAGS - 2)
    before = table[row, _PAST + species * _LAGS + lag]
    after = table[row, _PAST + species * _LAGS + lag + 1]
    return exp(before + (position - lag) * (after - before))


@compiled(RESIDUALS_SIGNATURE)
def _residuals(parts: Callable[..., None], table: Floats, cv: float, batch: Batch) -> None:
    block, lanes, _, out = batch
    for row in range(len(table)):
        pair = out[2 * row * LANES :]
        prey = table[row, _STATE]
        predator = table[row, _STATE + 1]
        fill(block, PREY, lanes, table[row, _EARLIER_PREY])
        fill(block, PREDATOR, lanes, predator)
        parts(block, lanes, 1)
        for lane in range(lanes):
            pair[lane] = block[OWN_GROWTH + lane]
            block[PREY + lane] = prey
        parts(block, lanes, 1)
        for lane in range(lanes):
            rate = pair[lane] - block[EATEN + lane] * predator / prey
            pair[lane] = table[row, _GRADIENT] - table[row, _WEIGHT] * rate
            share = block[DELAY + lane] / table[row, _LONGEST]
            block[PREY + lane], block[PREDATOR + lane] = _past(table, row, 0, share), _past(table, row, 1, share)
        parts(block, lanes, 1)
        for lane in range(lanes):
            pair[LANES + lane] = table[row, _GRADIENT + 1] - table[row, _WEIGHT + 1] * block[PREDATOR_RATE + lane]


def pose(data: Gradients, model: Model, bounds: Bounds, delayed: bool = True) -> TableRegression:
    past = data.earlier(np.linspace(0, data.longest_delay, _LAGS)).transpose(1, 2, 0).reshape(len(data.rows), -1)
    table = np.column_stack(
        (
            data.weights * data.per_capita,
            data.weights,
            data.state,
            np.exp(data.earlier(data.prey_delay)[:, 0]),
            np.full(len(data.rows), data.longest_delay),
            past,
        )
    )
    box = make_box(
        model, Guide(Experiment.of(data.series)).scales(model), {"tau": Extra(DELAY, 0, 1)} if delayed else {}, bounds
    )
    # The delay's coordinate is its share of the longest, so that the search is the same in any unit of time.
    axes = box.axes.copy()
    axes[axes[:, ROW] == DELAY, WEIGHTS:] *= data.longest_delay
    return TableRegression(
        model, Residuals(_residuals, "parts", 2), np.ascontiguousarray(table), replace(box, axes=axes), 2
    )


def logistic_growth(alone: Series, bandwidth: float, prey_delay: float) -> dict[str, float]:
    """r and K from the prey alone: the straight line through its growth per head, against its earlier level."""
    counted = np.isfinite(alone.prey)
    slope = 0.0
    rate = 0.0
    time = alone.time[counted]
    (levels, slopes) = (each[counted, 0] for each in smooth_logs(alone, bandwidth))
    inner = 1 + np.flatnonzero(time[1:-1] - prey_delay * (1 - 1e-9) >= time.min(initial=np.inf))
    if len(inner) > 2:
        slope, rate = np.polyfit(np.exp(np.interp(time[inner] - prey_delay, time, levels)), slopes[inner], 1)
    if not slope < 0 < rate:
        raise InputError("the prey alone does not grow and level off; give a series that does, or none")
    return {"r": float(rate), "K": float(-rate / slope)}
