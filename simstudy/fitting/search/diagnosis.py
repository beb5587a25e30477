"""Why a search found no optimum."""

import numpy as np

from simstudy.fitting.problem.problem import MOST_STEPS, Problem
from simstudy.fitting.status import Cause
from simstudy.models.solutions.paths import fastest_rate

_POINTS = 40


def cause_of_failure(problem: Problem) -> Cause:
    """Look at the model in the observed states, for parameters from all over the box."""
    points = problem.box.draw(_POINTS, np.random.default_rng(0))
    # As NumPy's numbers, a root of a negative one is NaN and raises nothing.
    in_jar = (problem.in_jar(0, problem.box.parameters(point)) for point in points)
    tried = [problem.model.at_start({name: np.float64(value) for name, value in each.items()}) for each in in_jar]
    states = [problem.states_at(each, problem.guide.states) for each in tried]
    defined = [
        pair for pair in zip(tried, states, strict=True) if np.isfinite(problem.model.dynamics.changes_at(*pair)).all()
    ]
    if len(defined) < _POINTS / 4:
        return Cause.UNDEFINED
    changes_per_interval = [fastest_rate(problem.model, *pair) * problem.interval for pair in defined]
    if np.quantile(changes_per_interval, 0.25) > MOST_STEPS:
        return Cause.STIFF
    return Cause.UNSETTLED if np.isfinite(problem.objective().costs(points, 8.0)).any() else Cause.RUNAWAY
