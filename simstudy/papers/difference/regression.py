"""The prey's difference equation, fitted with known observation error (Carpenter and others 1994).

A model's right-hand side F is here next step's prey, V' = F(V, P). With the error g = V' - F, and w its
variance from the errors in V', V and P together, the losses are

    least_squares   Σ g²
    weighted        Σ g² / w                                  (the paper's expression 9)
    normal          Σ ½ [g² / w + log 2πw]                    (11)
    lognormal       Σ ½ [L² / W + log 2πW + 2 L], L = log (F / V')   (12), with W the variance of L

Each is written as a sum of squares and a constant. With ARMA errors, g is what is left of V' - F after
phi times its last value, less theta times the last g. As parameters these two are called ar and ma.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from simstudy.fitting.losses.base import RESIDUALS_SIGNATURE, Batch, Residuals
from simstudy.fitting.problem.ranges import Extra, make_box
from simstudy.models.model import Model
from simstudy.native.jit import allocating, compiled
from simstudy.native.lanes import (
    AUTOREGRESSION,
    LANES,
    MOVING_AVERAGE,
    PREDATOR,
    PREY,
    PREY_BY_PREDATOR,
    PREY_BY_PREY,
    PREY_RATE,
    fill,
)
from simstudy.native.vector_math import log
from simstudy.papers.regression import Solution, TableRegression
from simstudy.util.arrays import Bools, Floats

# _SEEN is _NEXT as it was observed: a bootstrap changes the one, and keeps the weights.
_NEXT, _SEEN, _PREY, _PREDATOR, _FOLLOWS, _PREY_SD, _PREDATOR_SD = range(7)
_PLAIN, _WEIGHTED, _NORMAL, _LOGNORMAL = range(4)
_STATIONARY = 0.99

ERROR_MODELS = {"none": (), "AR(1)": ("ar",), "MA(1)": ("ma",), "ARMA(1,1)": ("ar", "ma")}


@allocating
def _residuals(rates: Callable[..., None], table: Floats, batch: Batch, loss: int) -> None:
    block, lanes, _, out = batch
    last_gap = np.zeros(LANES)
    last_error = np.zeros(LANES)
    terms = 2 if loss >= _NORMAL else 1
    for row in range(len(table)):
        prey, seen, follows = table[row, _PREY], table[row, _SEEN], table[row, _FOLLOWS]
        prey_sd, predator_sd = table[row, _PREY_SD], table[row, _PREDATOR_SD]
        fill(block, PREY, lanes, prey)
        fill(block, PREDATOR, lanes, table[row, _PREDATOR])
        rates(block, lanes, 1)
        for lane in range(lanes):
            phi, theta = follows * block[AUTOREGRESSION + lane], follows * block[MOVING_AVERAGE + lane]
            predicted = prey * block[PREY_RATE + lane]
            gap = table[row, _NEXT] - predicted
            error = gap - phi * last_gap[lane] + theta * last_error[lane]
            last_gap[lane], last_error[lane] = gap, error
            # By log abundance, so that each needs only the coefficient of variation.
            by_prey = predicted + prey * (block[PREY_BY_PREY + lane] + phi - theta)
            spread = by_prey**2 + (prey * block[PREY_BY_PREDATOR + lane] * predator_sd / prey_sd) ** 2
            at = row * terms * LANES + lane
            if loss == _PLAIN:
                out[at] = error
            elif loss == _LOGNORMAL:
                widening = 1 + spread / predicted**2
                variance = prey_sd**2 * widening
                # Beyond a variance of 1 this loss falls without limit.
                out[at] = (log(predicted / seen) + variance) / math.sqrt(variance) if variance < 1 else np.nan
                out[at + LANES] = math.sqrt(abs(log(widening) - variance + prey_sd**2))
            else:
                widening = 1 + spread / seen**2
                out[at] = error / (prey_sd * seen * math.sqrt(widening))
                if loss == _NORMAL:
                    out[at + LANES] = math.sqrt(log(widening))


@compiled(RESIDUALS_SIGNATURE)
def _plain(rates: Callable[..., None], table: Floats, cv: float, batch: Batch) -> None:
    _residuals(rates, table, batch, _PLAIN)


@compiled(RESIDUALS_SIGNATURE)
def _weighted(rates: Callable[..., None], table: Floats, cv: float, batch: Batch) -> None:
    _residuals(rates, table, batch, _WEIGHTED)


@compiled(RESIDUALS_SIGNATURE)
def _normal(rates: Callable[..., None], table: Floats, cv: float, batch: Batch) -> None:
    _residuals(rates, table, batch, _NORMAL)


@compiled(RESIDUALS_SIGNATURE)
def _lognormal(rates: Callable[..., None], table: Floats, cv: float, batch: Batch) -> None:
    _residuals(rates, table, batch, _LOGNORMAL)


LOSSES = {
    "least_squares": Residuals(_plain, "rates", 1),
    "weighted": Residuals(_weighted, "rates", 1),
    "normal": Residuals(_normal, "rates", 2),
    "lognormal": Residuals(_lognormal, "rates", 2),
}


@dataclass(frozen=True)
class Difference(TableRegression):
    @property
    def plain_residuals(self) -> Residuals:
        return LOSSES["least_squares"]

    @property
    def follows(self) -> Bools:
        """Whether each row starts where the one before ended."""
        return self.table[:, _FOLLOWS] > 0

    @property
    def centroid(self) -> tuple[float, float]:
        return float(self.table[:, _PREY].mean()), float(self.table[:, _PREDATOR].mean())

    def loss(self, squares: Any) -> Any:
        variances = self.table[:, _PREY_SD] ** 2
        if self.residuals is LOSSES["normal"]:
            return (squares + np.log(2 * np.pi * variances * self.table[:, _SEEN] ** 2).sum()) / 2
        if self.residuals is LOSSES["lognormal"]:
            return (squares + (np.log(2 * np.pi * variances) - variances).sum()) / 2
        return squares

    def with_errors(self, solution: Solution, errors: Floats) -> Self:
        """The errors pass through the fitted ARMA process, which starts anew after each break."""
        phi, theta = (solution.parameters.get(name, 0.0) for name in ("ar", "ma"))
        gaps = errors[:, 0].copy()
        for row in np.flatnonzero(self.follows):
            gaps[row] += phi * gaps[row - 1] - theta * errors[row - 1, 0]
        prey, predator = self.table[:, _PREY], self.table[:, _PREDATOR]
        return self.with_observations(next_prey(self.model, solution.parameters, prey, predator) + gaps)


def prey_side(model: Model) -> Model:
    return model.without("reproduction", "mortality")


def next_prey(model: Model, parameters: dict[str, float], prey: Any, predator: Any) -> Any:
    return prey * model.per_capita(parameters, prey, predator)[0]


def pose(
    abundances: Floats, usable: Bools, model: Model, loss: str, log_sd: tuple[float, float], errors: str = "none"
) -> Difference:
    """`usable` says of each step from one sample to the next whether it is a prediction."""
    model = prey_side(model)
    steps = np.flatnonzero(usable)
    sizes = log_sd if loss == "lognormal" else np.sqrt(np.expm1(np.square(log_sd)))
    after = abundances[steps + 1, 0]
    before = abundances[steps]
    table = np.column_stack((after, after, before, np.diff(steps, prepend=-2) == 1, np.tile(sizes, (len(steps), 1))))
    prey, predator = before.mean(axis=0).tolist()
    scales = {"k": 1.0, "N_mean": prey, "P_mean": predator, "N_max": float(after.max())}
    rows = {"ar": AUTOREGRESSION, "ma": MOVING_AVERAGE}
    extras = {name: Extra(rows[name], -_STATIONARY, _STATIONARY) for name in ERROR_MODELS[errors]}
    return Difference(model, LOSSES[loss], table, make_box(model, [scales], extras, {}))
