"""Whether a model's lead survives the other explanations. They can veto a verdict, and never elect another.

A variant's score is its rival's AICc, less its gain in −2 log L, plus a charge for each parameter that it adds. The
leader survives if every variant of every other rival scores at least `LEAD` above the leader's own best score.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.comparison.explanations import AS_IN_AIC, Explanation
from simstudy.comparison.variants import Variant
from simstudy.util import wording

# In units of AICc. docs/evidence/verdict.md tells how they were chosen.
LEAD = 3.0
NEEDED = 10.0
_MOST_NAMED = 2


@dataclass(frozen=True)
class Survival:
    aicc: Mapping[str, float]
    """Of the plain rivals."""
    variants: Sequence[Variant]
    """Those that were tried."""
    explanations: Sequence[Explanation]
    alike: Collection[str] = ()
    """The rivals that are like the leader in their interference, so that there is none to mimic."""
    dismissed: Collection[str] = ()
    """Those that have the leader as a special case, and are shown to add little."""
    has_special_case: bool = False
    """Whether a rival is one of the leader. All parameters then cost the same, or it could win by aping a season."""

    @cached_property
    def leader(self) -> str:
        return min(self.aicc, key=lambda model: np.nan_to_num(self.aicc[model], nan=np.inf))

    def score(self, variant: Variant) -> float:
        """On the scale of the rivals' AICc."""
        if self.has_special_case:
            return self.aicc[variant.model] - variant.gain + AS_IN_AIC * variant.added
        return self.usual_score(variant)

    def usual_score(self, variant: Variant) -> float:
        return self.aicc[variant.model] - variant.gain + self._explanation(variant).charge * variant.added

    @cached_property
    def _fitted(self) -> list[Variant]:
        """The best first."""
        return sorted((each for each in self.variants if math.isfinite(each.gain)), key=self.score)

    @cached_property
    def to_beat(self) -> float:
        """The leader's best score. It may use an explanation too."""
        return min([self.aicc[self.leader], *(self.score(each) for each in self._fitted if each.model == self.leader)])

    def margin(self, variant: Variant) -> float:
        return self.score(variant) - self.to_beat

    @cached_property
    def challengers(self) -> list[Variant]:
        """The fitted variants of the other rivals, the best first."""
        return list(filter(self._challenges, self._fitted))

    def _challenges(self, variant: Variant) -> bool:
        is_idle = variant.model in self.alike and self._explanation(variant).complication.mimics_interference
        return not (variant.model in (self.leader, *self.dismissed) or is_idle)

    @cached_property
    def impostors(self) -> list[Variant]:
        """The challengers that fit about as well as the leader, or better."""
        return [each for each in self.challengers if self.margin(each) < LEAD]

    @cached_property
    def unfitted(self) -> list[Variant]:
        """Of the other rivals. What cannot be fitted is not ruled out."""
        return [each for each in self.variants if self._challenges(each) and math.isnan(each.gain)]

    @property
    def survives(self) -> bool:
        return not (self.impostors or self.unfitted)

    @cached_property
    def needed(self) -> list[Variant]:
        """The variant that fits far better than any plain rival, if one does, and those that come close to it."""
        fitted = sorted(self._fitted, key=self.usual_score)
        if not fitted or (best := self.usual_score(fitted[0])) > self.aicc[self.leader] - NEEDED:
            return []
        return [each for each in fitted if self.usual_score(each) < best + LEAD]

    def standing(self, variant: Variant, is_contest: bool) -> str:
        """Only in a contest for a verdict is there anything to rule out."""
        if math.isnan(variant.gain):
            return "no fit"
        if variant in self.needed:
            return "needed"
        if not (is_contest and self._challenges(variant)):
            return "helps" if self.score(variant) <= self.aicc[variant.model] - LEAD else "not needed"
        return "not ruled out" if variant in self.impostors else "ruled out"

    def label(self, variant: Variant) -> str:
        return self._explanation(variant).label

    def _explanation(self, variant: Variant) -> Explanation:
        return next(each for each in self.explanations if each.name == variant.explanation)

    def named(self, variants: Sequence[Variant]) -> str:
        """As in "holling2 with crowding or a season"."""
        models = dict.fromkeys(each.model for each in variants)
        labels = ([self.label(each) for each in variants if each.model == model] for model in models)
        return " or ".join(
            f"{model} with {wording.listing(own, 'or')}" for model, own in zip(models, labels, strict=True)
        )

    def relative_score(self, variant: Variant) -> float:
        """Less the AICc of the best plain rival, as the tables and the figure give it."""
        return self.score(variant) - self.aicc[self.leader]

    def _distance(self, variant: Variant) -> str:
        score = self.relative_score(variant)
        best = next((each for each in self._fitted if each.model == self.leader), None)
        if not best or self.relative_score(best) >= 0:
            return f"which stays {score:.1f} behind"
        return f"which scores {score:+.1f}, where {self.named([best])} scores {self.relative_score(best):+.1f}"

    def sentences(self) -> Iterator[str]:
        """On a lead that the calibration has passed."""
        lead = f"{self.leader} leads by {np.diff(sorted(self.aicc.values()))[0]:.1f} in AICc"
        ruled_out = [each for each in self.challengers if each not in self.impostors]
        if self.survives:
            closest = ruled_out[0]
            yield f"{lead}, and its lead survives the other explanations."
            yield f"The closest is {self.named([closest])}, {self._distance(closest)}."
            return
        if self.impostors:
            better = [each for each in self.impostors if self.margin(each) <= -LEAD]
            level = [each for each in self.impostors if each not in better]
            claims = (f"{self.named(own)} fits {how}" for own, how in ((better, "better"), (level, "as well")) if own)
            ending = f"so the lead is no evidence for {self.leader}" if better else "the data cannot tell them apart"
            yield f"{lead}, but {', and '.join(claims)}; {ending}."
        else:
            yield f"{lead}, but not every other explanation could be tried."
        if self.unfitted:
            yield f"There is no fit of {self.named(self.unfitted)}, which is therefore not ruled out."
        if ruled_out:
            many = wording.counted(len(ruled_out), "other variant")
            yield f"The data rule out {self.named(ruled_out) if len(ruled_out) <= _MOST_NAMED else many}."

    @property
    def finding(self) -> str:
        """Empty unless an explanation is clearly needed."""
        if not self.needed:
            return ""
        best, *close = self.needed
        sizes = wording.listing(f"{name} {wording.number(value, 2)}" for name, value in best.estimates.items())
        sentence = (
            f"The data need more than any plain rival has: {self.named([best])} beats the best of them by "
            f"{self.aicc[self.leader] - self.usual_score(best):.1f}{f' ({sizes})' if sizes else ''}."
        )
        return f"{sentence} {self.named(close)} does about as well." if close else sentence
