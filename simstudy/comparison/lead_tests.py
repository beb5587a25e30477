"""The tests of a lead: simulated copies of the experiment, variants of the rivals, and the answers to the questions.

The first two stop once the answer is certain. Every seed is hashed from names, so the jobs' order changes nothing.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from simstudy.comparison.calibration import (
    CANNOT_TELL,
    STRICTER,
    Calibrated,
    Copy,
    aicc_of,
    calibrate,
    copies,
    handicap,
)
from simstudy.comparison.explanations import Explanation
from simstudy.comparison.problems import Comparison
from simstudy.comparison.procedure import Procedure
from simstudy.comparison.questions.extra_parameters import Extra
from simstudy.comparison.questions.interaction import Interaction
from simstudy.comparison.questions.interference import InterferenceCurves
from simstudy.comparison.survival import LEAD, Survival
from simstudy.comparison.variants import MOST_SEARCHES, Variant, confirmed, fit_variant
from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.inference.filtering import run_filter
from simstudy.util.seeds import seed_for
from simstudy.util.steps import announce

# On rough data, one thorough search can miss a variant's best score by nearly this much.
_WITHIN_REACH = 10


@dataclass(frozen=True)
class LeadTests:
    """All that a verdict rests on. The mappings are by rival."""

    aicc: Mapping[str, float]
    misfit: Mapping[str, float]
    """How much pattern is left in the fit's errors."""
    copies: Mapping[str, Sequence[Copy]] = field(default_factory=dict)
    variants: Sequence[Variant] = ()
    errors: Mapping[str, float] = field(default_factory=dict)
    """The Monte Carlo errors of the log likelihoods."""
    interaction: Interaction | None = None
    interference: InterferenceCurves | None = None
    extras: Sequence[Extra] = ()
    """For each pair of nested rivals."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"copies": state.get("trials"), "errors": {}} | state)  # as older pickles have them

    @property
    def ranking(self) -> list[str]:
        """The leader first."""
        return sorted(self.aicc, key=self.aicc.__getitem__)

    def calibrated(self, level: float) -> Calibrated | None:
        """None if a rival has no fit."""
        if np.isnan(list(self.aicc.values())).any():
            return None
        found = calibrate(self.aicc, self.misfit, self.copies, level)
        if found.best in found.unfit:
            return found
        return replace(
            found, verdict=CANNOT_TELL if self.standing(found, level) or self.level_with_leader else found.best
        )

    def standing(self, found: Calibrated, level: float) -> list[str]:
        """The other rivals that are not rejected. One that holds the leader can only be shown to add little."""
        is_out = {name: each.value <= level for name, each in found.evidence.items() if name != found.best}
        is_out |= {each.larger: each.is_small for each in self.extras if each.smaller == found.best}
        is_out |= {each.smaller: False for each in self.extras if each.larger == found.best and not each.passes_f_test}
        return [name for name in is_out if not is_out[name]]

    @property
    def dismissed(self) -> list[str]:
        return [each.larger for each in self.extras if each.smaller == self.ranking[0] and each.is_small]

    def survival(self, procedure: Procedure) -> Survival:
        leader = Survival(self.aicc, (), ()).leader
        has_special_case = any(each.larger == leader for each in self.extras)
        alike = procedure.alike_in_interference(leader)
        return Survival(self.aicc, self.variants, procedure.explanations, alike, self.dismissed, has_special_case)

    def error_of_lead(self, other: str) -> float:
        """The Monte Carlo standard error of the leader's lead over another rival, in AICc."""
        return 2 * math.hypot(self.errors.get(self.ranking[0], 0.0), self.errors.get(other, 0.0))

    @property
    def level_with_leader(self) -> list[str]:
        """The rivals that might lead under another seed."""
        leader, *others = (each for each in self.ranking if each not in self.dismissed)
        return [each for each in others if self.aicc[each] - self.aicc[leader] < 2 * self.error_of_lead(each)]


