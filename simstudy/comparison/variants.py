"""A variant is a rival with one other explanation added. Here it is fitted."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from simstudy.comparison.explanations import Explanation, with_their_scales
from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.fitting.filters.kinds import GAUSSIAN
from simstudy.fitting.optimise import exactly, search_globally, with_spreads
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.search.efforts import EFFORTS, Effort, Round, Wave
from simstudy.fitting.search.finish import Precision
from simstudy.models.system import System
from simstudy.simulation.noise import with_every_noise

Poser = Callable[[Experiment, System], Problem]
_NEAR_THE_PLAIN_FIT = 8
# Its score is needed to a tenth or so, and the last digits of a stiff variant would take most of the time.
_PRECISION = Precision(bursts=2, tolerance=1e-5, residual_drift=1e-3, likelihood_error=0.5, climbs=3)
_WAVES = Wave(24, 0, (Round(5, 16), Round(8, 6), Round(6, 4))), Wave(0, 16, (Round(5, 6), Round(20, 2)))
SHORT_SEARCH = Effort(_WAVES, precision=_PRECISION)
_EFFORTS = {
    "standard": SHORT_SEARCH,
    "thorough": Effort(_WAVES + EFFORTS["thorough"].waves, EFFORTS["thorough"].patience, _PRECISION),
}
NEAR_THE_GUESSES = Effort((Wave(4, 0, (Round(6, 4), Round(20, 2))),), precision=_PRECISION)
MOST_SEARCHES = {"standard": 1, "thorough": 10}
"""By effort, for a variant on which the verdict hangs."""
# An optimum counts as found once so many searches have come this near to its gain, beyond their Monte Carlo error.
_CONFIRMING, _SAME_GAIN = 3, 0.1


@dataclass(frozen=True)
class Variant:
    model: str
    explanation: str
    gain: float = math.nan
    """By how much the explanation lowers -2 log L; NaN if there is no fit."""
    added: int = 0
    """The number of parameters that it adds."""
    estimates: dict[str, float] = field(default_factory=dict)
    """Of the explanation's own parameters."""
    fit: Optimum | None = field(default=None, repr=False, compare=False)
    """A store does not keep it."""

    @property
    def gain_error(self) -> float:
        """By how much the particles' chance alone makes one search for it differ from the next."""
        return 2 * self.fit.log_likelihood_error if self.fit and self.fit.filter != GAUSSIAN else 0.0


def pose_variant(explanation: Explanation, model: System, experiment: Experiment, pose: Poser) -> Problem:
    return pose(with_their_scales(experiment), explanation.added_to(model))


def refit(
    problem: Problem,
    like: Optimum,
    seed: int,
    guesses: Sequence[Mapping[str, float]],
    effort: Effort = SHORT_SEARCH,
) -> Optimum:
    """Of a problem that is akin to one which has been fitted, with jars that differ as they did there."""
    found = search_globally(problem, seed, effort, *guesses)
    found = with_spreads(problem, found, like.spreads_in(problem.model), effort.precision)
    return exactly(problem, found, seed, effort.precision, guesses[:1])


def with_noise_of(fit: Optimum, problem: Problem) -> Problem:
    """With the noise split between the species as it was there, and with room for the fit's parameters."""
    spreads = fit.spreads_in(problem.model)
    return problem.as_fitted({name: value for name, value in fit.parameters.items() if name not in spreads})


def fit_variant(
    explanation: Explanation,
    problem: Problem,
    plain: Optimum,
    pose: Poser,
    seed: int,
    effort: str = "standard",
    akin: Sequence[Mapping[str, float]] = (),
) -> Variant:
    """By a global search, which the plain fit joins. With the fits of `akin` variants, by a search near those alone."""
    try:
        wider = with_noise_of(plain, pose_variant(explanation, problem.model, problem.experiment, pose))
    except InputError:  # it is too large for a model, or for so few readings
        return Variant(plain.model, explanation.name)
    guesses = _guesses(wider, plain, np.random.default_rng(seed))
    if akin:
        guesses = [guesses[0], *(guesses[0] | with_every_noise(each, wider.model) for each in akin)]
        wider = reduce(Problem.holding, guesses[1:], wider)
    fit = refit(wider, plain, seed, guesses, NEAR_THE_GUESSES if akin else _EFFORTS[effort])
    if not fit.found:
        return Variant(plain.model, explanation.name)
    own = explanation.fitted_names(problem.model)
    estimates = {name: fit.parameters.get(called, math.nan) for name, called in own.items()}
    return Variant(
        plain.model,
        explanation.name,
        gain=2 * (plain.loss - fit.loss),
        added=int(wider.behind(fit).box.free.sum() - problem.box.free.sum()),
        estimates=estimates,
        fit=fit,
    )


def confirmed(searches: Iterable[Variant]) -> Variant:
    """The best of independent searches for one variant. No more of them are made once enough have found it."""
    done = []
    for variant in searches:
        done.append(variant)
        best = max(done, key=lambda each: np.nan_to_num(each.gain, nan=-np.inf))
        near = (best.gain - each.gain < _SAME_GAIN + math.hypot(best.gain_error, each.gain_error) for each in done)
        if sum(near) >= _CONFIRMING:
            break
    return best


def _guesses(wider: Problem, plain: Optimum, rng: np.random.Generator) -> list[dict[str, float]]:
    """The plain fit with the explanation at various sizes, the first of them as near to nothing as may be."""
    drawn = [wider.box.parameters(point) for point in wider.box.draw(_NEAR_THE_PLAIN_FIT, rng)]
    known = with_every_noise(plain.parameters, wider.model)
    return [sizes | known for sizes in (dict.fromkeys(wider.box.names, 1e-12), *drawn)]
