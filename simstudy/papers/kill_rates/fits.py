"""Which response observed kills support (Jost and others 2005)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.data.kills import Kills
from simstudy.fitting.result import aicc_penalty
from simstudy.models.model import Model
from simstudy.papers.bootstrap import resample_errors, resample_rows
from simstudy.papers.kill_rates.regression import BINOMIAL, LIKELIHOODS, POISSON, pose
from simstudy.papers.kill_rates.selection import Selection
from simstudy.papers.regression import Solution, TableRegression
from simstudy.util.arrays import Floats
from simstudy.util.monte_carlo import Chance
from simstudy.util.seeds import rng_for

_LEAST_VARIANCE = 0.1  # so that one survivor of a sure kill does not decide the dispersion


def responses_for(kills: Kills, responses: Sequence[Model]) -> list[Model]:
    """At one number of predators, ratio2 is holling2 in other units. Only rounding could choose between them."""
    return [each for each in responses if kills.predators_vary or not each.is_predator_dependent]


def one_density(kills: Kills) -> str:
    predators = f"{kills.predator[0]:g} predator{'s' * bool(kills.predator[0] != 1)}"
    return f"Every trial has {predators}, so these trials cannot show predator dependence."


def why_not(method: str, kills: Kills) -> str:
    """What the table lacks for a method; empty if it can be used."""
    if method == "integrated" and not np.isfinite(kills.duration).all():
        return "has no durations (data.duration), so prey depletion is left out"
    if method in LIKELIHOODS and not kills.are_counted:
        return "has no whole numbers of kills (data.kills), so it gets no likelihood"
    if method == BINOMIAL and not kills.may_run_down:
        return "has prey that are not whole or fewer than the kills, so its likelihood takes them to be replaced"
    return ""


def likeliest_protocol(kills: Kills, methods: Sequence[str]) -> str:
    """Of the likelihoods among the methods, the one to go by; empty if there is none. In the field, prey stay."""
    preferred = (POISSON, BINOMIAL) if kills.is_a_series else (BINOMIAL, POISSON)
    return next((method for method in preferred if method in methods), "")


def count_aicc(loss: float, rows: int, parameters: int) -> float:
    return 2 * loss + aicc_penalty(rows, parameters)


def dispersion(kills: Kills, errors: Floats, method: str, parameters: int) -> float:
    """Pearson's: how many times more the kills vary than the likelihood allows. `errors` are of the rates."""
    misses = errors * kills.predator * np.nan_to_num(kills.duration, nan=1)
    expected = kills.eaten - misses
    variances = expected * (1 - expected / kills.prey) if method == BINOMIAL else expected
    return float((misses**2 / np.maximum(variances, _LEAST_VARIANCE)).sum() / max(len(kills) - parameters, 1))


@dataclass(frozen=True)
class KillAnalysis:
    """Every response on one table, by one method."""

    kills: Kills
    responses: Sequence[Model]
    method: str
    resamples: int
    seed: int

    @cached_property
    def _regressions(self) -> dict[str, TableRegression]:
        return {model.name: pose(self.kills, model, self.method) for model in self.responses}

    @cached_property
    def solutions(self) -> dict[str, Solution]:
        return {name: each.fit(rng_for(self.seed, "fit", name)) for name, each in self._regressions.items()}

    def refits(self, name: str) -> list[Solution]:
        """To tables of resampled rows."""
        return resample_rows(self._regressions[name], self.solutions[name], self.resamples, rng_for(self.seed, "rows"))

    def gains(self) -> dict[tuple[str, str], Floats]:
        """For each test that the selection makes: what the better model gains on tables made from the worse."""
        found = {}

        def test(worse: str, better: str) -> Chance:
            null, rival = ((self._regressions[name], self.solutions[name]) for name in (worse, better))
            rng = rng_for(self.seed, "errors", worse)
            (found[worse, better],) = resample_errors(*null, self.resamples, rng, [rival]).gains
            return Chance.of(self.solutions[worse].loss - self.solutions[better].loss, found[worse, better])

        Selection(self.responses, {name: each.loss for name, each in self.solutions.items()}, test)
        return found

    def r_squared(self, model: Model, longest_window: int) -> list[float]:
        """Of the table itself, and then of its moving averages."""
        widths = range(2, min(longest_window, len(self.kills) // 2) + 1) if self.kills.is_a_series else ()
        tables = [self.kills, *map(self.kills.averaged, widths)]
        fits = (pose(each, model, self.method).fit(rng_for(self.seed, "fit", model.name)) for each in tables)
        return [1 - fit.sse / (len(each) * each.rate.var()) for fit, each in zip(fits, tables, strict=True)]
