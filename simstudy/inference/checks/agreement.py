"""Whether some jar disagrees with the rest: in its parameters, in the size of its errors, or by its slips.

Near a fit, the filter's errors are a linear model in the parameters. Giving one jar parameters of its own
is then an F test, and needs no further search.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from simstudy.fitting.filters.likelihood import EXPECTED, FILTERED, STANDARD_ERROR, WEIGHT
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.search.finish import fineness_for
from simstudy.inference.filtering import run_filter
from simstudy.util.arrays import Bools, Floats

LEVEL = 0.01
_NUDGE, _LEAST_FINENESS = 1e-4, 4.0
_NO_EFFECT = 1e-6


def chances_of_agreement(problem: Problem, fit: Optimum) -> Floats:
    """For each jar, the chance that any would stand out so far if all were alike; NaN if there is too little to test.

    One that stands out is set aside, and the others are then tested among themselves.
    """
    problem = problem.with_equal_jars()  # a spread would take in an odd jar, and so hide it
    jars = problem.experiment.jar_of[np.nonzero(problem.predicted)[0]]
    (errors, effects) = _linearised(problem, fit)
    is_slip = run_filter(problem, fit.parameters).discounted[problem.predicted]
    chances = np.full(len(problem.experiment.jars), np.nan)
    left = list(range(len(chances)))
    while len(left) > 1:
        used = np.isin(jars, left)
        test = _Test(errors[used], effects[used], is_slip[used], problem.rate_axes, problem.assumptions.slips)
        chances[left] = np.minimum([len(left) * test.chance(jars[used] == jar) for jar in left], 1)
        if len(left) == 2:  # neither is more to blame than the other
            chances[left] = np.fmin.reduce(chances[left])
        if not (chances[left] < LEVEL).any():
            break
        left.pop(int(np.nanargmin(chances[left])))
    return chances


def _linearised(problem: Problem, fit: Optimum) -> tuple[Floats, Floats]:
    """Each reading's error in standard deviations, and how far each free parameter moves its prediction."""
    box = problem.box.plain(0)
    problem = replace(problem, box=box)
    centre = box.coordinates(fit.parameters)
    nudges = _NUDGE * np.eye(len(box.names))
    fineness = fineness_for(problem, centre, _LEAST_FINENESS)
    outputs = problem.objective(FILTERED).residuals(np.vstack((centre, centre + nudges)), fineness)
    at_fit, *nudged = map(problem.by_sample, outputs)

    def of(told: Floats, kind: int) -> Floats:
        return told[..., kind][problem.predicted]

    moves = np.column_stack([of(each, EXPECTED) - of(at_fit, EXPECTED) for each in nudged]) / _NUDGE
    return of(at_fit, STANDARD_ERROR), np.nan_to_num(moves) * box.free * of(at_fit, WEIGHT)[:, None]


@dataclass(frozen=True)
class _Test:
    errors: Floats
    effects: Floats
    is_slip: Bools
    rates: int
    """How many of the effects, from the first, are of the model's own parameters."""
    slips: float

    def chance(self, own: Bools) -> float:
        """Of the most telling of the tests on these readings, allowing for their number."""
        chances = [*self._by_errors(own)]
        if self.slips:
            share = max(self.slips, (self.is_slip[~own].sum() + 1) / ((~own).sum() + 1))
            chances.append(special.bdtrc(self.is_slip[own].sum() - 1, own.sum(), share))
        return len(chances) * min(chances, default=np.nan)

    def _by_errors(self, own: Bools) -> Iterator[float]:
        errors = self.errors[~self.is_slip]
        effects = self.effects[~self.is_slip]
        own = own[~self.is_slip]
        shared, shared_leverages = _regress(errors, effects)
        apart, leverages = _regress(errors, np.hstack((effects, effects[:, : self.rates] * own[:, None])))
        added = round(leverages.sum() - shared_leverages.sum())
        freedom = 1 - leverages
        if added > 0 and freedom.sum() > 1:
            gain = max(shared @ shared - apart @ apart, 0)
            yield special.fdtrc(added, freedom.sum(), gain / added / (apart @ apart / freedom.sum()))
        if min(freedom[own].sum(), freedom[~own].sum()) > 1:
            variances = [apart[rows] @ apart[rows] / freedom[rows].sum() for rows in (own, ~own)]
            yield special.fdtrc(freedom[own].sum(), freedom[~own].sum(), variances[0] / variances[1])


def _regress(errors: Floats, effects: Floats) -> tuple[Floats, Floats]:
    """What is left of the errors, and each one's leverage."""
    directions, strengths, _ = np.linalg.svd(effects, full_matrices=False)
    directions = directions[:, strengths > _NO_EFFECT * strengths.max(initial=0)]
    return errors - directions @ (directions.T @ errors), np.square(directions).sum(axis=1)
