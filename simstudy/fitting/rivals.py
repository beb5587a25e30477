"""Fit a model so that it loses neither to a special case of itself, nor to a shorter search.

A global search can miss an optimum. So those others are fitted too, just as they would be alone, and the search must
at least equal them. A special case without a handling time or a carrying capacity mostly fits far worse, and takes long
to do so. It gets a brief search, and a full one only if that comes near.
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
from simstudy.fitting.search.efforts import EFFORTS, REFIT, get_effort
from simstudy.fitting.search.waves import Waves
from simstudy.models.model import Model
from simstudy.models.nesting import FAR, Nesting, nesting, special_cases
from simstudy.models.system import System
from simstudy.simulation.noise import with_every_noise
from simstudy.util.progress import waiting
from simstudy.util.seeds import rng_from
from simstudy.util.steps import announce

# A factor on the cost. It allows for a brief search that misses the best basin, and for a noise that it does not split.
_NEAR = 2.0

Done = dict[tuple[System, str], tuple[Problem, Optimum]]
"""By model and effort."""


@dataclass
class Fitter:
    """Of one experiment by one method. It makes each fit once."""

    pose: Callable[[System], Problem]
    seed: Callable[[System], int]
    effort: str = "standard"
    rivals: Sequence[System] = ()
    only_rivals: bool = False
    """Whether to leave out the built-in special cases, which cost several times the model's own fit."""
    done: Done = field(default_factory=dict)

    def fit(self, model: System) -> tuple[Problem, Optimum]:
        """With the problem as it was fitted."""
        with waiting("Fitting"):
            problem, fit = self._fit(model, self.effort)
        return problem.as_fitted(fit.parameters), fit

    def _fit(self, model: System, effort: str) -> tuple[Problem, Optimum]:
        if (model, effort) not in self.done:
            search = get_effort(effort)
            problem = self.pose(model)
            usual, remote = self._simpler_models(problem)
            known = list(known_from(problem, self._fits_of(usual, effort)))
            for lesser in list(EFFORTS)[: list(EFFORTS).index(effort)]:
                shorter = self._fit(model, lesser)[1]
                if shorter.found:
                    known.append(Known(shorter.parameters, shorter.cost))
                    remote = []  # it is no worse than those already
            announce(f"searching for the best fit of {model.name}")
            fit = fit_globally(problem, self.seed(model), search, known=known)
            near = [each for each in remote if not fit.found or self._comes_near(each, fit)]
            better = [
                each for each in known_from(problem, self._fits_of(near, "standard")) if not fit.cost <= each.cost
            ]
            if better:
                own = [Known(fit.parameters, fit.cost)] if fit.found else []
                fit = fit_globally(problem, self.seed(model), search, known=[*known, *own, *better])
            self.done[model, effort] = problem, fit
        return self.done[model, effort]

    def _fits_of(self, models: Iterable[System], effort: str) -> Iterator[tuple[Problem, Optimum]]:
        for each in models:
            with suppress(InputError):  # these data or bounds will not do for it
                yield self._fit(each, effort)

    def _comes_near(self, simpler: System, fit: Optimum) -> bool:
        try:
            problem = self.pose(simpler)
        except InputError:
            return False
        waves = Waves(problem, rng_from(self.seed(simpler)), problem.box.points([]))
        waves.run(REFIT)
        return bool(waves.leaders.costs.min(initial=math.inf) < _NEAR * fit.cost)

    def _simpler_models(self, problem: Problem) -> tuple[list[System], list[System]]:
        """The second kind lacks a handling time or a carrying capacity, and so lies beyond the default ranges."""
        model = problem.model
        among_rivals = [
            each
            for each in self.rivals
            if nesting(model, each.reading(model.species).knowing(problem.experiment.covariates))
        ]
        usual = list(among_rivals)
        remote: list[System] = []
        # Weights that follow the path's sensitivity make a remote case stiff, and fifty times as slow as the model.
        is_weighted = problem.method.weighs_by_cv and not problem.method.fits_noise
        if self.only_rivals or not isinstance(model, Model):
            return usual, remote
        for each in special_cases(model):
            if all(each.terms != rival.terms for rival in among_rivals):
                if ("K" in each.parameters) == ("K" in model.parameters) and each.saturates == model.saturates:
                    usual.append(each)
                elif problem.widens and not is_weighted:
                    remote.append(each)
        return usual, remote


def known_from(problem: Problem, others: Iterable[tuple[Problem, Optimum]]) -> Iterator[Known]:
    """The optima of those that are special cases of the problem's model, in its parameters."""
    for other, fit in others:
        if fit.found and (how := nesting(problem.model, other.model)):
            parameters = how.parameters(fit.parameters, _further_values(problem, how))
            if set(problem.box.names) <= set(complete := with_every_noise(parameters, problem.model)):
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