@dataclass(frozen=True)
class Tester:
    comparison: Comparison
    fits: Mapping[str, Optimum]
    """Of the rivals, by the likelihood."""

    def untested(self) -> LeadTests:
        misfit = dict.fromkeys(self.fits, np.nan)
        for model, fit in self.fits.items():
            if fit.found:
                misfit[model] = run_filter(self.comparison.as_fitted(fit), fit.parameters).misfit
        errors = {model: fit.monte_carlo_error for model, fit in self.fits.items()}
        return LeadTests({model: fit.aicc for model, fit in self.fits.items()}, misfit, errors=errors)

    def copies_of(self, model: str, so_far: LeadTests, least: int) -> list[Copy]:
        """Those that there are, and as many more as it takes to settle whether the model is rejected."""
        procedure = self.comparison.procedure
        fit = self.fits[model]
        done = list(so_far.copies.get(model, ()))
        seeds = [seed_for(procedure.seed, "trial", model, number) for number in range(procedure.calibration.samples)]
        coming = copies(self.comparison.as_fitted(fit), fit, self._rivals_on, [*self.fits.values()], seeds[len(done) :])
        while len(done) < len(seeds):
            may_stop = procedure.calibration.stop_early and len(done) >= max(least, 1)
            if may_stop and self._is_settled(model, done, so_far):
                break
            done.append(next(coming))
            announce(f"simulated copy {len(done)} from {model}")
        return done

    def _rivals_on(self, copy: Experiment) -> list[Problem]:
        procedure = self.comparison.procedure
        return [procedure.pose_lead(copy, model) for model in procedure.rivals]

    def _is_settled(self, model: str, done: Sequence[Copy], so_far: LeadTests) -> bool:
        calibration = self.comparison.procedure.calibration
        index = list(so_far.aicc).index(model)
        evidence = float(handicap(np.array(list(so_far.aicc.values())), index))
        handicaps = handicap(aicc_of(done, len(so_far.aicc)), index)
        is_leader = model == so_far.ranking[0]
        if not is_leader and calibration.is_beyond_doubt(evidence, handicaps):
            return True
        if not calibration.is_out_of_reach(evidence, handicaps, STRICTER if is_leader else 1):
            return False
        # The pattern in another model's errors matters only if the leader does not fit.
        if not (is_leader or leader_is_unfit(so_far, calibration.level)):
            return True
        return calibration.is_out_of_reach(so_far.misfit[model], np.array([each.misfit for each in done]), STRICTER)

    def variant(self, model: str, explanation: Explanation, *repeat: int) -> Variant:
        """One search for it."""
        announce(f"trying {model} with {explanation.label}")
        procedure = self.comparison.procedure
        fit = self.fits[model]
        seed = seed_for(procedure.seed, "explanation", model, explanation.name, *repeat)
        return fit_variant(
            explanation, self.comparison.as_fitted(fit), fit, procedure.pose_lead, seed, procedure.effort
        )

    def is_close_call(self, first: Variant, so_far: LeadTests) -> bool:
        """Whether a better optimum of this variant could veto the verdict."""
        procedure = self.comparison.procedure
        alone = replace(so_far, variants=[first]).survival(procedure)
        calibrated = so_far.calibrated(procedure.calibration.level)
        could_veto = bool(alone.challengers and calibrated and calibrated.verdict == alone.leader)
        return could_veto and alone.margin(first) < LEAD + _WITHIN_REACH

    def searched_again(self, first: Variant, explanation: Explanation) -> Variant:
        """A missed optimum would pass for an explanation that is ruled out."""
        repeats = range(1, MOST_SEARCHES[self.comparison.procedure.effort])
        return confirmed(itertools.chain([first], (self.variant(first.model, explanation, each) for each in repeats)))


def leader_is_unfit(tests: LeadTests, level: float) -> bool:
    calibrated = tests.calibrated(level)
    return bool(calibrated and calibrated.best in calibrated.unfit)
