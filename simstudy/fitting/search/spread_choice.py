"""Whether like jars differ in their parameters by more than chance, and in which.

Two accounts compete with that of equal jars: one spread for all parameters, and a spread of their own for those that
need one. The first suits jars that differ a little in everything, and costs one parameter. As for a split of the
noise, an account must lower the AICc by a margin for each parameter that it adds.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simstudy.fitting.problem.problem import SPREADS, Problem
from simstudy.fitting.result import corrected_aic
from simstudy.fitting.search.noise_choice import MARGIN
from simstudy.fitting.solver.descent import Rules, Starts
from simstudy.models.noise_names import SPREAD, spread_of

_FINENESS, _ITERATIONS, _WORTH_A_STEP = 2.0, 15, 0.05
_LEAST_SPREAD = 0.03


class _Account(NamedTuple):
    random: Sequence[str]
    parameters: dict[str, float]
    cost: float

    @property
    def added(self) -> int:
        return 1 if SPREAD in self.parameters else len(self.random)


def differing_jars(problem: Problem, equal: Mapping[str, float]) -> dict[str, float] | None:
    """Parameters near the optimum, with the spreads that pay best; None if none pay."""
    candidates = problem.may_be_random
    if not (problem.assumptions.may_differ and candidates and SPREAD in problem.model.scatter):
        return None
    each_its_own = problem.with_random(candidates, is_shared=False)
    to_beat = _score(problem, problem.objective().costs(problem.box.points([equal]), _FINENESS)[0], 0)
    accounts = [_account(each_its_own, candidates, equal)]
    # Spreads are dropped one by one, for as long as the gain that is left would pay for one.
    while len((last := accounts[-1]).random) > 1 and _score(problem, last.cost, 1) < to_beat:
        accounts.append(_account(each_its_own, _most_missed(each_its_own, last), last.parameters))
    if len(accounts) > 1 and len(candidates) > 1:
        accounts.append(_account(problem.with_random(candidates, is_shared=True), candidates, accounts[0].parameters))
    best = min(accounts, key=lambda each: _score(problem, each.cost, each.added))
    if not _score(problem, best.cost, best.added) < to_beat:
        return None
    dropped = {spread_of(name) for name in candidates if name not in best.random}
    return {name: value for name, value in best.parameters.items() if name not in dropped}


def _score(equal: Problem, cost: float, added: int) -> float:
    return corrected_aic(cost, equal.count, int(equal.box.free.sum()) + added) + MARGIN * added


def _account(problem: Problem, random: Sequence[str], guess: Mapping[str, float]) -> _Account:
    """Any other spreads of the problem are held at their least. So one kernel serves for every choice of them."""
    box = problem.box
    is_held = np.isin(box.names, [spread_of(name) for name in problem.assumptions.random if name not in random])
    problem = problem.within(box.with_edges(np.where(is_held, box.edges[0], box.edges)))
    starts = Starts.at(problem.box.points([dict.fromkeys(box.names, SPREADS[-1]) | dict(guess)]))
    problem.objective().descend(starts, Rules(_ITERATIONS, _WORTH_A_STEP / problem.count), _FINENESS)
    return _Account(random, box.parameters(starts.points[0]), float(starts.costs[0]))


def _most_missed(problem: Problem, account: _Account) -> list[str]:
    """All but the spread that is missed least, and any that has sunk to nothing."""
    found, random = account.parameters, account.random
    costs = problem.objective().costs(
        problem.box.points([found | {spread_of(name): SPREADS[0]} for name in random]), _FINENESS
    )
    kept = [name for at, name in enumerate(random) if at != costs.argmin() and found[spread_of(name)] > _LEAST_SPREAD]
    return kept or [random[int(costs.argmax())]]
