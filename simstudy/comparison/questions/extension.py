"""A model with a parameter that a rival lacks, followed along that parameter with and without each explanation.

The interference exponent m is one such parameter, and the extra parameters of nested rivals are others. A value is
allowed if any variant's score there is near enough to the best of all.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from simstudy.comparison.explanations import Explanation
from simstudy.comparison.problems import Comparison
from simstudy.comparison.variants import Variant
from simstudy.fitting.result import Optimum
from simstudy.inference.intervals.profiles import Profile, profiles, threshold

PLAIN = ""


class ScoredProfile(NamedTuple):
    explanation: str
    """Its name, or PLAIN."""
    profile: Profile
    score: float
    """At its optimum: the charge for the explanation, less its gain in -2 log L."""


@dataclass(frozen=True)
class Extension:
    comparison: Comparison
    fit: Optimum
    variants: Sequence[Variant]

    @property
    def limit(self) -> float:
        """How far above the best a score may lie."""
        return limit_for(self.fit)

    def jobs(self, names: Sequence[str]) -> dict[str, Callable[[], list[ScoredProfile]]]:
        """One for the plain model, and one for each variant that is within the limit. Each follows these parameters."""
        explanations = {each.name: each for each in self.comparison.procedure.explanations}
        fits: dict[str, tuple[Optimum, Explanation | None, float]] = {PLAIN: (self.fit, None, 0.0)}
        for each in self.variants:
            added = explanations[each.explanation]
            if each.fit:
                fits[each.explanation] = each.fit, added, added.charge * each.added - each.gain
        best = min(score for _, _, score in fits.values())
        jobs: dict[str, Callable[[], list[ScoredProfile]]] = {}
        for name, (fit, explanation, score) in fits.items():
            # One that is there to mimic interference would leave it open, and so is followed only if it fits better.
            is_idle = explanation and explanation.complication.mimics_interference and score > 0
            if not explanation or (score < best + self.limit and not is_idle):
                jobs[name] = partial(self._follow, names, fit, explanation, score)
        return jobs

    def _follow(
        self, names: Sequence[str], fit: Optimum, explanation: Explanation | None, score: float
    ) -> list[ScoredProfile]:
        problem = self.comparison.problem_of(self.fit.model, explanation).behind(fit)
        own = [each for each in problem.box.names if each.partition("[")[0] in names]
        label = explanation.name if explanation else PLAIN
        return [ScoredProfile(label, each, score) for each in profiles(problem, fit, own).values()]


def limit_for(fit: Optimum) -> float:
    """The rise in -2 log L that ends a 95% interval."""
    return threshold(int(np.isfinite(fit.residuals).sum()), max(fit.degrees_of_freedom, 1))


def lowest(scores: Mapping[str, np.ndarray]) -> np.ndarray:
    """Of several curves, each NaN where it was not followed."""
    return np.nan_to_num(np.fmin.reduce(list(scores.values())), nan=np.inf)
