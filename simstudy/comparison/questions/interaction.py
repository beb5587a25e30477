"""Do the species affect each other at all? A rival in which they do not can veto a verdict, as can mismatched jars."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from simstudy.comparison import strangers
from simstudy.comparison.explanations import AS_IN_AIC, Explanation
from simstudy.comparison.problems import Comparison
from simstudy.comparison.questions.mismatch import Mismatch, mismatch
from simstudy.comparison.variants import NEAR_THE_GUESSES, Variant, refit, with_noise_of
from simstudy.errors import InputError
from simstudy.fitting.result import Optimum
from simstudy.util.seeds import rng_for, seed_for

# In units of AIC. docs/evidence/verdict.md tells how they were chosen.
LEAD_OVER_STRANGERS = 6.0
ENOUGH_READINGS = 38  # a season fits a shorter series by chance, so each reading that is lacking raises that lead by 1
_LEVEL = 0.05


@dataclass(frozen=True)
class Interaction:
    plain_lead: float
    """Of the leader over the rival without interaction, in AIC; NaN if the readings are too few to fit that one."""
    readings: int
    """Those that the likelihoods are of."""
    mismatch: Mismatch | None = None

    @property
    def needed_lead(self) -> float:
        return LEAD_OVER_STRANGERS + max(ENOUGH_READINGS - self.readings, 0)

    def lead(self, variants: Iterable[Variant], explanations: Iterable[Explanation]) -> float:
        """That rival has a season, so the leader may use one too. The variants are the leader's."""
        seasons = [each.name for each in explanations if each.follows_the_clock]
        gains = [each.gain - AS_IN_AIC * each.added for each in variants if each.explanation in seasons]
        return self.plain_lead + float(np.nanmax([0, *gains]))

    @property
    def mismatched_fit_as_well(self) -> bool:
        """Where they should not, if the leader were true."""
        return bool(self.mismatch and self.mismatch.if_the_model < _LEVEL < self.mismatch.if_strangers)

    @property
    def mismatched_fit_worse(self) -> bool:
        return bool(self.mismatch and self.mismatch.if_strangers <= _LEVEL)


def interaction_of(comparison: Comparison, fits: Mapping[str, Optimum], leader: str) -> Interaction | None:
    """None if there is nothing to ask."""
    procedure, fit = comparison.procedure, fits[leader]
    problem = comparison.as_fitted(fit)
    if not (comparison.may_be_strangers and problem.model.dynamics.has_interaction):
        return None
    control = mismatch(problem, fit, rng_for(procedure.seed, "mismatch"))
    return Interaction(_lead_over_strangers(comparison, fit), int(np.isfinite(fit.residuals).sum()), control)


def _lead_over_strangers(comparison: Comparison, fit: Optimum) -> float:
    try:
        apart = with_noise_of(fit, comparison.strangers_problem)
    except InputError:
        return math.nan
    seed = seed_for(comparison.procedure.seed, "strangers")
    found = refit(apart, fit, seed, strangers.guesses(apart), NEAR_THE_GUESSES)
    if not found.found:
        return math.nan
    added = apart.behind(found).box.free.sum() - comparison.as_fitted(fit).box.free.sum()
    return float(2 * (found.loss - fit.loss) + AS_IN_AIC * added)
