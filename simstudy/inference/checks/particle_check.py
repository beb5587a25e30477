"""The Gaussian filter's log likelihood beside a particle filter's, and whether a difference matters."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from simstudy.fitting.optimise import loss_at
from simstudy.fitting.particles import PARTICLES, particle_likelihood
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.inference.checks.feeding_trials import without_trials
from simstudy.util import wording
from simstudy.util.display import Display, Displayed
from simstudy.util.progress import waiting
from simstudy.util.seeds import rng_from

# Differences in AICc. A lead may shift by the first, or by a share of itself, and the best model's score by the last.
_SHIFT, _SHARE_OF_LEAD, _ALONE = 2.0, 0.25, 6.0
_DECISIVE = 20.0  # beyond such a lead in AICc, its exact size does not matter
# With a larger Monte Carlo error a few particles carry all the weight, and the estimate is too low.
_LARGEST_ERROR = 1.5


@dataclass(frozen=True, repr=False)
class Check(Displayed):
    """Log likelihoods at the same parameters."""

    gaussian: float
    """By the Gaussian filter, which linearises the model."""
    log_likelihood: float
    """By the particle filter, which needs no approximation."""
    standard_error: float
    """The Monte Carlo error of that."""

    @property
    def difference(self) -> float:
        return self.log_likelihood - self.gaussian

    @property
    def is_precise(self) -> bool:
        return self.standard_error <= _LARGEST_ERROR

    def doubts(self, model: str) -> list[str]:
        """A sentence, if the two differ enough to matter."""
        if not (self.is_precise and 2 * (abs(self.difference) - 2 * self.standard_error) > _ALONE):
            return []
        return [
            f"A particle filter changes the log likelihood of {model} by {self.difference:+.1f} ± "
            f"{self.standard_error:.2f}. The Gaussian filter is only a rough approximation here, so the estimates and "
            "their intervals are less sure than they look."
        ]

    def _display(self) -> Display:
        import pandas as pd  # slow to import

        table = pd.DataFrame(
            [
                ("Gaussian", f"{self.gaussian:.2f}", ""),
                ("particle", f"{self.log_likelihood:.2f}", f"{self.standard_error:.2f}"),
            ],
            columns=["filter", "log likelihood", "standard error"],
        )
        return Display("The likelihood, checked", table, [] if self.is_precise else ["It needs more particles."])


@waiting("Checking the likelihood")
def check_at(problem: Problem, parameters: Mapping[str, float], seed: int, particles: int = PARTICLES) -> Check:
    of_series, error = particle_likelihood(problem, parameters, rng_from(seed), particles)
    problem = problem.by(None)
    loss = loss_at(problem, parameters)
    # The likelihood of feeding trials needs no filter.
    of_trials = loss_at(without_trials(problem), parameters) - loss if problem.experiment.feeding else 0
    return Check(-loss, of_series + of_trials, error)


def check(problem: Problem, fit: Optimum, seed: int, particles: int = PARTICLES) -> Check:
    """On the scale of the fit's own log likelihood, which leaves out the first readings even where it fits them."""
    found = check_at(problem, fit.parameters, seed, particles)
    if problem.cloud:
        return found
    return Check(-fit.loss, -fit.loss + found.difference, found.standard_error)


def precise_check(problem: Problem, fit: Optimum, seed: int) -> Check:
    """With more particles, if the usual number leaves much doubt."""
    first = check(problem, fit, seed)
    return first if first.standard_error < _LARGEST_ERROR / 3 else check(problem, fit, seed, 8 * PARTICLES)


def disagreements(aicc: Mapping[str, float], checks: Mapping[str, Check]) -> Iterator[str]:
    """Warnings, for the rivals that have a check. Only what lies beyond twice the Monte Carlo error counts."""
    best = min(aicc, key=aicc.__getitem__, default="")
    leads = {model: aicc[model] - aicc[best] for model in checks}
    if vague := [model for model, each in checks.items() if not each.is_precise and leads[model] < _DECISIVE]:
        yield (
            f"The particle filter could not check the likelihood of {wording.listing(vague)}: few of its particles "
            "follow the readings, as happens with a poor fit or with hardly any process noise."
        )
    precise = {model: each for model, each in checks.items() if each.is_precise}
    shifted = {
        model: sentence
        for model, each in precise.items()
        if best in precise and (sentence := _shifted_lead(best, precise[best], model, each, leads[model]))
    }
    yield from shifted.values()
    for model, each in precise.items():
        if model not in shifted and not (shifted and model == best):
            yield from each.doubts(model)


def _shifted_lead(best: str, own: Check, rival: str, other: Check, lead: float) -> str:
    """Empty if the shift does not matter."""
    shift = 2 * (own.difference - other.difference)
    error = 2 * math.hypot(own.standard_error, other.standard_error)
    if min(lead, lead + shift) > _DECISIVE or abs(shift) - 2 * error <= max(_SHIFT, _SHARE_OF_LEAD * lead):
        return ""
    advice = "Trust the verdict less." if shift < 0 else "The evidence is stronger than it looks."
    return (
        f"The Gaussian filter is a poor approximation here: it gives {best} a lead of {lead:.1f} in AICc over "
        f"{rival}, and a particle filter gives it {lead + shift:.1f} ± {error:.1f}. {advice}"
    )
