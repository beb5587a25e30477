"""The global search: rounds of cheap descents with coarse steps, after each of which the best go on."""

import math
from dataclasses import dataclass

import numpy as np

from simstudy.arrays import Floats, Ints
from simstudy.errors import InputError, suggest
from simstudy.fitting.aliasing import LEAST_PERIOD
from simstudy.fitting.descent import NOT_HELD, Rules, Starts
from simstudy.fitting.finish import TIGHT, Candidate, Finish, Precision
from simstudy.fitting.objective import Problem
from simstudy.fitting.starts import first_starts, hops


@dataclass(frozen=True)
class Round:
    iterations: int
    survivors: int
    hops: int = 0
    """New starts that join this round, made from the best so far."""


@dataclass(frozen=True)
class Effort:
    starts: int
    rounds: tuple[Round, ...]
    precision: Precision = TIGHT


EFFORTS = {
    "standard": Effort(48, (Round(6, 16), Round(10, 6), Round(6, 7, hops=18), Round(20, 2))),
    "thorough": Effort(
        384, (Round(8, 128), Round(16, 40), Round(8, 48, hops=144), Round(30, 16), Round(8, 24, hops=96), Round(80, 6))
    ),
}
# For the many fits to resampled or simulated series. These differ by tens of percent, so their last digits
# are not worth most of the time.
REFIT = Effort(
    24,
    (Round(6, 8), Round(8, 3), Round(5, 4, hops=8), Round(16, 1)),
    Precision(iterations=15, bursts=1, tolerance=1e-4, residual_drift=1e-3),
)

_TOLERANCE = 1e-4
_SOFTNESS = 0.1
# Two costs within this share of each other count as one optimum.
_AGREEMENT = 0.01
_COARSE_ERROR = 1e-4  # what coarse steps add to the cost of an exact fit
_HOPS_PER_ORIGIN = 24


def get_effort(name: str) -> Effort:
    if name not in EFFORTS:
        raise InputError(f"unknown effort {name!r}; {suggest(name, EFFORTS)}")
    return EFFORTS[name]


@dataclass(frozen=True)
class Outcome:
    best: Candidate | None
    aliased: Candidate | None  # a better fit that was set aside
    starts: int
    agreed: int


def search(problem: Problem, effort: Effort, rng: np.random.Generator, guesses: Floats) -> Outcome:
    """`guesses` are points that join the random starts."""
    objective = problem.objective()
    softness = _SOFTNESS if problem.method.absolute else np.inf
    running = first_starts(problem, effort.starts, rng).joined(Starts.at(guesses))
    retired = []
    for stage in effort.rounds:
        if stage.hops:
            count = math.ceil(stage.hops / _HOPS_PER_ORIGIN)
            origins = running.points[:count] if len(running.points) else problem.box.draw(stage.hops, rng)
            running = running.joined(hops(problem, origins, stage.hops, rng))
        objective.descend(running, Rules(stage.iterations, _TOLERANCE, softness))
        running.held[:] = NOT_HELD
        # Coarse steps blur the peaks, so only clear cases of aliasing go now.
        chosen = _best_distinct(problem, running, stage.survivors, max(problem.least_period - 0.5, 0))
        retired.append(np.delete(running.points, chosen, axis=0))
        running = running.pick(chosen)

    finish = Finish(problem, effort.precision)
    # A guess is an optimum of a like problem. If coarse steps cannot follow it, the rounds have lost it.
    finish.add(guesses[np.isinf(objective.costs(guesses))] if len(guesses) else guesses)
    finish.add(running.points)
    # A finalist may prove aliased, or an artefact of coarse steps. Whatever looks better gets its turn.
    everyone = Starts.at(np.concatenate((running.points, *retired)))
    everyone.costs[:] = objective.costs(everyone.points)
    rest = everyone.pick(np.flatnonzero(everyone.costs < finish.to_beat * (1 - _AGREEMENT)))
    if len(rest.points):
        for least_period in (LEAST_PERIOD, 0):
            finish.add(rest.points[_best_distinct(problem, rest, 2 * len(running.points) + 1, least_period)])
    return Outcome(finish.best, finish.set_aside, len(everyone.points), _count_agreeing(problem, everyone, finish.best))


def _count_agreeing(problem: Problem, everyone: Starts, best: Candidate | None) -> int:
    """The starts that came near the optimum's cost, judged with steps at which that cost holds."""
    if best is None:
        return 0

    def holds(coarse_cost: float) -> bool:
        return abs(coarse_cost - best.cost) < _AGREEMENT / 2 * best.cost + _COARSE_ERROR

    costs = everyone.costs
    if not (holds(costs.min(initial=np.inf)) or holds(problem.objective().costs(best.point[None])[0])):
        costs = problem.objective().costs(everyone.points, best.fineness)
    # The rounds smooth absolute values, so there the best start marks how far the others could come.
    level = max(best.cost, costs[0]) if problem.method.absolute and np.isfinite(costs[0]) else best.cost
    return max(int((costs <= level * (1 + _AGREEMENT) + _COARSE_ERROR).sum()), 1)


def search_near(problem: Problem, points: Floats) -> Outcome:
    """A local search from each of the points."""
    finish = Finish(problem)
    finish.add(points)
    return Outcome(finish.best, finish.set_aside, len(points), int(finish.best is not None))


def _best_distinct(problem: Problem, starts: Starts, places: int, least_period: float) -> Ints:
    """The starts with the lowest finite costs, best first, among those that cycle slowly enough.

    Starts at the same cost have found the same optimum, and one of them will do.
    """
    distinct, last = [], -np.inf
    for cost, index in sorted(zip(starts.costs.tolist(), range(len(starts.points)), strict=True)):
        if last * (1 + _AGREEMENT) < cost < np.inf:
            distinct.append(index)
            last = cost
    chosen, waiting = np.array([], dtype=np.int64), np.array(distinct, dtype=np.int64)
    while len(chosen) < places and len(waiting):
        batch, waiting = waiting[:places], waiting[places:]
        if least_period:
            batch = batch[problem.shortest_period(starts.points[batch], 1.0) >= least_period]
        chosen = np.concatenate((chosen, batch))
    return chosen[:places]
