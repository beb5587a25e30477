"""The headline verdict: the calibrated one among the plain rivals, unless another explanation vetoes it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from simstudy.comparison.calibration import CANNOT_TELL, NEITHER_FITS
from simstudy.comparison.procedure import Procedure
from simstudy.comparison.scrutiny import Scrutiny
from simstudy.comparison.survival import LEAD
from simstudy.comparison.variants import Variant
from simstudy.experiment.jars import Experiment
from simstudy.util import wording

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.plots.likelihood_figures import Contest


class Verdict:
    def __init__(self, procedure: Procedure, scrutiny: Scrutiny) -> None:
        self._procedure = procedure
        self.plain, self.survival = scrutiny.plain_verdict(procedure), scrutiny.survival(procedure)

    @property
    def was_contested(self) -> bool:
        """Whether there was a plain verdict for a model, and explanations to try against it."""
        return bool(self._procedure.explanations) and self.plain.verdict not in (CANNOT_TELL, NEITHER_FITS)

    @property
    def impostors(self) -> list[Variant]:
        """Those that veto the plain verdict."""
        return self.survival.impostors if self.was_contested else []

    @property
    def answer(self) -> str:
        return CANNOT_TELL if self.was_contested and not self.survival.survives else self.plain.verdict

    @property
    def in_plain_words(self) -> str:
        if not (result := self.plain.result):
            return "Not every model could be fitted."
        if not self.plain.was_tested:
            return f"{result.best} fits best, but its lead could not be tested."
        models, best = self._procedure.models, result.best
        rivals = [each for each in self._procedure.rivals if each.name != best]
        if self.answer == NEITHER_FITS:
            return "The readings are unlike those that any of these models would give."
        if self.answer == best:
            survived = ", and no other cause that was tried accounts for that" if self.was_contested else ""
            others = wording.listing(each.name for each in rivals)
            sentence = f"It explains the readings better than {others}, by more than chance would give{survived}."
            if all(each.is_predator_dependent == models[best].is_predator_dependent for each in rivals):
                return sentence
            cause = "the number of predators too" if models[best].is_predator_dependent else "the prey alone"
            return f"{sentence} In this model, what each predator eats depends on {cause}."
        if self.impostors:
            closest = f"{self.impostors[0].model} with {self.survival.label(self.impostors[0])}"
            return f"{best} fits best, but {closest} would explain the readings too."
        if self.was_contested:
            return f"{best} fits best, but another cause could not be ruled out."
        return f"{best} fits best, but {'not well' if best in result.unfit else 'so small a lead could be chance'}."

    @property
    def reason(self) -> str:
        sentences = list(self.survival.sentences()) if self.was_contested else [self.plain.reason]
        return " ".join(filter(None, [*sentences, self.survival.finding]))

    @property
    def beside(self) -> str:
        """The verdict among the plain rivals, unless `reason` has it already."""
        return f"Among the plain rivals: {self.plain.verdict}. {self.plain.reason}" if self.was_contested else ""

    def remedies(self, experiment: Experiment) -> Iterator[str]:
        """What would settle the doubt."""
        if self.answer != CANNOT_TELL or not self.plain.result:
            return
        if self.was_contested and not self.impostors:
            yield "An explanation without a fit needs more samples or a smaller model. Or leave it out of explanations."
            return
        models, more = self._procedure.models, "More feeding" if experiment.feeding else "Feeding"
        leader, doubts = models[self.survival.leader], self.impostors
        others = [models[each.model] for each in doubts] or [each for each in self._procedure.rivals if each != leader]
        differing = [each for each in others if each.response != leader.response]
        if differing:
            on_predators = any(each.is_predator_dependent for each in (leader, *differing))
            yield (
                f"{more} trials at several densities of {'prey and predators' if on_predators else 'prey'} would "
                "measure the response directly; as trials or trials.path, they join the series in one likelihood."
            )
        explanations = {each.name: each for each in self._procedure.explanations}
        if remedies := dict.fromkeys(filter(None, (explanations[each.explanation].remedy for each in doubts))):
            yield f"It would also help to {wording.listing(remedies)}."
        yield "+experiment=impostor weighs trials against more jars and manipulations."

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

    def contest(self) -> "Contest | None":
        from simstudy.plots.likelihood_figures import Contest  # matplotlib is slow to import

        if not (survival := self.survival).variants:
            return None
        zero = survival.aicc[survival.leader]
        scores = {model: {"nothing added": aicc - zero} for model, aicc in survival.aicc.items()}
        for each in survival.variants:
            scores[each.model][f"with {survival.label(each)}"] = survival.relative_score(each)
        return Contest(survival.leader, scores, survival.to_beat - zero + LEAD if self.was_contested else None)
