"""Whether a model's lead survives the other explanations. They can veto a verdict, and never elect another.

A variant's score is its rival's AICc, less its gain in −2 log L, plus a charge for each parameter that it adds. The
leader survives if every variant of every other rival scores at least `LEAD` above the leader's own best score.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.comparison.explanations import Explanation
from simstudy.comparison.variants import Variant
from simstudy.util import wording

# In units of AICc. docs/evidence/verdict.md tells how they were chosen.
LEAD = 3.0
NEEDED = 10.0


@dataclass(frozen=True)
class Survival:
    aicc: Mapping[str, float]
    """Of the plain rivals."""
    variants: Sequence[Variant]
    """Those that were tried."""
    explanations: Sequence[Explanation]

    @cached_property
    def leader(self) -> str:
        return min(self.aicc, key=lambda model: np.nan_to_num(self.aicc[model], nan=np.inf))

    def score(self, variant: Variant) -> float:
        """On the scale of the rivals' AICc."""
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
        return [each for each in self._fitted if each.model != self.leader]

    @cached_property
    def impostors(self) -> list[Variant]:
        """The challengers that fit about as well as the leader, or better."""
        return [each for each in self.challengers if self.margin(each) < LEAD]

    @cached_property
    def unfitted(self) -> list[Variant]:
        """Of the other rivals. What cannot be fitted is not ruled out."""
        return [each for each in self.variants if each.model != self.leader and math.isnan(each.gain)]

    @property
    def survives(self) -> bool:
        return not (self.impostors or self.unfitted)

    @cached_property
    def needed(self) -> list[Variant]:
        """The variant that fits far better than any plain rival, if one does, and those that come close to it."""
        if not self._fitted or (best := self.score(self._fitted[0])) > self.aicc[self.leader] - NEEDED:
            return []
        return [each for each in self._fitted if self.score(each) < best + LEAD]

    def standing(self, variant: Variant, is_contest: bool) -> str:
        """Only in a contest for a verdict is there anything to rule out."""
        if math.isnan(variant.gain):
            return "no fit"
        if variant in self.needed:
            return "needed"
        if variant.model == self.leader or not is_contest:
            return "helps" if self.score(variant) <= self.aicc[variant.model] - LEAD else "not needed"
        return "not ruled out" if variant in self.impostors else "ruled out"

    def label(self, variant: Variant) -> str:
        return self._explanation(variant).label

    def _explanation(self, variant: Variant) -> Explanation:
        return next(each for each in self.explanations if each.name == variant.explanation)

    def _named(self, variants: Sequence[Variant]) -> str:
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
        return f"which scores {score:+.1f}, where {self._named([best])} scores {self.relative_score(best):+.1f}"

    def sentences(self) -> Iterator[str]:
        """On a lead that the calibration has passed."""
        lead = f"{self.leader} leads by {np.diff(sorted(self.aicc.values()))[0]:.1f} in AICc"
        ruled_out = [each for each in self.challengers if each not in self.impostors]
        if self.survives:
            closest = ruled_out[0]
            yield f"{lead}, and its lead survives the other explanations: it beats {self._named(ruled_out)}."
            yield f"The closest is {self._named([closest])}, {self._distance(closest)}."
            return
        if self.impostors:
            better = [each for each in self.impostors if self.margin(each) <= -LEAD]
            level = [each for each in self.impostors if each not in better]
            claims = (f"{self._named(own)} fits {how}" for own, how in ((better, "better"), (level, "as well")) if own)
            ending = f"so the lead is no evidence for {self.leader}" if better else "the data cannot tell them apart"
            yield f"{lead}, but {', and '.join(claims)}; {ending}."
        else:
            yield f"{lead}, but not every other explanation could be tried."
        if self.unfitted:
            yield f"There is no fit of {self._named(self.unfitted)}, which is therefore not ruled out."
        if ruled_out:
            yield f"The data rule out {self._named(ruled_out)}."

    @property
    def finding(self) -> str:
        """Empty unless an explanation is clearly needed."""
        if not self.needed:
            return ""
        best, *close = self.needed
        sizes = wording.listing(f"{name} {wording.number(value, 2)}" for name, value in best.estimates.items())
        sentence = (
            f"The data need more than any plain rival has: {self._named([best])} beats the best of them by "
            f"{self.aicc[self.leader] - self.score(best):.1f}{f' ({sizes})' if sizes else ''}."
        )
        return f"{sentence} {self._named(close)} does about as well." if close else sentence
