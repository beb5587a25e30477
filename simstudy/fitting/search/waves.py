"""The rough part of a search: waves of starts, which descend with coarse steps in rounds. The best of each go on."""

import math
from functools import reduce

import numpy as np

from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.search.efforts import Effort, Wave
from simstudy.fitting.search.starts import first_starts, hops
from simstudy.fitting.solver.descent import NOT_HELD, Rules, Starts
from simstudy.util.arrays import Floats, Ints

# Two costs within this share of each other count as one optimum.
AGREEMENT = 0.01
COARSE_ERROR = 1e-4  # what coarse steps add to the cost of an exact fit

_TOLERANCE = 1e-4
_SOFTNESS = 0.1
_HOPS_PER_ORIGIN = 8
# The best optimum is lonely if no more than this share of a wave's starts have come within that factor of its cost.
_LONELY, _NEAR = 0.2, 1.03
_NOISY = 0.6  # of the scatter
_SHORT = 100  # samples
_SURVEY_BREADTH = 2  # it is so much cheaper that more may go on, and for longer
_MOST_REPEATS = 24


class Waves:
    def __init__(self, problem: Problem, rng: np.random.Generator, guesses: Floats) -> None:
        """`guesses` are points that join the first wave."""
        self._problem, self._rng, self._guesses = problem, rng, guesses
        self._objective = problem.survey if problem.is_surveyed else problem.objective()
        self._breadth = _SURVEY_BREADTH if problem.is_surveyed else 1
        self._retired: list[Floats] = []
        self._costs_seen = np.empty(0)
        self.leaders = Starts.at(guesses[:0])
        """The best different optima so far, best first."""

    @property
    def everyone(self) -> Floats:
        """Where each start has ended, with the leaders first."""
        return np.concatenate((self.leaders.points, *self._retired))

    @property
    def _best_cost(self) -> float:
        return float(self.leaders.costs[0]) if len(self.leaders.costs) else math.inf

    def run(self, effort: Effort) -> None:
        for wave in effort.waves:
            self._run_wave(wave)
        patience = effort.patience
        if not patience:
            return
        if patience.if_noisy and self._is_noisy:
            self._repeat(patience.if_noisy, patience.in_vain * self._breadth**2)
        elif self._is_lonely:
            self._repeat(patience.if_lonely, 1)

    def _repeat(self, wave: Wave, most_in_vain: int) -> None:
        in_vain = 0
        for _ in range(_MOST_REPEATS):
            before = self._best_cost
            self._run_wave(wave)
            in_vain = 0 if self._best_cost < before * (1 - AGREEMENT) - COARSE_ERROR else in_vain + 1
            if in_vain >= most_in_vain:
                return

    @property
    def _is_lonely(self) -> bool:
        near = self._costs_seen < self._best_cost * _NEAR + COARSE_ERROR
        return bool(np.count_nonzero(near) <= _LONELY * len(near))

    @property
    def _is_noisy(self) -> bool:
        """No parameters can follow the noise of a long series by chance, but a whole path can miss it in many ways."""
        problem = self._problem
        return (len(problem.neighbours) <= _SHORT or problem.method.whole_path) and self._scatter() > _NOISY

    def _scatter(self) -> float:
        """The root mean square of the changes in log abundance between samples that no rates of the model explain."""
        starts = Starts.at(self.leaders.points)
        self._problem.slopes.descend(starts, Rules(iterations=4, tolerance=1e-2))
        return math.sqrt(
            starts.costs.min(initial=math.inf) / (len(self._problem.model.species) * len(self._problem.neighbours))
        )

    def _run_wave(self, wave: Wave) -> None:
        problem = self._problem
        running = self._starts(wave)
        softness = _SOFTNESS if problem.method.absolute else math.inf
        costs_seen = []
        for number, stage in enumerate(wave.rounds, 1):
            if number == len(wave.rounds) and len(self.leaders.points):
                running = running.joined(self.leaders)
            glimpse = problem.glimpse if number < len(wave.rounds) else None
            (glimpse or self._objective).descend(running, Rules(stage.iterations, _TOLERANCE, softness), stage.fineness)
            if glimpse:
                running.costs[:] = self._objective.costs(running.points, stage.fineness)
            running.held[:] = NOT_HELD
            places = stage.survivors * self._breadth
            # A survey has lanes to spare, and its early costs say little.
            if not (problem.is_surveyed and number == 1):
                # Coarse steps blur the peaks, so only clear cases of aliasing go now.
                chosen = best_distinct(problem, running, places, max(problem.least_period - 0.5, 0))
                is_out = np.ones(len(running.points), bool)
                is_out[chosen] = False
                self._retired.append(running.points[is_out])
                costs_seen.append(running.costs[is_out])
                running = running.pick(chosen)
        self.leaders = running
        self._costs_seen = np.concatenate((*costs_seen, running.costs))

    def _starts(self, wave: Wave) -> Starts:
        problem, rng = self._problem, self._rng
        groups = [first_starts(problem, wave.starts, rng, wave.haste)] if wave.starts else []
        if len(self._guesses):
            groups.append(Starts.at(self._guesses))
            self._guesses = self._guesses[:0]
        if wave.hops:
            origins = self.leaders.points[: math.ceil(wave.hops / _HOPS_PER_ORIGIN)]
            groups.append(
                hops(problem, origins if len(origins) else problem.box.draw(wave.hops, rng), wave.hops, rng, wave.haste)
            )
        return reduce(Starts.joined, groups)


def best_distinct(problem: Problem, starts: Starts, places: int, least_period: float) -> Ints:
    """The starts with the lowest finite costs, best first, among those that cycle slowly enough.

    Starts at the same cost have found the same optimum, and one of them will do.
    """
    waiting, last = [], -math.inf
    for cost, index in sorted(zip(starts.costs.tolist(), range(len(starts.points)), strict=True)):
        if last * (1 + AGREEMENT) < cost < math.inf:
            waiting.append(index)
            last = cost
    chosen: list[int] = []
    while len(chosen) < places and waiting:
        batch, waiting = waiting[:places], waiting[places:]
        if least_period:
            periods = problem.shortest_period(starts.points.take(batch, axis=0), 1.0).tolist()
            batch = [index for index, period in zip(batch, periods, strict=True) if period >= least_period]
        chosen += batch
    return np.array(chosen[:places], dtype=np.int64)
