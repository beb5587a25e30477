"""Profile likelihoods: hold each parameter away from its estimate, and let the others make up for it.

With n errors and a least cost S, a value at which the others can only bring the cost down to S' has the rise
n log(S' / S). The interval holds the values whose rise is below `threshold` (Venzon and Moolgavkar 1988).
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from simstudy.fitting.box import HIGH, LOW, Box
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.search.finish import costs_agree, fineness_for
from simstudy.fitting.solver.batches import NUDGE
from simstudy.fitting.solver.descent import Rules, Starts
from simstudy.util.arrays import Floats
from simstudy.util.progress import waiting
from simstudy.util.steps import announce

STEPS_EACH_WAY = 32
_LEVEL = 0.95
# A parameter is followed this far beyond its range, and the others may go much further, since one may have to fall with
# its square or cube. Otherwise an edge of the search would pass for knowledge.
_REACH, _REACH_OF_OTHERS = math.log(1e4), math.log(1e20)
_LEAST_STEP = 1e-4
# Beyond its default range, a profile that rises by less than this in a unit of its coordinate has levelled off.
_LEVEL_SLOPE = 0.02
_LEAST_FINENESS, _ITERATIONS = 3.0, 40
_MOST_MISSES = 2
_JAG = 1e-5  # in the log likelihood
_EXACT = 1e-300  # stands for a cost of 0, which has no logarithm


class _Gait(NamedTuple):
    first: float
    longest: float
    """Both are steps in a coordinate."""
    aim: float
    leap: float
    """Both are the standard errors in a step."""
    refinements: int
    """How often the steps of the integration may be halved for one point."""
    least_gain: float
    """In -2 log L, for which a descent goes on."""


_USUAL, _ON_A_CLOUD = _Gait(0.02, 0.7, 0.4, 1.2, 3, 0.001), _Gait(0.08, 1.2, 0.7, 1.8, 1, 0.1)  # which is dear


@dataclass(frozen=True)
class Profile:
    """One parameter's 95% interval. Where the data set no edge, it ends at 0, at infinity or at the user's bound."""

    estimate: float
    low: float
    high: float
    values: Floats = field(repr=False, compare=False)
    rises: Floats = field(repr=False, compare=False)
    """How far -2 log L lies above its optimum at each of the values."""
    fits: Sequence[Mapping[str, float]] = field(default=(), repr=False, compare=False)
    """All the parameters at each of the values. A store does not keep them."""

    @property
    def verdict(self) -> str:
        closed_sides = int(self.values[0] < self.low) + int(self.high < self.values[-1])
        return ("not determined", "bounded on one side", "determined")[closed_sides]


def threshold(values: int, degrees_of_freedom: int) -> float:
    """The rise in -2 log L that ends an interval. It is exact for linear models, and tends to χ²'s 3.84."""
    return values * math.log1p(fdtri(1, degrees_of_freedom, _LEVEL) / degrees_of_freedom)


@waiting("Finding the intervals")
def profiles(problem: Problem, fit: Optimum, only: Collection[str] | None = None) -> dict[str, Profile]:
    """Of each parameter that was free, for a method whose cost is a sum of squares or stands for one."""
    box = problem.box.plain(_REACH_OF_OTHERS)
    count = problem.count
    widened = replace(problem, box=box)
    centre = box.coordinates(fit.parameters)
    limit = threshold(int(problem.predicted.sum()), fit.degrees_of_freedom)
    ends = problem.box.plain(0)
    furthest = problem.box.plain(_REACH)
    gait = _ON_A_CLOUD if problem.cloud else _USUAL
    walks = [
        _Walk(
            axis,
            ends.axes[axis, edge],
            furthest.axes[axis, edge],
            gait,
            sign * gait.first,
            [centre],
            np.ptp(ends.likely[:, axis]),
        )
        for axis in np.flatnonzero(box.free).tolist()
        if only is None or box.names[axis] in only
        for edge, sign in ((LOW, -1), (HIGH, 1))
    ]
    fineness = fineness_for(widened, centre, _LEAST_FINENESS)
    lowest = max(widened.objective().costs(centre[None], 2 * fineness)[0] if problem.cloud else fit.cost, _EXACT)
    is_followed = not (problem.cloud and _is_jagged(widened, centre, fineness))
    while is_followed and (going := [walk for walk in walks if walk.goes_on(2 * limit)]):
        announce(f"{len(walks) - len(going)} of {len(walks)} ends of the intervals of {fit.model} found")
        points, costs = _next_points(widened, ends, going, fineness)
        for walk, point, cost in zip(going, points, costs, strict=True):
            walk.arrive(point, count * math.log(max(cost, _EXACT) / lowest))

    def as_profile(down: _Walk, up: _Walk) -> Profile:
        scale = partial(box.values_along, up.axis)
        values = scale(down.positions[:0:-1] + up.positions)
        rises = down.rises[:0:-1] + up.rises
        crossings = [walk.crossing(limit) for walk in (down, up)]
        limits = box.limits[:, up.axis].tolist()
        # An open side must not end within the values by a rounding error, where it would pass for a closed one.
        limits = [min(limits[0], values[0]), max(limits[1], values[-1])]
        low, high = (float(end if edge is None else scale(edge)) for edge, end in zip(crossings, limits, strict=True))
        fits = list(map(box.parameters, down.points[:0:-1] + up.points))
        return Profile(fit.parameters[box.names[up.axis]], low, high, values, np.array(rises), fits)

    return {box.names[up.axis]: as_profile(down, up) for down, up in zip(walks[::2], walks[1::2], strict=True)}


