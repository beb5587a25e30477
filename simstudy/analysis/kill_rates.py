"""Which response observed kills support (Jost and others 2005)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from simstudy.analysis.bootstrap import resample_errors, resample_rows
from simstudy.analysis.monte_carlo import Chance
from simstudy.analysis.nested import Selection
from simstudy.arrays import Floats
from simstudy.data.kills import Kills
from simstudy.fitting.regressions.base import Solution, TableRegression
from simstudy.fitting.regressions.kill_rates import pose
from simstudy.models.model import Model
from simstudy.seeds import rng_for


def responses_for(kills: Kills, responses: Sequence[Model]) -> list[Model]:
    """At one number of predators, ratio2 is holling2 in other units. Only rounding could choose between them."""
    return [each for each in responses if kills.predators_vary or not each.is_predator_dependent]


def one_density(kills: Kills) -> str:
    predators = f"{kills.predator[0]:g} predator{'s' * bool(kills.predator[0] != 1)}"
    return f"Every trial has {predators}, so these trials cannot show predator dependence."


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
