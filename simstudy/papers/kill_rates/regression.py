"""Fits of a response to observed kills.

Least squares is of kills per predator and time (Jost and others 2005). `instantaneous` compares them with g(N, P).
`integrated` lets the prey run down, dN/dt = -g P, over each observation's duration T, and compares them with
(N - N(T)) / (P T).

Where the kills were counted there is a likelihood for each. If the prey are replaced, the kills are `poisson` with
mean g P T. If not, they are `binomial`: each prey is eaten with chance 1 - N(T) / N. The search minimises the deviance.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy.data.kills import Kills
from simstudy.experiment.kills import best_log_likelihood, poisson_deviance
from simstudy.fitting.losses.base import RESIDUALS_SIGNATURE, Batch, Residuals
from simstudy.fitting.problem.ranges import make_box
from simstudy.models.model import Model
from simstudy.native.jit import allocating, compiled, helper
from simstudy.native.lanes import EATEN, LANES, PREDATOR, PREY, STEP, copy_parameters, new_block
from simstudy.papers.regression import TableRegression
from simstudy.util.arrays import Floats

_RATE, _PREY, _PREDATOR, _DURATION, _STEPS = range(5)
# Runge-Kutta steps for a trial in which all prey were eaten. The fewer eaten, the fewer it takes.
_MOST_STEPS = 16


@helper
def _errors_at_once(parts: Callable[..., None], table: Floats, batch: Batch) -> None:
    block, lanes, _, out = batch
    for row in range(len(table)):
        for lane in range(lanes):
            block[PREY + lane], block[PREDATOR + lane] = table[row, _PREY], table[row, _PREDATOR]
        parts(block, lanes, 1)
        for lane in range(lanes):
            out[row * LANES + lane] = table[row, _RATE] - block[EATEN + lane]


@allocating
def _run_down(advance: Callable[..., None], table: Floats, batch: Batch) -> None:
    """Put out the prey that are left in each trial."""
    block, lanes, pace, out = batch
    # A refit has few points and many steps, so here the lanes hold rows.
    work = new_block()
    left = np.empty(LANES)
    steps = math.ceil(table[0, _STEPS] * pace)
    for point in range(lanes):
        copy_parameters(block, point, work)
        for first in range(0, len(table), LANES):
            rows = table[first : first + LANES]
            for lane in range(len(rows)):
                left[lane] = work[PREY + lane] = rows[lane, _PREY]
                work[PREDATOR + lane] = rows[lane, _PREDATOR]
                work[STEP + lane] = rows[lane, _DURATION] / steps
            for _ in range(steps):
                advance(work, len(rows), 1)
                for lane in range(len(rows)):
                    # A step that overshoots, and so ends below 0 or above its start, has eaten the last prey.
                    left[lane] = work[PREY + lane] if 0 < work[PREY + lane] <= left[lane] else 0.0
                    work[PREY + lane] = max(left[lane], 1e-30)
            for lane in range(len(rows)):
                out[(first + lane) * LANES + point] = left[lane]


@compiled(RESIDUALS_SIGNATURE)
def _instantaneous(parts: Callable[..., None], table: Floats, cv: float, batch: Batch) -> None:
    _errors_at_once(parts, table, batch)


@compiled(RESIDUALS_SIGNATURE)
def _integrated(advance: Callable[..., None], table: Floats, cv: float, batch: Batch) -> None:
    _run_down(advance, table, batch)
    for row in range(len(table)):
        own = batch.out[row * LANES :]
        effort = table[row, _PREDATOR] * table[row, _DURATION]
        for lane in range(batch.lanes):
            own[lane] = table[row, _RATE] - (table[row, _PREY] - own[lane]) / effort


@compiled(RESIDUALS_SIGNATURE)
def _poisson(parts: Callable[..., None], table: Floats, cv: float, batch: Batch) -> None:
    _errors_at_once(parts, table, batch)
    for row in range(len(table)):
        own = batch.out[row * LANES :]
        effort = table[row, _PREDATOR] * table[row, _DURATION]
        kills = float(round(table[row, _RATE] * effort))
        for lane in range(batch.lanes):
            own[lane] = math.copysign(math.sqrt(poisson_deviance(kills, kills - own[lane] * effort)), own[lane])


@compiled(RESIDUALS_SIGNATURE)
def _binomial(advance: Callable[..., None], table: Floats, cv: float, batch: Batch) -> None:
    _run_down(advance, table, batch)
    for row in range(len(table)):
        own = batch.out[row * LANES :]
        prey = table[row, _PREY]
        kills = float(round(table[row, _RATE] * table[row, _PREDATOR] * table[row, _DURATION]))
        for lane in range(batch.lanes):
            deviance = poisson_deviance(kills, prey - own[lane]) + poisson_deviance(prey - kills, own[lane])
            own[lane] = math.copysign(math.sqrt(deviance), own[lane] - (prey - kills))


BINOMIAL, POISSON = LIKELIHOODS = ("binomial", "poisson")
METHODS = {
    "instantaneous": Residuals(_instantaneous, "parts", 1),
    "integrated": Residuals(_integrated, "path", 1),
    BINOMIAL: Residuals(_binomial, "path", 1),
    POISSON: Residuals(_poisson, "parts", 1),
}


@dataclass(frozen=True)
class CountRegression(TableRegression):
    """Its loss is the negative log likelihood. Its errors are those of the rates, as in least squares."""

    @property
    def _runs_down(self) -> bool:
        return self.residuals is METHODS[BINOMIAL]

    @property
    def plain_residuals(self) -> Residuals:
        return METHODS["integrated" if self._runs_down else "instantaneous"]

    def loss(self, squares: Any) -> Any:
        kills = self.table[:, [_RATE, _PREDATOR, _DURATION]].prod(axis=1).round()
        prey = self.table[:, _PREY]
        return squares / 2 - best_log_likelihood(kills, prey if self._runs_down else None).sum()


def feeding_part(model: Model) -> Model:
    return model.without("growth", "reproduction", "mortality")


def pose(kills: Kills, model: Model, method: str) -> TableRegression:
    feeding = feeding_part(model)
    prey, predator = (math.exp(np.log(values).mean()) for values in (kills.prey, kills.predator))
    scales = {"k": kills.rate.mean() * predator / prey, "N_mean": prey, "P_mean": predator, "N_max": kills.prey.max()}
    depletion = np.fmin(kills.eaten / kills.prey, 1).max()
    steps = np.full(len(kills), math.ceil(_MOST_STEPS * depletion) + 1)
    table = np.column_stack((kills.rate, kills.prey, kills.predator, np.nan_to_num(kills.duration, nan=1), steps))
    kind = CountRegression if method in LIKELIHOODS else TableRegression
    return kind(feeding, METHODS[method], table, make_box(feeding, [scales], {}, {}))
