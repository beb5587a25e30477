"""Fit a model so that it loses neither to a special case of itself, nor to a shorter search.

A global search can miss an optimum. So those others are fitted too, just as they would be alone, and the search must
at least equal them. A special case without a handling time or a carrying capacity mostly fits far worse, and takes long
to do so. It gets a brief search, and a full one only if that comes near. A likelihood or a short whole path whose own
search left no doubt does without it.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from simstudy.errors import InputError
from simstudy.fitting.box import IS_LOG
from simstudy.fitting.filters.kinds import GAUSSIAN
from simstudy.fitting.optimise import Known, precise_if_near, refined, search_globally
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.search.efforts import EFFORTS, REFIT, get_effort
from simstudy.fitting.search.finish import TIGHT, Precision
from simstudy.fitting.search.noise_choice import MARGIN
from simstudy.fitting.search.waves import Waves
from simstudy.fitting.search.widening import gain
from simstudy.models.model import Model
from simstudy.models.nesting import FAR, Nesting, nesting, special_cases
from simstudy.models.system import System
from simstudy.simulation.noise import with_every_noise
from simstudy.util.progress import waiting
from simstudy.util.seeds import rng_from
from simstudy.util.steps import announce

# A factor on the cost. It allows for a brief search that misses the best basin, and for a noise that it does not split.
_NEAR = 2.0
_NEAR_IN_LIKELIHOOD = 8.0  # the same in -2 log L, if the noise is not split. It is far less for a long series
_MANY_READINGS = 100
_AGREEING = 5  # starts that have reached one optimum in the first wave, and so leave no doubt

Done = dict[tuple[System, str], tuple[Problem, Optimum]]
"""The results of the global searches, by model and effort."""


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
    precision: Precision | None = None
    """Of what follows the search, if it is not to be the effort's own."""

    def fit(self, model: System) -> tuple[Problem, Optimum]:
        """With the problem as it was fitted."""
        with waiting("Fitting"):
            problem, fit = self._fit(model, self.effort)
            simpler = [self.done[key] for key in self._started_from(problem)]
            guesses = [each.parameters for each in known_from(problem, simpler)]
            if self.effort != "standard" and (shorter := self.done[model, "standard"][1]).found:
                guesses += [shorter.parameters, *shorter.runners_up]
            fit = refined(problem, fit, self.seed(model), self.precision or get_effort(self.effort).precision, guesses)
            fit = self._or_with_its_own_noises(problem, fit)
        return problem.behind(fit), fit

    def briefly(self) -> "Fitter":
        """With the standard effort and few particles, from the best fits that there are so far."""
        best = {(model, "standard"): each for (model, effort), each in self.done.items() if effort == self.effort}
        return replace(self, effort="standard", done=self.done | best, precision=TIGHT.roughened)

    def _or_with_its_own_noises(self, problem: Problem, fit: Optimum) -> Optimum:
        """The Gaussian filter has chosen the sizes of noise near one optimum. Where it errs, they get a search anew."""
        sizes = problem.assumptions.may_split
        if self.effort != "thorough" or fit.filter == GAUSSIAN or not set(sizes) & set(fit.parameters):
            return fit
        # The fit is no start of it, or the climb would only return there.
        split, seed = problem.with_split(sizes), self.seed(problem.model)
        searched = search_globally(split, seed, EFFORTS["standard"])
        other = precise_if_near(partial(refined, split, searched, seed), TIGHT, fit.aicc)
        added = max(len(other.parameters) - len(fit.parameters), 0)
        errors = math.hypot(fit.log_likelihood_error, other.log_likelihood_error)
        return other if other.found and other.aicc + MARGIN * added + 2 * errors < fit.aicc else fit

    def _started_from(self, problem: Problem) -> list[tuple[System, str]]:
        usual = self._simpler_models(problem)[0] if problem.assumptions.is_exact else []
        return [(each, self.effort) for each in usual if (each, self.effort) in self.done]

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
            fit = search_globally(problem, self.seed(model), search, known=known)
            if self._leaves_no_doubt(problem, fit, len(known)):
                remote = []
            near = [each for each in remote if not fit.found or self._comes_near(each, fit)]
            near_fits = list(self._fits_of(near, "standard"))
            better = [each for each in known_from(problem, near_fits) if not fit.cost <= each.cost]
            if better:
                own = [Known(fit.parameters, fit.cost)] if fit.found else []
                fit = search_globally(problem, self.seed(model), search, known=[*known, *own, *better])
            if fit.found and problem.method.fits_noise and problem.assumptions.is_exact:
                fit = replace(fit, runners_up=(*fit.runners_up, *_places_of(problem, near_fits)))
            self.done[model, effort] = problem, fit
        return self.done[model, effort]

    def _fits_of(self, models: Iterable[System], effort: str) -> Iterator[tuple[Problem, Optimum]]:
        for each in models:
            with suppress(InputError):  # these data or bounds will not do for it
                yield self._fit(each, effort)

    def _leaves_no_doubt(self, problem: Problem, fit: Optimum, guesses: int) -> bool:
        """A search goes beyond its first wave if the series is noisy, or the optimum is lonely.

        A long whole path has so many optima that several starts may agree on a poor one.
        """
        is_first_wave = fit.starts <= get_effort(self.effort).waves[0].starts + max(guesses, 1)
        return (
            problem.method.follows_one_path
            and (problem.method.fits_noise or problem.count <= _MANY_READINGS)
            and self.effort == "standard"
            and is_first_wave
            and fit.starts_agreed >= _AGREEING
        )

    def _comes_near(self, simpler: System, fit: Optimum) -> bool:
        try:
            problem = self.pose(simpler)
        except InputError:
            return False
        is_split = not set(problem.assumptions.may_split) <= set(fit.parameters)
        is_long = problem.count > _MANY_READINGS
        if is_split and is_long:
            problem = problem.with_split(size for size in problem.assumptions.may_split if size not in fit.parameters)
        waves = Waves(problem, rng_from(self.seed(simpler)), problem.box.points([]))
        waves.run(REFIT)
        cost = waves.leaders.costs.min(initial=math.inf)
        if problem.method.fits_noise and (is_long or not is_split):
            return bool(gain(problem, fit.cost, cost) > -_NEAR_IN_LIKELIHOOD * (1 + is_split))
        return bool(cost < _NEAR * fit.cost)

    def _simpler_models(self, problem: Problem) -> tuple[list[System], list[System]]:
        """The second kind is unlikely to come near: it lies beyond the default ranges, or the readings are many."""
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
                is_alike = ("K" in each.parameters) == ("K" in model.parameters) and each.saturates == model.saturates
                if is_alike and (problem.count <= _MANY_READINGS or is_weighted):
                    usual.append(each)
                elif is_alike or (problem.widens and not is_weighted):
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


def _places_of(problem: Problem, others: Iterable[tuple[Problem, Optimum]]) -> list[dict[str, float]]:
    """Where the searches of special cases ended. The Gaussian filter may have misjudged any of those."""
    ends = [
        (other, replace(fit, parameters=fit.parameters | each))
        for other, fit in others
        for each in ({}, *fit.runners_up)
    ]
    return [dict(each.parameters) for each in known_from(problem, ends)]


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
