"""How strong is the interference? The exponent m is 0 if the response depends on the prey, and 1 if on the ratio."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simstudy.comparison.explanations import Explanation
from simstudy.comparison.problems import Comparison
from simstudy.comparison.questions.extension import PLAIN, Extension, ScoredProfile, limit_for, lowest
from simstudy.comparison.survival import NEEDED
from simstudy.comparison.variants import Variant, fit_variant, refit, with_noise_of
from simstudy.errors import InputError
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.rivals import known_from
from simstudy.models.interference import EXPONENT
from simstudy.simulation.noise import with_every_noise
from simstudy.util.arrays import Floats
from simstudy.util.seeds import seed_for

if TYPE_CHECKING:
    from simstudy.plots.likelihood_figures import ExponentCurves

GRID = np.linspace(0, 3, 301)
_STRICTER = 6.63 / 3.84  # from the 95% point of χ² to the 99% point


class Interference(NamedTuple):
    """The exponent m, with its 95% interval."""

    estimate: float
    low: float
    high: float


UNKNOWN = Interference(math.nan, math.nan, math.nan)


@dataclass(frozen=True, eq=False)
class InterferenceCurves:
    scores: Mapping[str, Floats]
    """By explanation, on the GRID: -2 log L with the explanation's charge, less that of the best plain fit."""
    limit: float
    """How far above the best a score may lie."""
    exponents: Mapping[str, float]
    """The m of each rival that is a special case."""
    fit: Optimum | None = field(default=None, repr=False)
    """Of the plain model. A store does not keep it."""

    @cached_property
    def interference(self) -> Interference:
        """With all the explanations. They only widen the plain interval, and move the estimate if one is needed."""
        scores = lowest(self.scores)
        found, plain = self._within(scores, self.limit), self.plain
        best = found if np.nanmin(self.scores[PLAIN]) > scores.min() + NEEDED else plain
        return Interference(best.estimate, min(found.low, plain.low), max(found.high, plain.high))

    def figure(self) -> "ExponentCurves":
        from simstudy.plots.likelihood_figures import ExponentCurves  # matplotlib is slow to import

        scores = lowest(self.scores)
        return ExponentCurves(
            GRID,
            self.scores[PLAIN] - scores.min(),
            scores - scores.min(),
            self.limit,
            self.interference,
            self.exponents,
        )

    @property
    def plain(self) -> Interference:
        return self._within(lowest({PLAIN: self.scores[PLAIN]}), self.limit)

    def _within(self, scores: Floats, limit: float) -> Interference:
        allowed = np.flatnonzero(scores < scores.min() + limit)
        # The true edge lies between two points of the grid. At its end, nothing is known of what lies beyond.
        high = GRID[allowed[-1] + 1] if allowed[-1] + 1 < len(GRID) else math.inf
        return Interference(
            *(round(float(each), 2) for each in (GRID[scores.argmin()], GRID[max(allowed[0] - 1, 0)], high))
        )

    @property
    def may_lie_between(self) -> bool:
        """Without the explanations, which alone cannot make it so. To reject both rivals takes the level of 1%."""
        return self._is_between(self._within(lowest({PLAIN: self.scores[PLAIN]}), _STRICTER * self.limit))

    @property
    def lies_between(self) -> bool:
        """Whether it lies between two rivals, and neither is allowed."""
        return self.may_lie_between and self._is_between(self.interference)

    def gain_over(self, rival: str) -> float:
        """Of a free m, in -2 log L."""
        return float(self.scores[PLAIN][np.abs(GRID - self.exponents[rival]).argmin()])

    def _is_between(self, found: Interference) -> bool:
        return bool(self.exponents) and min(self.exponents.values()) < found.low <= found.high < max(
            self.exponents.values()
        )


def plain_curve(comparison: Comparison, fits: Mapping[str, Optimum], leader: str) -> InterferenceCurves | None:
    """None if the rivals have no such exponent, or if there is no fit with it."""
    free = comparison.free_interference
    if not free:
        return None
    fit = fits.get(free.name)
    if not fit:
        try:
            problem = with_noise_of(fits[leader], comparison.problem(free))
        except InputError:  # the readings are too few
            return None
        known = known_from(problem, ((comparison.problem(name), each) for name, each in fits.items()))
        guesses = [with_every_noise(each.parameters, free) for each in known]
        seed = seed_for(comparison.procedure.seed, "interference")
        fit = refit(reduce(Problem.holding, guesses, problem), fits[leader], seed, guesses)
    box = comparison.problem(free).box
    if not (fit.found and EXPONENT in box.named(box.free)):
        return None
    return curves_of(comparison, fits, fit, Extension(comparison, fit, []).jobs([EXPONENT])[PLAIN](), [], {})


def free_variant(
    comparison: Comparison, fit: Optimum, explanation: Explanation, of_rivals: Sequence[Variant]
) -> Variant:
    """The model with a free m and one explanation. Its search begins at the rivals' fits with that explanation."""
    procedure, exponents = comparison.procedure, comparison.exponents
    own = [each for each in of_rivals if each.explanation == explanation.name and each.fit]
    if same := [each for each in own if each.model == fit.model]:
        return same[0]
    akin = [
        each.fit.parameters | {EXPONENT: exponents[each.model]} for each in own if each.fit and each.model in exponents
    ]
    akin += [each | fit.parameters for each in akin]
    seed = seed_for(procedure.seed, "interference", explanation.name)
    return fit_variant(explanation, comparison.as_fitted(fit), fit, procedure.pose_lead, seed, akin=akin)


def curves_of(
    comparison: Comparison,
    fits: Mapping[str, Optimum],
    fit: Optimum,
    followed: Iterable[ScoredProfile],
    of_rivals: Sequence[Variant],
    known: Mapping[str, Floats],
) -> InterferenceCurves:
    """From the profiles of the model with a free m, whose fit this is, and beside the curves that are `known`."""
    scores = {name: curve.copy() for name, curve in known.items()}
    for name, profile, score in followed:
        roots = np.sqrt(profile.rises)  # which are nearly straight
        # A profile that ends below the limit could not be followed further, which is no evidence of an edge.
        ends = (each if each**2 < limit_for(fit) else np.nan for each in roots[[0, -1]])
        scores[name] = score + np.interp(GRID, profile.values, roots, *ends) ** 2
    # A profile follows one valley. The rivals were searched for by themselves, and may lie in another.
    charges = {each.name: each.charge for each in comparison.procedure.explanations}
    for model, exponent in comparison.exponents.items():
        plain = 2 * (fits[model].loss - fit.loss)
        variants = (each for each in of_rivals if each.model == model)
        at_rival = {PLAIN: plain} | {
            each.explanation: plain - each.gain + charges[each.explanation] * each.added for each in variants
        }
        place = np.abs(GRID - exponent).argmin()
        for name, score in at_rival.items():
            curve = scores.setdefault(name, np.full(len(GRID), np.nan))
            curve[place] = np.fmin(curve[place], score)
    return InterferenceCurves(scores, limit_for(fit), comparison.exponents, fit)
