"""Each jar's own values of the parameters that differ by chance. They are states of the filter."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from simstudy.fitting import legs
from simstudy.fitting.filters.likelihood import FILTERED, MEAN, VARIANCE
from simstudy.fitting.problem.problem import Problem
from simstudy.util.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

_FINENESS, _SETS_AT_ONCE = 4.0, 128
_SDS_FOR_95 = 1.96


def log_factors(problem: Problem, sets: Sequence[Mapping[str, float]]) -> tuple[Floats, Floats]:
    """Their means and standard deviations under each set of parameters, as (set, jar, parameter)."""
    points = np.array([problem.box.coordinates(each) for each in sets])
    ends = [rows.stop - 1 for rows in problem.experiment.rows]
    found = []
    for factor in range(len(problem.assumptions.random)):
        table = problem.legs.copy()
        table[:, legs.TOLD_STATE] = len(problem.model.states) + factor
        objective = problem.objective(FILTERED, table)
        parts = np.split(points, range(_SETS_AT_ONCE, len(points), _SETS_AT_ONCE))
        found.append(
            [problem.by_sample(told)[ends, 0] for some in parts for told in objective.residuals(some, _FINENESS)]
        )
    told = np.nan_to_num(np.stack(found, axis=2))
    return told[..., MEAN], np.sqrt(np.abs(told[..., VARIANCE]))


def with_factors(parameters: Mapping[str, float], names: Sequence[str], logs: Floats) -> dict[str, float]:
    """A factor on K is one on K[food=high] too."""
    factors = dict(zip(names, np.exp(logs).tolist(), strict=True))
    return {name: value * factors.get(name.partition("[")[0], 1.0) for name, value in parameters.items()}


def jar_estimates(problem: Problem, parameters: Mapping[str, float]) -> "pd.DataFrame":
    import pandas as pd  # slow to import

    (means,), (sds,) = log_factors(problem, [parameters])
    rows = {}
    for jar, label in enumerate(problem.experiment.names):
        common = problem.in_jar(jar, parameters)
        for name, mean, sd in zip(problem.assumptions.random, means[jar], sds[jar], strict=True):
            estimate, *edges = common[name] * np.exp(mean + _SDS_FOR_95 * sd * np.array([0, -1, 1]))
            rows[label, name] = estimate, *sorted(edges)
    index = pd.MultiIndex.from_tuples(rows, names=["jar", "parameter"])
    return pd.DataFrame(list(rows.values()), index, ["estimate", "low", "high"])
