"""The global search: many cheap descents with coarse steps, of which the best few go on."""

from dataclasses import dataclass

import numpy as np

from simstudy.arrays import Floats, Ints
from simstudy.errors import InputError, suggest
from simstudy.fitting.aliasing import LEAST_PERIOD
from simstudy.fitting.finish import Finish, Optimum
from simstudy.fitting.methods.slopes import SLOPE_RESIDUALS
from simstudy.fitting.objective import Problem, Starts


@dataclass(frozen=True)
class Effort:
    """For each round, the number of starts that take part and the steps that each may take."""

    rounds: tuple[tuple[int, int], ...]
    finalists: int


EFFORTS = {
    "standard": Effort(rounds=((32, 8), (12, 12), (4, 24)), finalists=3),
    "thorough": Effort(rounds=((256, 10), (96, 16), (32, 40)), finalists=8),
}

# Starts get different amounts of gradient matching: much of it leads them all to one place.
_SLOPE_STEPS = (0, 1, 2, 4)
_TOLERANCE = 1e-4
_SOFTNESS = 0.1
_SAME_COST = 1e-3
_AGREEMENT = 0.01


def get_effort(name: str) -> Effort:
    if name not in EFFORTS:
        raise InputError(f"unknown effort {name!r}; {suggest(name, EFFORTS)}")
    return EFFORTS[name]


@dataclass(frozen=True)
class Outcome:
    best: Optimum | None
    aliased: Optimum | None  # a better fit that was set aside
    starts: int
    agreed: int


def search(problem: Problem, effort: Effort, rng: np.random.Generator, allow_aliased: bool) -> Outcome:
    objective = problem.objective()
    softness = _SOFTNESS if problem.method.absolute else np.inf
    everyone = Starts.at(_prepare(problem, problem.box.draw(effort.rounds[0][0], rng)))
    running = np.arange(len(everyone))
    aliased = np.zeros(len(everyone), dtype=bool)
    for index, (_, iterations) in enumerate(effort.rounds):
        starts = everyone[running]
        objective.descend(starts, iterations, _TOLERANCE, softness=softness)
        everyone[running] = starts
        if not allow_aliased:
            # Coarse steps blur the peaks, so only clear cases go now.
            aliased[running] = problem.shortest_period(starts.points, 1.0) < LEAST_PERIOD - 0.5
        places = effort.rounds[index + 1][0] if index + 1 < len(effort.rounds) else effort.finalists
        running = _best_distinct(np.where(aliased, np.inf, everyone.costs), places)

    finish = Finish(problem, allow_aliased)
    waiting = np.where(aliased, np.inf, everyone.costs)
    while len(running):
        finish.add(everyone.points[running])
        # A finalist may prove aliased, or an artefact of coarse steps. Then those behind it get their turn.
        waiting[waiting <= waiting[running[-1]] * (1 + _SAME_COST)] = np.inf
        running = _best_distinct(waiting, effort.finalists)
        running = running[objective.costs(everyone.points[running]) < finish.to_beat * (1 - _SAME_COST)]
    suspect = _best_distinct(np.where(aliased, everyone.costs, np.inf), 1)
    finish.add(everyone.points[suspect[objective.costs(everyone.points[suspect]) < finish.to_beat]])
    best, set_aside = finish.best, finish.set_aside
    agreed = 0
    if best is not None:
        costs = objective.costs(everyone.points[~aliased])
        agreed = max(1, int((costs <= best.cost * (1 + _AGREEMENT) + 1e-4).sum()))
    return Outcome(best, set_aside, len(everyone), agreed)


def search_near(problem: Problem, points: Floats, allow_aliased: bool) -> Outcome:
    """A local search from each of the points."""
    finish = Finish(problem, allow_aliased)
    finish.add(points)
    return Outcome(finish.best, finish.set_aside, len(points), int(finish.best is not None))


def _prepare(problem: Problem, points: Floats) -> Floats:
    """Move random points to where the model roughly follows the data, and few paths collapse."""
    slopes = problem.objective(SLOPE_RESIDUALS, problem.neighbours)
    for group, iterations in enumerate(_SLOPE_STEPS):
        if iterations:
            starts = Starts.at(points[group :: len(_SLOPE_STEPS)])
            slopes.descend(starts, iterations, 1e-3)
            points[group :: len(_SLOPE_STEPS)] = starts.points
    if problem.method.whole_path:
        # A path that is out of phase after a few cycles gives no useful gradient: fit its beginning first.
        starts = Starts.at(points[::3])
        window = max(7, round(3.5 * problem.memory))
        while window < 0.8 * len(problem.legs):
            problem.objective(table=problem.legs[:window]).descend(starts, 3, 1e-3)
            window = 2 * window - 1
        points[::3] = starts.points
    return points


def _best_distinct(costs: Floats, places: int) -> Ints:
    """The lowest finite costs. Starts at the same cost have found the same optimum, and one will do."""
    chosen: list[int] = []
    last = -np.inf
    for index in np.argsort(costs, kind="stable").tolist():
        if len(chosen) == places or costs[index] == np.inf:
            break
        if costs[index] > last * (1 + _SAME_COST):
            chosen.append(index)
            last = costs[index]
    return np.array(chosen, dtype=np.int64)
