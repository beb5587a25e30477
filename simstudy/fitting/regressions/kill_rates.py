"""Least squares of kills per predator and time (Jost and others 2005).

`instantaneous` compares them with g(N, P). `integrated` lets the prey run down, dN/dt = -g P, over each
observation's duration T, and compares them with (N - N(T)) / (P T).
"""

import math
from collections.abc import Callable

import numpy as np

from simstudy.arrays import Floats
from simstudy.data.kills import Kills
from simstudy.fitting.box import make_box
from simstudy.fitting.methods.base import RESIDUALS_SIGNATURE, Batch, Residuals
from simstudy.fitting.regressions.base import TableRegression
from simstudy.models.model import Model
from simstudy.native.jit import compiled
from simstudy.native.lanes import EATEN, LANES, PREDATOR, PREY, STEP, copy_parameters, new_block

_RATE, _PREY, _PREDATOR, _DURATION, _STEPS = range(5)
# Runge-Kutta steps for a trial in which all prey were eaten. The fewer eaten, the fewer it takes.
_MOST_STEPS = 16


@compiled(RESIDUALS_SIGNATURE)
def _instantaneous(parts: Callable[..., None], table: Floats, cv: float, batch: Batch) -> None:
    block, lanes, _, out = batch
    for row in range(len(table)):
        for lane in range(lanes):
            block[PREY + lane], block[PREDATOR + lane] = table[row, _PREY], table[row, _PREDATOR]
        parts(block, lanes, 1)
        for lane in range(lanes):
            out[row * LANES + lane] = table[row, _RATE] - block[EATEN + lane]


@compiled(RESIDUALS_SIGNATURE)
def _integrated(advance: Callable[..., None], table: Floats, cv: float, batch: Batch) -> None:
    block, lanes, pace, out = batch
    # A refit has few points and many steps, so here the lanes hold rows.
    work, left, steps = new_block(), np.empty(LANES), math.ceil(table[0, _STEPS] * pace)
    for point in range(lanes):
        copy_parameters(block, point, work)
        for first in range(0, len(table), LANES):
            rows = table[first : first + LANES]
            for lane in range(len(rows)):
                left[lane] = work[PREY + lane] = rows[lane, _PREY]
                work[PREDATOR + lane], work[STEP + lane] = rows[lane, _PREDATOR], rows[lane, _DURATION] / steps
            for _ in range(steps):
                advance(work, len(rows), 1)
                for lane in range(len(rows)):
                    # A step that overshoots, and so ends below 0 or above its start, has eaten the last prey.
                    left[lane] = work[PREY + lane] if 0 < work[PREY + lane] <= left[lane] else 0.0
                    work[PREY + lane] = max(left[lane], 1e-30)
            for lane in range(len(rows)):
                rate = (rows[lane, _PREY] - left[lane]) / (rows[lane, _PREDATOR] * rows[lane, _DURATION])
                out[(first + lane) * LANES + point] = rows[lane, _RATE] - rate


METHODS = {"instantaneous": Residuals(_instantaneous, "parts", 1), "integrated": Residuals(_integrated, "path", 1)}


def feeding_part(model: Model) -> Model:
    return model.without("growth", "reproduction", "mortality")


def pose(kills: Kills, model: Model, method: str) -> TableRegression:
    feeding = feeding_part(model)
    prey, predator = (math.exp(np.log(values).mean()) for values in (kills.prey, kills.predator))
    scales = {"k": kills.rate.mean() * predator / prey, "N_mean": prey, "P_mean": predator, "N_max": kills.prey.max()}
    depletion = np.fmin(kills.rate * kills.predator * kills.duration / kills.prey, 1).max()
    steps = np.full(len(kills), math.ceil(_MOST_STEPS * depletion) + 1)
    table = np.column_stack((kills.rate, kills.prey, kills.predator, kills.duration, steps))
    return TableRegression(feeding, METHODS[method], table, make_box(feeding, scales, {}, {}))
