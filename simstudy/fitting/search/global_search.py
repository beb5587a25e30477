"""The global search: waves of cheap descents with coarse steps, and then an exact one from the best.

It is a multistart search that halves its field as it goes. Most starts show within a few steps that they lead nowhere,
so `waves` gives further steps only to the best. `finish` then follows the leaders with steps that are fine enough.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.fitting.box import Box
from simstudy.fitting.losses.aliasing import LEAST_PERIOD
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.search.efforts import Effort
from simstudy.fitting.search.finish import TIGHT, Candidate, Finish, Precision
from simstudy.fitting.search.waves import AGREEMENT, COARSE_ERROR, Waves, best_distinct
from simstudy.fitting.solver.descent import Starts
from simstudy.util.arrays import Floats

_CLOSE = 1.03  # a leader within this factor of the best may still overtake it
_SECOND_CHANCES = 5
_IN_SIGHT = 25.0  # in -2 log L, by which the Gaussian filter may misjudge a place
_APART = 1.0


@dataclass(frozen=True)
class Outcome:
    best: Candidate | None
    aliased: Candidate | None  # a better fit that was set aside
    starts: int
    agreed: int
    leaders: Floats  # the best few optima that coarse steps found
    others: Sequence[dict[str, float]] = ()  # where other starts ended, for a cloud to begin from


def search(problem: Problem, effort: Effort, rng: np.random.Generator, guesses: Floats) -> Outcome:
    """`guesses` are points that join the random starts."""
    objective = problem.objective()
    waves = Waves(problem, rng, guesses)
    waves.run(effort)
    finish = Finish(problem, effort.precision)
    leaders = waves.leaders
    # A guess is an optimum of a like problem. If coarse steps cannot follow it, the rounds have lost it.
    finish.add(guesses[np.isinf(objective.costs(guesses))] if len(guesses) else guesses)
    is_close = leaders.costs <= _CLOSE * leaders.costs.min(initial=np.inf)
    finish.add(leaders.points[is_close])
    # A finalist may prove aliased, or an artefact of coarse steps. Whatever looks better gets its turn.
    finish.add(leaders.points[~is_close & (leaders.costs < finish.to_beat)])
    everyone = Starts.at(waves.everyone)
    everyone.costs[:] = objective.costs(everyone.points)
    looks_better = everyone.costs < finish.to_beat * (1 - AGREEMENT)
    if looks_better.any():
        rest = everyone.pick(np.flatnonzero(looks_better))
        for least_period in (LEAST_PERIOD, 0):
            finish.add(rest.points[best_distinct(problem, rest, _SECOND_CHANCES, least_period)])
    agreed = _count_agreeing(problem, everyone, finish.best)
    others = []
    if finish.best and problem.assumptions.is_exact and effort.precision.looks_around:
        in_sight = np.where(
            everyone.costs < finish.best.cost * math.exp(_IN_SIGHT / problem.count), everyone.costs, np.inf
        )
        chosen = far_apart(problem.box, everyone.points, in_sight, 2 * effort.precision.climbs)
        others = list(map(problem.box.parameters, everyone.points[chosen]))
    return Outcome(finish.best, finish.set_aside, len(everyone.points), agreed, leaders.points, others)


def far_apart(box: Box, points: Floats, costs: Floats, most: int) -> list[int]:
    """The best points first, without those that are near a better one. Far out in the box, all is alike."""
    inside, left = np.clip(points, *box.likely), costs.copy()
    chosen: list[int] = []
    while len(chosen) < most and left.min(initial=np.inf) < np.inf:
        chosen.append(int(left.argmin()))
        left[np.abs(inside - inside[chosen[-1]]).max(axis=1) < _APART] = np.inf
    return chosen


def _count_agreeing(problem: Problem, everyone: Starts, best: Candidate | None) -> int:
    """The starts that came near the optimum's cost, judged with steps at which that cost holds."""
    if best is None:
        return 0

    def holds(coarse_cost: float) -> bool:
        return abs(coarse_cost - best.cost) < AGREEMENT / 2 * best.cost + COARSE_ERROR

    costs = everyone.costs
    if not (holds(costs.min(initial=np.inf)) or holds(problem.objective().costs(best.point[None])[0])):
        # Such steps are dear, and a start that is both far away and far worse is not worth them.
        may_agree = (costs < 2 * best.cost) | (np.abs(everyone.points - best.point).max(axis=1) < 2 * _APART)
        costs = np.full(len(costs), np.inf)
        costs[may_agree] = problem.objective().costs(everyone.points[may_agree], best.fineness)
    # The rounds smooth absolute values, so there the best start marks how far the others could come.
    level = max(best.cost, costs[0]) if problem.method.absolute and np.isfinite(costs[0]) else best.cost
    return max(int((costs <= level * (1 + AGREEMENT) + COARSE_ERROR).sum()), 1)


def search_near(problem: Problem, points: Floats, precision: Precision = TIGHT) -> Outcome:
    """A local search from each of the points."""
    finish = Finish(problem, precision)
    finish.add(points)
    return Outcome(finish.best, finish.set_aside, len(points), int(finish.best is not None), points[:0])
