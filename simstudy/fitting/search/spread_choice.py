"""Whether like jars differ in their parameters by more than chance, and in which.

Two accounts compete with that of equal jars: one spread for all parameters, and a spread of their own for those that
need one. The first suits jars that differ a little in everything, and costs one parameter. As for a split of the
noise, an account must lower the AICc by a margin for each parameter that it adds.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from simstudy.fitting.problem.objective import SPREADS, Problem
from simstudy.fitting.result import corrected_aic
from simstudy.fitting.search.noise_choice import MARGIN
from simstudy.fitting.solver.descent import Rules, Starts
from simstudy.models.noise_names import SPREAD, spread_of

_FINENESS, _ITERATIONS, _WORTH_A_STEP = 2.0, 15, 0.05
_LEAST_SPREAD = 0.03


def differing_jars(problem: Problem, equal: Mapping[str, float]) -> tuple[Problem, dict[str, float]] | None:
    """The problem with the spreads that pay best, and parameters near its optimum; None if none pay."""
    candidates = problem.may_be_random
    if not (problem.assumptions.may_differ and candidates and SPREAD in problem.model.scatter):
        return None
    free = int(problem.box.free.sum())

    def score(cost: float, added: int) -> float:
        return corrected_aic(cost, problem.count, free + added) + MARGIN * added

    def account(random: Sequence[str], is_shared: bool, guess: Mapping[str, float]) -> tuple[Problem, Starts]:
        wider = problem.with_random(random, is_shared)
        starts = Starts.at(wider.box.points([dict.fromkeys(wider.box.names, SPREADS[-1]) | dict(guess)]))
        wider.objective().descend(starts, Rules(_ITERATIONS, _WORTH_A_STEP / problem.count), _FINENESS)
        return wider, starts

    to_beat = score(problem.objective().costs(problem.box.points([equal]), _FINENESS)[0], 0)
    fullest, top = account(candidates, False, equal)
    if not score(top.costs[0], 1) < to_beat:
        return None
    found = fullest.box.parameters(top.points[0])
    largest_first = sorted(candidates, key=lambda name: -found[spread_of(name)])
    needed = [name for name in largest_first if found[spread_of(name)] > _LEAST_SPREAD]
    accounts = [account(candidates, True, found)] if len(candidates) > 1 else []
    while needed:
        wider, starts = own = account([name for name in candidates if name in needed], False, found)
        accounts.append(own)
        if not score(starts.costs[0], 1) < to_beat:
            break
        needed.remove(_least_missed(wider, starts, needed))
    scores = [score(starts.costs[0], len(wider.box.names) - len(problem.box.names)) for wider, starts in accounts]
    if not min(scores, default=np.inf) < to_beat:
        return None
    wider, starts = accounts[int(np.argmin(scores))]
    return wider, wider.box.parameters(starts.points[0])


def _least_missed(problem: Problem, starts: Starts, random: Sequence[str]) -> str:
    found = problem.box.parameters(starts.points[0])
    without_each = problem.box.points([found | {spread_of(name): SPREADS[0]} for name in random])
    return random[int(problem.objective().costs(without_each, _FINENESS).argmin())]
