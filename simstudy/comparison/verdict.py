"""The verdict, as a pure function of the tests of the lead.

A model is named if the calibration rejects every other, if the species are shown to interact, if the interference does
not lie between the rivals, and if no other explanation lets a rival fit about as well. The last three can so veto a
verdict, but they never elect a model.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from simstudy.comparison.calibration import CANNOT_TELL, NEITHER_FITS, Calibrated, aicc_of, handicap
from simstudy.comparison.explanations import AS_IN_AIC
from simstudy.comparison.lead_tests import LeadTests
from simstudy.comparison.procedure import Procedure
from simstudy.comparison.survival import LEAD, Survival
from simstudy.comparison.variants import Variant
from simstudy.util import wording
from simstudy.util.arrays import Floats
from simstudy.util.monte_carlo import Rate, rate

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.plots.likelihood_figures import Contest, ExponentCurves, Handicaps


def judge(tests: LeadTests, procedure: Procedure) -> "Verdict":
    calibrated = tests.calibrated(procedure.calibration.level)
    survival = tests.survival(procedure)
    plain_answer = calibrated.verdict if calibrated else CANNOT_TELL
    others = set(tests.aicc) - {survival.leader, *survival.dismissed}
    was_contested = any(map(procedure.explanations_for, others)) and plain_answer not in (CANNOT_TELL, NEITHER_FITS)
    verdict = Verdict(plain_answer, plain_answer, was_contested, calibrated, survival, tests)
    if verdict.may_be_strangers and plain_answer != NEITHER_FITS:
        return replace(verdict, answer=CANNOT_TELL)
    if verdict.lies_between:
        return replace(verdict, answer=NEITHER_FITS)
    return replace(verdict, answer=CANNOT_TELL) if was_contested and not survival.survives else verdict


@dataclass(frozen=True)
class Verdict:
    answer: str
    """A model's name, CANNOT_TELL or NEITHER_FITS."""
    plain_answer: str
    """The same among the rivals as they are, with no other explanation."""
    was_contested: bool
    """Whether that was a model, and there were explanations to try against it."""
    calibrated: Calibrated | None
    """None if a rival has no fit."""
    survival: Survival
    tests: LeadTests

    @property
    def was_tested(self) -> bool:
        """It was not if a rival has no fit, or if none of a loser's copies has."""
        found = self.calibrated
        return found is not None and all(each.trials for name, each in found.evidence.items() if name != found.best)

    @property
    def lead_over_strangers(self) -> float:
        """In AIC, over the rival without interaction; NaN if that has no fit.

        A leader that is shown to be wrong would lose for that alone, so the model that mends it then stands in.
        """
        found, curves, survival = self.tests.interaction, self.tests.interference, self.survival
        if not found:
            return np.nan
        gains = [0.0]
        if self.calibrated and survival.leader in self.calibrated.unfit:
            gains += [survival.aicc[survival.leader] - survival.usual_score(each) for each in survival.needed]
        if curves and survival.leader in curves.exponents and curves.lies_between:
            gains.append(curves.gain_over(survival.leader) - AS_IN_AIC)
        own = (each for each in self.tests.variants if each.model == survival.leader)
        return max(found.lead(own, survival.explanations), found.plain_lead + max(gains))

    @property
    def may_be_strangers(self) -> bool:
        """Whether it was asked if the species interact, and the data could not show it."""
        found = self.tests.interaction
        return found is not None and (found.mismatched_fit_as_well or not self.lead_over_strangers >= found.needed_lead)

    @property
    def lies_between(self) -> bool:
        """Whether the interference does, and no other rival leads."""
        curves = self.tests.interference
        return (
            curves is not None
            and self.survival.leader in curves.exponents
            and curves.lies_between
            and not self.may_be_strangers
        )

    @property
    def impostors(self) -> list[Variant]:
        """The variants that veto the plain answer."""
        return self.survival.impostors if self.was_contested else []

    def evidence_against(self, model: str) -> float:
        return float(handicap(np.array(list(self.tests.aicc.values())), list(self.tests.aicc).index(model)))

    def _simulated_evidence(self, model: str, maker: str) -> Floats:
        rivals = list(self.tests.aicc)
        return handicap(aicc_of(self.tests.copies.get(maker, ()), len(rivals)), rivals.index(model))

    def wins_on_own_copies(self, model: str) -> Rate:
        evidence = self._simulated_evidence(model, model)
        return rate(np.where(np.isnan(evidence), np.nan, evidence < 0)[:, None])

    def handicaps(self) -> list["Handicaps"]:
        """For a figure of each loser: the evidence against it, on its own copies and on the leader's."""
        from simstudy.plots.likelihood_figures import Handicaps  # matplotlib is slow to import

        if not self.calibrated:
            return []
        best = self.calibrated.best
        return [
            Handicaps(
                model,
                best if len(self.tests.aicc) == 2 else "its best rival",
                self.evidence_against(model),
                {maker: self._simulated_evidence(model, maker) for maker in (model, best)},
            )
            for model in self.tests.aicc
            if model != best
        ]

    def table(self) -> "pd.DataFrame":
        """One row for each variant that was tried."""
        import pandas as pd  # slow to import

        survival = self.survival
        rows = [
            (
                each.model,
                each.explanation,
                each.gain,
                each.added,
                survival.relative_score(each),
                survival.standing(each, self.was_contested),
                ", ".join(f"{name} {wording.number(value, 2)}" for name, value in each.estimates.items()),
            )
            for each in survival.variants
        ]
        columns = ["model", "explanation", "gain", "parameters", "score", "standing", "estimates"]
        return pd.DataFrame(rows, columns=columns)

    def exponent_curves(self) -> "ExponentCurves | None":
        curves = self.tests.interference
        return curves.figure() if curves else None

    def contest(self) -> "Contest | None":
        from simstudy.plots.likelihood_figures import Contest  # matplotlib is slow to import

        survival = self.survival
        if not survival.variants:
            return None
        zero = survival.aicc[survival.leader]
        scores = {model: {"nothing added": aicc - zero} for model, aicc in survival.aicc.items()}
        for each in survival.variants:
            scores[each.model][f"with {survival.label(each)}"] = survival.relative_score(each)
        return Contest(survival.leader, scores, survival.to_beat - zero + LEAD if self.was_contested else None)
