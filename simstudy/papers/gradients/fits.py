"""All the fits of gradient matching to one series, each of which builds on those before."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simstudy.errors import InputError
from simstudy.fitting.smoothing import local_polynomial, quadratic_surface
from simstudy.models.formula import parse
from simstudy.models.model import Model
from simstudy.papers.gradients.regression import Gradients, pose
from simstudy.papers.gradients.splines import Spline
from simstudy.papers.regression import Solution
from simstudy.util.arrays import Floats
from simstudy.util.seeds import rng_for

PARAMETRIC = "gradient_matching"
WAYS = ("k_fold", "gcv")
GENERAL = "spline_interference"


def _has_interference(model: Model) -> bool:
    """Whether its m is an exponent in the response, as the splines' is."""
    return model.is_predator_dependent and {"m"} in parse(model.response).exponents


def _is_ratio_dependent(model: Model) -> bool:
    ones = dict.fromkeys(model.parameters, 1.0)
    small, large = (model.evaluate("response", ones, 2.0 * size, 3.0 * size) for size in (1, 7))
    return model.is_predator_dependent and bool(np.isclose(small, large)) and not _has_interference(model)


@dataclass(frozen=True)
class Form:
    label: str
    fixed: dict[str, float]
    resembles: Callable[[Model], bool]
    """The parametric models whose mean e, tau and m hold while its penalty is chosen."""


FORMS = {
    "spline_prey": Form("g(N)", {"m": 0.0}, lambda model: not model.is_predator_dependent),
    "spline_ratio": Form("g(N/P)", {"m": 1.0}, _is_ratio_dependent),
    GENERAL: Form("g(N/P^m)", {}, lambda model: model.is_predator_dependent),
    "spline_undelayed": Form("g(N/P^m), no delay", {"tau": 0.0}, lambda model: model.is_predator_dependent),
}


@dataclass(frozen=True)
class GradientAnalysis:
    data: Gradients
    models: Sequence[Model]
    known: Mapping[str, float]
    """r and K, as far as they are not to be fitted."""
    knots: int
    seed: int

    def fit(self, model: Model, delayed: bool = True) -> Solution:
        bounds = {name: (value, value) for name, value in self.known.items() if name in model.parameters}
        return pose(self.data, model, bounds, delayed).fit(rng_for(self.seed, "fit", model.name))

    @cached_property
    def parametric(self) -> dict[str, Solution]:
        return {model.name: self.fit(model) for model in self.models}

    @cached_property
    def best(self) -> Model:
        """Its growth of the prey is the splines' too."""
        found = [model for model in self.models if np.isfinite(self.parametric[model.name].loss)]
        if not found:
            raise InputError("no model has a fit to the gradients; check the series for outliers")
        return min(found, key=lambda model: self.parametric[model.name].loss)

    def splines(self, name: str) -> dict[str, tuple[Spline, Solution]]:
        """By the way of choosing the penalty."""
        form = FORMS[name]
        data = self.data
        guess = self._usual(form) | form.fixed
        growth = data.growth(self.best, self.parametric[self.best.name].parameters)
        spline = Spline(data, growth, data.weights * data.per_capita, form.fixed, guess["e"], self.knots)
        penalised = {way: replace(spline, penalty=penalty) for way, penalty in spline.cross_validated(guess).items()}
        return {way: (each, each.fit(guess)) for way, each in penalised.items()}

    def _usual(self, form: Form) -> dict[str, float]:
        prey, predator = self.data.series.typical_state
        usual = {"e": predator / prey, "tau": 0.0, "m": 1.0}
        fits = {model: self.parametric[model.name] for model in self.models if "e" in model.parameters}
        alike = list(filter(form.resembles, fits))
        # Each choice of models overrides the one before. A fit that has run to a bound would swamp the mean.
        for models in (fits, alike, [model for model in alike if set(fits[model].on_bound) <= {"tau"}]):
            for name in usual:
                values = [fits[model].parameters[name] for model in models if name != "m" or _has_interference(model)]
                usual[name] = float(np.nanmean(values)) if np.isfinite(values).any() else usual[name]
        return usual


def cautious(penalties: Mapping[str, float]) -> str:
    """The way that smooths more. The tests use it, since a wiggly spline favours the more flexible form."""
    return max(WAYS, key=penalties.__getitem__)


def cautious_fit(fits: Mapping[str, tuple[Spline, Solution]]) -> str:
    return cautious({way: spline.penalty for way, (spline, _) in fits.items()})


def implied_responses(data: Gradients, eaten: Floats, fitted: Mapping[str, float]) -> tuple[Floats, Floats]:
    """z = N / P^m, and the g that each species' gradient implies, both as (species, row)."""
    logs = np.stack((np.log(data.state), data.earlier(fitted["tau"])))
    by_predator = (data.per_capita[:, 1] + fitted["mu"]) / fitted["e"]
    return np.exp(logs[..., 0] - fitted["m"] * logs[..., 1]), np.stack((eaten, by_predator))


def conservation(data: Gradients, eaten: Floats, delay: float) -> tuple[Floats, Floats, Floats, Floats]:
    """At each state: the prey eaten, by the prey's equation alone, and the predator's growth, by its own alone.

    Then the two along a smooth curve through them.
    """
    now = np.log(data.state)
    eaten = quadratic_surface(now, eaten, data.weights[:, 0] * data.state[:, 1] / data.state[:, 0], now)
    growth = quadratic_surface(data.earlier(delay), data.per_capita[:, 1], data.weights[:, 1], now)
    grid = np.quantile(eaten, np.linspace(0.02, 0.98, 60))
    return eaten, growth, grid, local_polynomial(eaten, growth, grid, 0.6 * eaten.std(), degree=1)[0]