def _is_jagged(problem: Problem, point: Floats, fineness: float) -> bool:
    """At very fast rates a cloud can be chaotic. No descent then finds its way, and every value would seem a bound."""
    # One that has run to 0 is left there, since its first trace can bend a smooth likelihood as sharply.
    is_inside = problem.box.free & (point > problem.box.axes[:, LOW])
    nudged = point + NUDGE * np.outer(np.arange(4), is_inside)
    return bool(np.abs(np.diff(problem.losses(problem.objective().costs(nudged, fineness)), 2)).max() > _JAG)


@dataclass
class _Walk:
    """One parameter's way from the optimum to one end of its range, and on for as long as the profile rises."""

    axis: int
    usual_end: float
    end: float
    gait: _Gait
    step: float
    points: list[Floats]
    width: float
    """Of its default range."""
    rises: list[float] = field(default_factory=lambda: [0.0])
    lost: bool = False
    misses: int = 0
    """The points that were too stiff to be integrated. Each costs more than many others."""

    @property
    def positions(self) -> list[float]:
        return [point[self.axis] for point in self.points]

    def goes_on(self, highest_rise: float) -> bool:
        has_room = (self.end - self.positions[-1]) * np.sign(self.step) > 1e-6
        is_over = self.lost or self._has_levelled_off(highest_rise / 2) or self.rises[-1] >= highest_rise
        return has_room and not is_over and len(self.points) <= STEPS_EACH_WAY

    def _has_levelled_off(self, limit: float) -> bool:
        """Far along a level valley the rates get too fast to be followed, which would pass for a rise."""
        if len(self.points) < 3:
            return False
        here, rise = self.positions[-1], self.rises[-1]
        slope = (rise - self.rises[-3]) / abs(here - self.positions[-3])
        if (here - self.usual_end) * np.sign(self.step) >= 0 and slope < _LEVEL_SLOPE:
            return True
        is_on_a_shoulder = rise > limit / 8 and abs(here - self.positions[0]) > _REACH / 2
        return is_on_a_shoulder and rise + _REACH * slope < limit

    def guesses(self, ends: Box) -> Floats:
        """For the next point: the last one, one further along the valley, and one away from the ends."""
        last = self.points[-1]
        before = self.points[max(len(self.points) - 2, 0)]
        move = min(self.step, self.end - last[self.axis], key=abs)
        ahead = last + (last - before) * move / ((last - before)[self.axis] or 1)
        guesses = np.array([last, ahead, ends.inward(last)])
        guesses[:, self.axis] = last[self.axis] + move
        return guesses

    def arrive(self, point: Floats, rise: float) -> None:
        climb = abs(math.sqrt(max(rise, 0)) - math.sqrt(self.rises[-1]))
        self.misses += not math.isfinite(rise) and len(self.points) > 1
        # A leap may only mean that the others fell out of their valley, so it is tried again in smaller steps.
        if not climb < self.gait.leap and abs(self.step) > _LEAST_STEP and self.misses <= _MOST_MISSES:
            self.step /= 4
            return
        if not math.isfinite(rise):  # a model that cannot be integrated is no evidence of a bound
            self.lost = True
            return
        self.points.append(point)
        self.rises.append(max(rise, 0))
        factor = min(max(self.gait.aim / (climb + 1e-9), 0.5), 2.5)
        self.step = math.copysign(min(abs(self.step) * factor, max(self.gait.longest, self.width / 16)), self.step)

    def crossing(self, limit: float) -> float | None:
        """Where the profile rises through the limit for the last time, if it does. Its root is nearly linear there."""
        last = max(index for index, rise in enumerate(self.rises) if rise < limit)
        if last == len(self.rises) - 1:
            return None
        return float(np.interp(math.sqrt(limit), np.sqrt(self.rises[last : last + 2]), self.positions[last : last + 2]))


def _next_points(problem: Problem, ends: Box, walks: list[_Walk], fineness: float) -> tuple[Floats, Floats]:
    """Each walk's best point and its cost. That is infinite if it still depends on the size of the steps."""
    objective, gait = problem.objective(), walks[0].gait
    axes = problem.box.axes
    guesses = np.clip([walk.guesses(ends) for walk in walks], axes[:, LOW], axes[:, HIGH])
    if problem.cloud:  # its descents are dear, so only the best guess gets one
        looks = objective.costs(np.concatenate(guesses), fineness).reshape(len(walks), -1)
        guesses = guesses[np.arange(len(walks)), looks.argmin(axis=1), None]
    per_walk = guesses.shape[1]
    held = np.array([walk.axis for walk in walks])
    points = guesses[:, 0].copy()
    costs = np.full(len(walks), np.inf)
    waiting = np.arange(len(walks))
    for halvings in range(gait.refinements + 1):
        starts = Starts.near_optima(np.concatenate(guesses[waiting]), problem.count, np.repeat(held[waiting], per_walk))
        objective.descend(starts, Rules(_ITERATIONS, gait.least_gain / problem.count), fineness * 2**halvings)
        best = starts.pick(per_walk * np.arange(len(waiting)) + starts.costs.reshape(-1, per_walk).argmin(axis=1))
        finer = objective.costs(best.points, fineness * 2 ** (halvings + 1))
        # If the steps cannot follow the valley itself, the best point lies elsewhere, and too high.
        follows_valley = np.isfinite(starts.costs.reshape(-1, per_walk)[:, :2]).any(axis=1)
        holds = (
            np.isfinite(finer) if problem.cloud else costs_agree(problem.method, best.costs, finer)
        ) & follows_valley
        points[waiting[holds]] = best.points[holds]
        costs[waiting[holds]] = finer[holds]
        waiting = waiting[~holds]
        if not len(waiting):
            break
    return points, costs
