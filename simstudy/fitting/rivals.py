"""Fit a model so that it loses neither to a special case of itself, nor to a shorter search.

A global search can miss an optimum. So those others are fitted first, just as they would be alone, and the search
must at least equal them.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from simstudy.errors import InputError
from simstudy.fitting.box import IS_LOG
from simstudy.fitting.optimise import Known, fit_globally
from simstudy.fitting.problem.objective import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.search.efforts import EFFORTS, get_effort
from simstudy.models.model import Model
from simstudy.models.nesting import FAR, Nesting, nesting, special_cases
from simstudy.simulation.noise import with_every_noise
from simstudy.util.progress import waiting
from simstudy.util.steps import announce

Done = dict[tuple[Model, str], tuple[Problem, Optimum]]
"""By model and effort."""


@dataclass
class Fitter:
    """Of one experiment by one method. It makes each fit once."""

    pose: Callable[[Model], Problem]
    seed: Callable[[Model], int]
    effort: str = "standard"
    rivals: Sequence[Model] = ()
    only_rivals: bool = False
    """Whether to leave out the built-in special cases, which cost several times the model's own fit."""
    done: Done = field(default_factory=dict)

    def fit(self, model: Model) -> tuple[Problem, Optimum]:
        """With the problem as it was fitted."""
        with waiting("Fitting"):
            problem, fit = self._fit(model, self.effort)
        return problem.as_fitted(fit.parameters), fit

    def _fit(self, model: Model, effort: str) -> tuple[Problem, Optimum]:
        if (model, effort) not in self.done:
            search = get_effort(effort)
            problem = self.pose(model)
            smaller = []
            for each, its_effort in self._simpler_models(problem, effort):
                with suppress(InputError):  # these data or bounds will not do for it
                    smaller.append(self._fit(each, its_effort))
            known = list(known_from(problem, smaller))
            for lesser in list(EFFORTS)[: list(EFFORTS).index(effort)]:
                shorter = self._fit(model, lesser)[1]
                if shorter.found:
                    known.append(Known(shorter.parameters, shorter.cost))
            announce(f"searching for the best fit of {model.name}")
            self.done[model, effort] = problem, fit_globally(problem, self.seed(model), search, known=known)
        return self.done[model, effort]

    def _simpler_models(self, problem: Problem, effort: str) -> Iterator[tuple[Model, str]]:
        model, covariates = problem.model, problem.experiment.covariates
        among_rivals = [each for each in self.rivals if nesting(model, each.knowing(covariates))]
        yield from ((each, effort) for each in among_rivals)
        for each in () if self.only_rivals else special_cases(model):
            if all(each.formulas != rival.formulas for rival in among_rivals):
                # Without a handling time or a carrying capacity, a model lies beyond the default ranges.
                is_outside = ("K" in each.parameters) != ("K" in model.parameters) or each.saturates != model.saturates
                if problem.widens or not is_outside:
                    yield each, "standard" if is_outside else effort


def known_from(problem: Problem, others: Iterable[tuple[Problem, Optimum]]) -> Iterator[Known]:
    """The optima of those that are special cases of the problem's model, in its parameters."""
    for other, fit in others:
        if fit.found and (how := nesting(problem.model, other.model)):
            parameters = how.parameters(fit.parameters, _further_values(problem, how))
            if set(problem.box.names) <= set(complete := with_every_noise(parameters)):
                box = problem.holding(complete).box
                if not box.beyond(box.coordinates(complete)).any():  # walls may shut the special case out
                    yield Known(parameters, fit.cost)


def _further_values(problem: Problem, how: Nesting) -> dict[str, float]:
    box, values = problem.box, {}
    usual = box.parameters(box.likely.mean(axis=0))
    for name, is_log in zip(box.names, box.axes[:, IS_LOG], strict=True):
        value = how.values.get(name.partition("[")[0])
        if value is not None:
            values[name] = {0: usual[name] / FAR if is_log else 0.0, 1: 1.0, math.inf: (abs(usual[name]) or 1) * FAR}[
                value
            ]
    return values
