"""The fitting problems of one analysis. Each is posed once, when it is first needed."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np

from simstudy.bayes.priors import Priors, priors_for
from simstudy.comparison.explanations import Explanation
from simstudy.comparison.procedure import Procedure
from simstudy.comparison.strangers import MOST_SPECIES, strangers_problem
from simstudy.comparison.variants import pose_variant
from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.posing import LIKELIHOOD, check_comparable
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.registry import get_method
from simstudy.fitting.result import Optimum
from simstudy.fitting.rivals import Fitter
from simstudy.inference.forecasts.extinction import checked_horizon
from simstudy.models.interference import exponents_of, with_free_interference
from simstudy.models.model import Model
from simstudy.models.nesting import Nesting, nesting
from simstudy.models.solutions.equilibria import newton
from simstudy.models.solutions.paths import trace
from simstudy.models.system import System
from simstudy.native.jit import Buildable
from simstudy.simulation.ensemble import drift
from simstudy.simulation.shocks import shock
from simstudy.simulation.stepping import euler_maruyama
from simstudy.util import wording
from simstudy.util.seeds import seed_for


@dataclass(frozen=True)
class Comparison:
    """One experiment, and how its rivals are to be compared."""

    experiment: Experiment
    procedure: Procedure
    _posed: dict[tuple[System, str], Problem] = field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "experiment", self.procedure.fit.with_errors(self.experiment))

    def problem(self, model: System | str, method: str = "") -> Problem:
        """Without a method, it is the procedure's first."""
        if isinstance(model, str):
            model = self.procedure.models.get(model) or cast(System, self.free_interference)
        method = method or self.procedure.first_method
        if (model, method) not in self._posed:
            self._posed[model, method] = self.procedure.fit.pose(self.experiment, model, method)
        return self._posed[model, method]

    def problem_of(self, model: str, explanation: Explanation | None) -> Problem:
        """By the likelihood, of a model with this explanation or with none."""
        plain = self.problem(model)
        return (
            pose_variant(explanation, plain.model, plain.experiment, self.procedure.pose_lead) if explanation else plain
        )

    @cached_property
    def _rivals(self) -> tuple[System, ...]:
        """As they are fitted to these data."""
        return tuple(self.problem(each).model for each in self.procedure.rivals)

    @cached_property
    def free_interference(self) -> Model | None:
        """The model with the exponent m, if that is asked for."""
        return with_free_interference(self._rivals) if self.procedure.asks("interference") else None

    @cached_property
    def exponents(self) -> dict[str, float]:
        """The m of each rival that is a special case of that model."""
        return exponents_of(self.free_interference, self._rivals) if self.free_interference else {}

    @cached_property
    def nestings(self) -> dict[tuple[str, str], Nesting]:
        """By the larger rival and the smaller, if their extra parameters are asked about."""
        pairs = itertools.permutations(self._rivals, 2) if self.procedure.asks("extra_parameters") else ()
        found = {(larger.name, smaller.name): nesting(larger, smaller) for larger, smaller in pairs}
        return {pair: how for pair, how in found.items() if how}

    @property
    def may_be_strangers(self) -> bool:
        """Whether to ask if the species interact. Feeding trials have shown that they do."""
        experiment = self.experiment
        are_apart = 1 < len(experiment.species) <= MOST_SPECIES and not any(each.spare_starts for each in self._rivals)
        are_counted = bool((np.nan_to_num(experiment.readings) != 0).any(axis=0).all())
        return self.procedure.asks("interaction") and are_apart and are_counted and not experiment.feeding

    @cached_property
    def strangers_problem(self) -> Problem:
        return strangers_problem([self.problem(each) for each in self.procedure.rivals], self.procedure)

    def as_fitted(self, fit: Optimum) -> Problem:
        return self.problem(fit.model, fit.method).behind(fit)

    def fitter(self, method: str) -> Fitter:
        """Its seeds leave out the series' name, which a copy of a file changes."""
        return Fitter(
            pose=lambda model: self.problem(model, method),
            seed=lambda model: seed_for(self.procedure.seed, "fit", method, model.name),
            effort=self.procedure.effort,
            rivals=self.procedure.rivals,
        )

    def posterior_problem(self, model: str, fit: Optimum | None = None) -> tuple[Problem, Priors]:
        """With the noise that the fit chose, unless the priors ask for another."""
        procedure = self.procedure
        given = procedure.priors_of(model)
        if given:
            problem = procedure.fit.pose(self.experiment, procedure.models[model], procedure.lead, named=given)
        else:
            problem = self.problem(model)
        if fit:
            problem = problem.behind(fit)
        return problem, priors_for(problem, given)

    def problems(self) -> list[Problem]:
        """Of every model and method. This raises at once the InputError that a fit would."""
        procedure = self.procedure
        try:
            for method in procedure.methods:
                self.check_criteria(method)
                check_comparable([self.problem(model, method) for model in procedure.rivals])
            posed = [self.problem(model, method) for method in procedure.methods for model in procedure.models]
            checked_horizon(posed[0], procedure.posterior.within)
            with_priors = filter(procedure.priors_of, procedure.sampled_models)
            return [*posed, *(self.posterior_problem(each)[0] for each in with_priors)]
        except InputError as error:
            raise InputError(f"{self.experiment.source.name}: {error}") from None

    def check_criteria(self, method: str) -> None:
        """Those of the 2001 paper, with their bootstrap and their figures, are made for its kind of model and data."""
        if get_method(method).fits_noise:
            return
        remedy = "use the method likelihood, or simstudy.fit"
        if self.experiment.is_additive:
            raise InputError(f"the criteria by {method} cannot use additive errors; {remedy}")
        for model in self.procedure.rivals:
            if not isinstance(model, Model):
                raise InputError(
                    f"the criteria by {method} are for a prey and its predator, not for {model.name}; {remedy}"
                )
            model.knowing(self.experiment.covariates).require_plain(method, remedy)

    def variant_problems(self) -> Iterator[Problem]:
        """Of those that the readings are enough for, and of the other models that the questions need."""
        procedure = self.procedure
        rivals = [model.knowing(self.experiment.covariates) for model in procedure.rivals]
        free = [self.free_interference] if self.free_interference else []
        for explanation in procedure.explanations_tried if procedure.is_calibrated else ():
            list(explanation.suited_variants(rivals))
            for model in filter(explanation.applies_to, (*rivals, *free)):
                with suppress(InputError):
                    yield pose_variant(explanation, model, self.experiment, procedure.pose_lead)
        with suppress(InputError):
            yield from map(self.problem, free)
            if self.may_be_strangers:
                yield self.strangers_problem

    def compiled_parts(self) -> list[Buildable]:
        """So that they can be built before workers race for them."""
        parts: list[Buildable] = [newton, trace]
        for problem in (*self.problems(), *self.variant_problems()):
            parts += problem.compiled_parts
        if self.procedure.lead:
            parts += [drift, shock]
        if self.procedure.is_calibrated:
            parts.append(euler_maruyama)
        return list(dict.fromkeys(parts))


