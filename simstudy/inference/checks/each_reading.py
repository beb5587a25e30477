"""How well a fit, or each draw of a posterior, foresaw every single reading."""

from typing import TYPE_CHECKING

import numpy as np

from simstudy.fitting.filters.likelihood import LOG_LIKELIHOOD, RESIDUAL
from simstudy.fitting.optimise import loss_at, predictions_at
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.inference.choices import readings_table
from simstudy.util.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_DRAWS_AT_ONCE = 128  # the filter tells much more of each than is kept
_FINENESS = 4.0


def _share_of_shortfall(problem: Problem, fit: Optimum) -> float:
    """The fit knows a small cloud's error from many more particles. It is shared out, so that the readings add up."""
    is_known = problem.cloud and set(problem.box.names) == set(fit.parameters)
    return (loss_at(problem, fit.parameters) - fit.loss) / problem.predicted.sum() if is_known else 0.0


def reading_by_reading(problem: Problem, fit: Optimum) -> "pd.DataFrame":
    told = predictions_at(problem, fit.parameters)[problem.predicted]
    table = readings_table(problem.experiment, problem.predicted)
    return table.assign(
        residual=told[:, RESIDUAL], log_likelihood=told[:, LOG_LIKELIHOOD] + _share_of_shortfall(problem, fit)
    )


def log_likelihoods(problem: Problem, values: Floats, fit: Optimum) -> "xr.Dataset":
    """`values` are those of the problem's parameters, as (chain, draw, parameter)."""
    import xarray as xr  # slow to import

    chains, draws, _ = values.shape
    points = problem.box.points_at(values.reshape(chains * draws, -1))
    objective = problem.objective(problem.method.log_errors)
    found = [
        problem.by_sample(told)[problem.predicted, LOG_LIKELIHOOD]
        for some in np.split(points, range(_DRAWS_AT_ONCE, len(points), _DRAWS_AT_ONCE))
        for told in objective.residuals(some, _FINENESS)
    ]
    table = readings_table(problem.experiment, problem.predicted)
    labels = {name: ("reading", table[name].tolist()) for name in ("jar", "time", "species")}
    return xr.Dataset(
        {
            "readings": (
                ("chain", "draw", "reading"),
                np.reshape(found, (chains, draws, -1)) + _share_of_shortfall(problem, fit),
            )
        },
        {"chain": np.arange(chains), "draw": np.arange(draws), "reading": np.arange(len(table))} | labels,
    )
