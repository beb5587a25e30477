"""The order in which a lead is tested, and which tests can be left out if only the answer is wanted."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any

from simstudy.comparison.lead_tests import LeadTests, Tester, leader_is_unfit
from simstudy.comparison.questions.extension import PLAIN, Extension
from simstudy.comparison.questions.extra_parameters import extra_of
from simstudy.comparison.questions.interaction import interaction_of
from simstudy.comparison.questions.interference import curves_of, free_variant, plain_curve
from simstudy.comparison.variants import Variant
from simstudy.comparison.verdict import Verdict, judge
from simstudy.models.interference import EXPONENT
from simstudy.util.failures import Failure
from simstudy.util.jobs import Jobs, RunJobs


def tested_lead(
    tester: Tester, run: RunJobs, beside: Jobs, answer_only: bool = False
) -> tuple[LeadTests | Failure, dict[Any, Any]]:
    """With the outcomes of the jobs that ran `beside` its own."""
    rounds = _Rounds(tester, run, tester.untested())
    if not all(fit.found for fit in tester.fits.values()):
        return rounds.tests, run("Examining the fits", beside)
    try:
        rounds.begin(beside, answer_only)
        curves = rounds.tests.interference
        if not answer_only or tester.comparison.nestings or (curves and curves.may_lie_between):
            rounds.ask_everything()
        else:
            rounds.ask_what_could_veto()
    except _Failed as failed:
        return failed.args[0], rounds.beside
    return rounds.tests, rounds.beside


@dataclass
class _Rounds:
    """Of jobs that add to the `tests`. Each round needs what those before it found."""

    tester: Tester
    run: RunJobs
    tests: LeadTests
    beside: dict[Any, Any] = field(default_factory=dict)
    _is_interaction_asked: bool = False

    @property
    def _verdict(self) -> Verdict:
        return judge(self.tests, self.tester.comparison.procedure)

    def begin(self, beside: Jobs, answer_only: bool) -> None:
        comparison, fits = self.tester.comparison, self.tester.fits
        calibration = comparison.procedure.calibration
        leader, *others = rivals = self.tests.ranking
        least = 0 if answer_only else 2 * calibration.least + 1
        variants = self._variants_of(() if answer_only else rivals)
        questions: dict[Any, Any] = {"interference": partial(plain_curve, comparison, fits, leader)}
        questions |= {} if answer_only else self._interaction()
        # The copies take longest, and so come first.
        copies = self._copies_of(rivals, least)
        self.beside = self.run("Testing the lead", {**copies, **variants, **questions, **beside})

        def found(jobs: Jobs) -> dict[Any, Any]:
            return _all_of({key: self.beside[key] for key in jobs})

        self._add(copies={model: own for (model,), own in found(copies).items()}, **found(questions))
        if leader_is_unfit(self.tests, calibration.level):
            more = self._done("Testing the other rivals", self._copies_of(others, least))
            self._add(copies={**self.tests.copies, **{model: own for (model,), own in more.items()}})
        self._add_variants(found(variants))

    def ask_everything(self) -> None:
        comparison, fits = self.tester.comparison, self.tester.fits
        self._try_explanations(self.tests.ranking)
        self._ask_for_interaction()
        variants = self.tests.variants
        if (curves := self.tests.interference) and (free := curves.fit):
            explanations = comparison.procedure.explanations_for(comparison.problem(free.model).model)
            jobs = {each: partial(free_variant, comparison, free, each, variants) for each in explanations}
            own = list(self._done("Freeing the interference", jobs).values())
            walks = Extension(comparison, free, own).jobs([EXPONENT])
            del walks[PLAIN]  # its curve is known
            followed = chain.from_iterable(self._done("Following it", walks).values())
            self._add(interference=curves_of(comparison, fits, free, followed, variants, curves.scores))
        pairs = {
            (larger, smaller): partial(
                extra_of, comparison, fits[larger], fits[smaller], [each for each in variants if each.model == larger]
            )
            for larger, smaller in comparison.nestings
        }
        self._add(extras=list(self._done("Following the extra parameters", pairs).values()))

    def ask_what_could_veto(self) -> None:
        leader, *others = self.tests.ranking
        for step in (self._ask_for_interaction, partial(self._try_explanations, others)):
            if self._verdict.answer == leader:
                step()
                if self._verdict.answer != leader:  # the leader may use an explanation too
                    self._try_explanations([leader])

    def _add(self, **found: Any) -> None:
        self.tests = replace(self.tests, **found)

    def _done(self, title: str, jobs: Jobs) -> dict[Any, Any]:
        return _all_of(self.run(title, jobs)) if jobs else {}

    def _copies_of(self, models: Iterable[str], least: int) -> Jobs:
        return {(model,): partial(self.tester.copies_of, model, self.tests, least) for model in models}

    def _interaction(self) -> dict[Any, Any]:
        self._is_interaction_asked = True
        return {"interaction": partial(interaction_of, self.tester.comparison, self.tester.fits, self.tests.ranking[0])}

    def _ask_for_interaction(self) -> None:
        self._add(
            **self._done(
                "Asking whether the species interact", {} if self._is_interaction_asked else self._interaction()
            )
        )

    def _variants_of(self, models: Iterable[str]) -> Jobs:
        """Those that have not been tried."""
        tried = {each.model for each in self.tests.variants}
        return {
            (model, each): partial(self.tester.variant, model, each)
            for model in models
            for each in self.tester.comparison.procedure.explanations_for(model)
            if model not in tried
        }

    def _try_explanations(self, models: Iterable[str]) -> None:
        self._add_variants(self._done("Trying other explanations", self._variants_of(models)))

    def _add_variants(self, found: Mapping[Any, Variant]) -> None:
        close = {key: first for key, first in found.items() if self.tester.is_close_call(first, self.tests)}
        again = {key: partial(self.tester.searched_again, first, key[1]) for key, first in close.items()}
        found = {**found, **self._done("Searching again for close calls", again)}
        self._add(variants=[*self.tests.variants, *found.values()])


class _Failed(Exception):
    """A verdict must not rest on some of its tests."""


def _all_of(outcomes: dict[Any, Any]) -> dict[Any, Any]:
    for each in outcomes.values():
        if isinstance(each, Failure):
            raise _Failed(each)
    return outcomes