def suited(comparisons: Sequence[Comparison]) -> list[Comparison]:
    """Beside the likelihood, a method that cannot take all the data is left out, and that is said."""
    procedure = comparisons[0].procedure
    others = [method for method in procedure.methods if method != LIKELIHOOD] if procedure.lead == LIKELIHOOD else []
    if any(each.experiment.is_joint for each in comparisons):
        unsuited = others
        sentence = f"Several jars are fitted by the likelihood alone, so {wording.listing(others)} did not run."
    elif not procedure.has_only_models:
        unsuited = others
        sentence = (
            f"The criteria of the 2001 paper are for a prey and its predator, so {wording.listing(others)} did not run."
        )
    else:
        reasons = {method: _reason_against(method, comparisons) for method in others}
        unsuited = [method for method in others if reasons[method]]
        reason = next(filter(None, reasons.values()), "")
        sentence = f"Left out {wording.listing(unsuited)}, which cannot take the data ({reason})."
    if unsuited:
        methods = tuple(each for each in procedure.methods if each not in unsuited)
        procedure = replace(procedure, methods=methods, left_out=(sentence,))
    return [replace(each, procedure=procedure) for each in comparisons]


def _reason_against(method: str, comparisons: Sequence[Comparison]) -> str:
    for each in comparisons:
        try:
            each.check_criteria(method)
            for model in each.procedure.models:
                each.problem(model, method)
        except InputError as error:
            return f"{each.experiment.source.name}: {error}".partition(";")[0]
    return ""
