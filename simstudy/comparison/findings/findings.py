"""All that is found out about an experiment. `simstudy.analyse` returns it, and the reports are drawn from it."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.comparison.calibration import CANNOT_TELL, NOT_TESTED, Calibrated
from simstudy.comparison.findings import answers, reasons
from simstudy.comparison.findings.cautions import (
    cautions_on_copies,
    cautions_on_data,
    cautions_on_fits,
    cautions_on_jars,
    cautions_on_limits,
)
from simstudy.comparison.findings.fitted import Fitted
from simstudy.comparison.lead_tests import LeadTests
from simstudy.comparison.questions.averaging import Allowed, allowed_models, pooled_forecaster
from simstudy.comparison.questions.interference import UNKNOWN, Interference
from simstudy.comparison.questions.sensitivity import Case, cases
from simstudy.comparison.survival import Survival
from simstudy.comparison.verdict import Verdict, judge
from simstudy.errors import InputError
from simstudy.fitting.problem.suitability import unused_by
from simstudy.fitting.registry import get_method
from simstudy.inference.checks.feeding_trials import doubts_on_trials
from simstudy.inference.checks.particle_check import disagreements
from simstudy.inference.choices import choices, slips_named
from simstudy.inference.forecasts.prediction import Forecaster
from simstudy.inference.structure.answer import doubts_on_structure
from simstudy.papers.criteria import AMBIGUOUS
from simstudy.util import wording
from simstudy.util.answers import Answer, Caution, remark, warning
from simstudy.util.display import Display, Displayed

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Findings(Fitted, Displayed):
    _lead_tests: LeadTests | None = field(default=None, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles have the tests with the first fit. What was worked out from the fields is worked out anew."""
        of_fits = (vars(each).get("scrutiny") for each in state["examined"].values())
        known = {"_lead_tests": next(filter(None, of_fits), None)} | state
        vars(self).update({each.name: known[each.name] for each in fields(self)})

    @cached_property
    def headline(self) -> Verdict | None:
        """None without a calibration."""
        if not self.procedure.is_calibrated:
            return None
        aicc = {model: each.fit.aicc for model, each in self.leading.items()}
        return judge(self._lead_tests or LeadTests(aicc, dict.fromkeys(aicc, np.nan)), self.procedure)

    @property
    def calibrated(self) -> Calibrated | None:
        """The chances of such evidence against each rival, and of such misfit."""
        return self.headline.calibrated if self.headline else None

    @property
    def verdict(self) -> str:
        """A model's name, "the data cannot tell" or "neither fits".

        A model is named only if the species are shown to interact, and its lead survives the other explanations.
        Neither fits if the `interference` lies between them. Without a calibration, the 2001 criteria decide.
        """
        return self.headline.answer if self.headline else self.plain_verdict

    @property
    def plain_verdict(self) -> str:
        """The verdict among the rivals as they are, with no other explanation."""
        if self.headline:
            return self.headline.plain_answer
        return CANNOT_TELL if self.by_paper.verdict() == AMBIGUOUS else self.by_paper.verdict()

    @property
    def was_tested(self) -> bool:
        """Whether the rivals were compared by more than their AICc. If not, the `verdict` says nothing of the data."""
        return bool(self.headline.was_tested if self.headline else self.by_paper.comparisons)

    @property
    def verdict_in_words(self) -> str:
        """The `verdict`, or "not tested"."""
        return self.verdict if self.was_tested else NOT_TESTED

    @property
    def reason(self) -> str:
        """Why the verdict is what it is, in a few sentences."""
        if self.headline:
            return reasons.reason(self.headline, self.procedure)
        if self.by_paper.comparisons:
            return self.by_paper.reason
        return (
            f"{self.best} has the lowest AICc. A verdict needs the calibration, which is switched off "
            "(calibration.samples=0)."
        )

    @property
    def needed(self) -> list[str]:
        """The explanation that the data clearly need, if there is one, and any that would do as well."""
        return list(dict.fromkeys(each.explanation for each in self.headline.survival.needed)) if self.headline else []

    @property
    def remedies(self) -> list[str]:
        """What would settle the doubt, if the data cannot tell."""
        return list(reasons.remedies(self.headline, self.procedure, self.experiment)) if self.headline else []

    def explanations(self) -> "pd.DataFrame":
        """Each rival with each explanation that was tried on it.

        The explanation's `gain` in -2 log L costs further `parameters`. The `score` that results is lower than 0
        if it beats the AICc of the best plain rival, and `standing` says what follows from it.
        """
        if not self.headline:
            raise InputError("explanations are tried as part of the calibration, which is switched off")
        return self.headline.table()

    @property
    def interference(self) -> Interference:
        """The exponent m as (estimate, low, high): 0 is prey dependence, and 1 ratio dependence.

        The 95% interval holds all that the data allow, with any other explanation or with none. The numbers are NaN
        unless the rivals are models of a prey and its predator.
        """
        curves = self.headline and self.headline.tests.interference
        return curves.interference if curves else UNKNOWN

    def extra_parameters(self) -> "pd.DataFrame":
        """For each `larger` rival that has a `smaller` one as a special case: the `answer` on what it adds.

        That is "needed", "small" or "cannot tell". The `effect` is how far those `parameters` change a species' rate,
        as a share of its largest gain or loss, and `at_most` is the same at the far end of their 95% intervals.
        """
        import pandas as pd  # slow to import

        verdict, level = self.headline, self.procedure.calibration.level
        rows = (
            [
                (
                    each.larger,
                    each.smaller,
                    ", ".join(each.names),
                    answers.standing_of(each, verdict, level),
                    each.effect,
                    each.most,
                )
                for each in verdict.tests.extras
            ]
            if verdict
            else []
        )
        return pd.DataFrame(rows, columns=["larger", "smaller", "parameters", "answer", "effect", "at_most"])

    def sensitivity(self) -> "pd.DataFrame":
        """The `leader` and its `lead` in AICc without each jar, and under each other `assumption` that applies.

        An assumption on the noise is not `reasonable` if it fits far worse. The last columns have each rival's AICc.
        """
        import pandas as pd  # slow to import

        if not self.procedure.asks("sensitivity"):
            raise InputError("sensitivity: it was not asked for; list it in questions, and leave the calibration on")
        rows = [
            {**each._asdict(), **{f"aicc_{model}": aicc for model, aicc in each.aicc.items()}} for each in self._cases
        ]
        return pd.DataFrame(rows).drop(columns="aicc")

    @cached_property
    def _cases(self) -> list[Case]:
        by_rival = self.leading.items()
        fits = {model: each.fit for model, each in by_rival}
        assumed = {model: each.assumed or {} for model, each in by_rival}
        return list(cases(self.experiment, fits, assumed, {model: each.without_jars for model, each in by_rival}))

    @cached_property
    def questions(self) -> dict[str, str]:
        """The questions behind the verdict, in order, each with its answer in a sentence."""
        verdict, level = self.headline, self.procedure.calibration.level
        if not (verdict and verdict.calibrated and self.procedure.questions):
            return {}
        sentences = {
            answers.INTERACTION: answers.on_interaction(verdict, self.experiment),
            answers.INTERFERENCE: answers.on_interference(verdict),
            answers.EXTRA: answers.on_extra_parameters(verdict, level),
            answers.OTHER_CAUSES: answers.on_other_causes(verdict),
            answers.SENSITIVITY: answers.on_sensitivity(self._cases, verdict),
            answers.TREATMENT: answers.on_treatments(self.known_effects, level),
            answers.FORECAST: answers.on_forecast(self.comparison, self._allowed, self.leading[self.best].forecast),
        }
        return {question: answer for question, answer in sentences.items() if answer}

    def predict(self, times: ArrayLike | None = None, *, observed: bool = True, seed: int = 0) -> "xr.Dataset":
        """As `Fit.predict`, pooled over the models that the data allow. The attribute `weights` has their shares.

        Those are the rivals, and their variants with an explanation that clearly helps. After the last sample, a
        season or a trend stays as it was then.
        """
        weights = {each.name: round(each.share, 3) for each in self._allowed}
        return self._forecaster.predict(times, observed, seed).assign_attrs(
            model=wording.listing(weights), weights=weights
        )

    @cached_property
    def _allowed(self) -> list[Allowed]:
        aicc = {model: each.fit.aicc for model, each in self.leading.items()}
        return allowed_models(self.headline.survival if self.headline else Survival(aicc, (), ()))

    @cached_property
    def _forecaster(self) -> Forecaster:
        if not (self.procedure.lead and self._allowed):
            raise InputError("predict: no rival has a fit by a likelihood; list that in methods, or use result.fits")
        fits = {model: each.fit for model, each in self.leading.items()}
        return pooled_forecaster(self.comparison, self._allowed, fits, self.posteriors)

    @property
    def warnings(self) -> list[str]:
        """What could change the verdict, such as a jar that disagrees or a series that is too short."""
        return self.answer.warnings

    @property
    def remarks(self) -> list[str]:
        """What is worth knowing but leaves the verdict as it is, such as a parameter on a bound."""
        return self.answer.remarks

    @cached_property
    def cautions(self) -> list[Caution]:
        examined = [
            self.examined[model, method] for model in self.procedure.models for method in self.procedure.methods
        ]
        aicc = {model: each.fit.aicc for model, each in self.leading.items() if each.fit.found}
        best = self.leading[self.best]
        checks = {model: each.check for model, each in self.leading.items() if each.check}
        doubts = [doubt for each in self.posteriors.values() for doubt in each.doubts_on_the_draws]
        return [
            *cautions_on_data(self.experiment, self.procedure),
            *(
                remark(each)
                for model in self.procedure.rival_names
                for each in doubts_on_structure(self.comparison.problem(model))
            ),
            *cautions_on_jars(self.experiment, best, self.procedure.models[self.best]),
            *map(warning, doubts_on_trials(self.comparison.problem(self.best), best.fit, best.conflict)),
            *map(warning, disagreements(aicc, checks)),
            *(
                each
                for model, fit in self.fits.items()
                if fit.found
                for each in cautions_on_limits(fit.limits, self.procedure.models[model])
            ),
            *cautions_on_fits(examined, self.procedure),
            *(cautions_on_copies(self.headline, self.procedure) if self.headline else ()),
            *map(warning if self.procedure.reports_posterior else remark, doubts),
            *(warning(conflict) for each in self.posteriors.values() for conflict in each.conflicts),
            *(warning(f"Failed: {failure.task}. {failure.cause}") for each in examined for failure in each.failures),
        ]

    @cached_property
    def choices(self) -> list[str]:
        """What the analysis made of the data, by the fit of the best model; and what the other methods could not."""
        best = self.leading[self.best]
        sentences = []
        if not self.headline and self.procedure.priors_of(self.best) and self.best in self.posteriors:
            sentences += self.posteriors[self.best].choices  # the priors may have asked for another noise
        elif best.filtered:
            sentences += choices(
                self.comparison.as_fitted(best.fit), best.fit.parameters, best.filtered.discounted, best.fit
            )
        for model, each in self.leading.items():  # the figures ring each rival's own slips
            if each.filtered and best.filtered and (each.filtered.discounted != best.filtered.discounted).any():
                sentences.append(slips_named(model, self.experiment, each.filtered.discounted))
        others = [get_method(method) for method in self.procedure.methods]
        return [
            *sentences,
            *self.procedure.left_out,
            *self.procedure.explanations_left_out,
            *unused_by(others, self.experiment),
        ]

    def summary(self) -> "pd.DataFrame":
        """Each rival's AICc, and the chances of such evidence against it and of such misfit, were it true."""
        import pandas as pd  # slow to import

        table = pd.DataFrame({"aicc": {model: fit.aicc for model, fit in self.fits.items()}}).rename_axis("model")
        table["delta_aicc"] = table.aicc - table.aicc.min()
        if result := self.calibrated:
            table["chance_of_evidence"] = [each.value for each in result.evidence.values()]
            table["chance_of_misfit"] = [each.value for each in result.misfit.values()]
            table["trials"] = [each.trials for each in result.evidence.values()]
        return table

    def plot(self) -> "Figure":
        """The readings with each rival's band, the calibration, the other explanations and the interference."""
        from simstudy.plots import band_figures, style  # matplotlib is slow to import

        bands = {model: fit.bands() for model, fit in self.fits.items() if fit.found}
        if not bands:
            raise InputError("no model has a fit to draw; the result's warnings say why")
        handicaps = self.headline.handicaps() if self.headline else []
        contest = self.headline.contest() if self.headline else None
        exponent = self.headline.exponent_curves() if self.headline else None
        with style.house_style():
            return band_figures.predictions(
                self.experiment, bands, f"Verdict: {self.verdict_in_words}", handicaps, contest, exponent
            )

    def with_title(self, verdict: str) -> str:
        model = self.procedure.models.get(verdict)
        return f"{verdict} ({model.title})" if model and model.title else verdict

    @property
    def answer(self) -> Answer:
        named = self.with_title(self.verdict_in_words)
        if not self.headline:
            return Answer(f"Verdict: {named}.", [self.reason], self.cautions)
        return Answer(
            f"Verdict: {named}. {self._in_plain_words}",
            [self.reason, *self.remedies],
            self.cautions,
        )

    @property
    def _in_plain_words(self) -> str:
        """What follows the verdict in the headline."""
        verdict, procedure = self.headline, self.procedure
        assert verdict
        sentences = [reasons.in_plain_words(verdict, procedure)]
        if verdict.was_tested:
            upsets = answers.upsets(self._cases, verdict)
            sentences.append(reasons.on_the_response(verdict, procedure))
            sentences += [f"But {answers.as_clause(each)}." for each in upsets[:1]]
        return " ".join(filter(None, sentences))

    def _display(self) -> Display:
        plainly = [self._in_plain_words] if self.headline else []
        beside = list(filter(None, [reasons.beside(self.headline, self.procedure)])) if self.headline else []
        asked = map(" ".join, self.questions.items())
        answer = replace(self.answer, details=[*plainly, self.reason, *beside, *self.remedies, *asked, *self.choices])
        title = f"Verdict on {self.experiment.source.name}: {self.verdict_in_words}"
        return Display(title, self.summary().reset_index(), answer.notes())
