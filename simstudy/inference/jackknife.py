"""The fit once more without each jar. That tells what a lead hangs on, and makes the jars the units of a test."""

from typing import NamedTuple

import numpy as np

from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.search.finish import fineness_for
from simstudy.fitting.solver.descent import Rules, Starts
from simstudy.util.progress import waiting
from simstudy.util.steps import announce

_RULES = Rules(30, 1e-6)
_LEAST_FINENESS = 2.0


class WithoutJar(NamedTuple):
    parameters: dict[str, float]
    loss_saved: float
    """By how much the loss of the others lies below that of all jars."""


@waiting("Leaving out each jar")
def without_each_jar(problem: Problem, fit: Optimum) -> list[WithoutJar]:
    """By a local search. A jar keeps its place and its first sample, so that a cloud meets the same shocks."""
    point = problem.box.coordinates(fit.parameters)
    fineness = fineness_for(problem, point, _LEAST_FINENESS)
    # The fit may have gone on by particles, and then is not quite at the top of this smooth likelihood.
    point, whole = _descended(problem, point, fineness)
    shift = problem.box.coordinates(fit.parameters) - point
    jars, found = problem.experiment.jars, []
    for number, jar in enumerate(jars):
        announce(f"{fit.model} without jar {number + 1} of {len(jars)}")
        blank = jar.with_readings(np.where(np.arange(len(jar))[:, None] == 0, jar.readings, np.nan))
        fewer = problem.on((*jars[:number], blank, *jars[number + 1 :]))
        fewer.guide = problem.guide
        there, loss = _descended(fewer, point, fineness)
        found.append(WithoutJar(problem.box.parameters(there + shift), whole - loss))
    return found


def _descended(problem: Problem, point: np.ndarray, fineness: float) -> tuple[np.ndarray, float]:
    starts = Starts.near_optima(point[None], problem.count)
    problem.objective().descend(starts, _RULES, fineness)
    return starts.points[0], float(problem.losses(starts.costs)[0])
