"""One simulated series, its fits, and how they compare with the truth."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from simstudy.analysis.examination import fitted_eigenvalue
from simstudy.execution.store import DONE, Record
from simstudy.failures import Failure, attempt
from simstudy.fitting.objective import Problem
from simstudy.fitting.optimise import fit_near
from simstudy.fitting.result import Optimum
from simstudy.fitting.status import Status
from simstudy.seeds import seed_for
from simstudy.series import Series
from simstudy.simulation.noise import Noise, noisy_series
from simstudy.simulation.world import World
from simstudy.studies.identification.config import Config
from simstudy.studies.identification.scenarios import Scenario
from simstudy.studies.shared.fit_records import fit_values, in_order, series_values

# Between two exact fits, a difference in cost is rounding error and no missed optimum.
_NEGLIGIBLE_COST = 1e-5


@dataclass(frozen=True)
class Replicate:
    """One series and its fits. Their seeds come from its coordinates, and from nothing else in the design."""

    study: Config
    scenario: Scenario
    world: World
    parameter_set: int
    number: int

    def _seed(self, purpose: str, *names: str) -> int:
        coordinates = self.parameter_set, self.number, *self.scenario.numbers.values()
        return seed_for(self.study.seed, purpose, self.world.model.name, *coordinates, *names)

    @cached_property
    def series(self) -> Series | None:
        scenario, rng = self.scenario, np.random.default_rng(self._seed("series"))
        world, schedule = scenario.stage(self.world)
        return noisy_series(
            world, schedule, Noise(scenario.cv, scenario.sigma), self.study.stepping(scenario, world), rng
        )

    @property
    def true_parameters(self) -> dict[str, float]:
        staged = self.scenario.stage(self.world)[0].parameters
        return {name: staged[name] for name in self.world.parameters}

    def fits(self, method: str) -> tuple[list[Problem], list[Optimum]]:
        assert self.series is not None
        problems = [self.study.problem(self.series, self.scenario, model, method) for model in self.study.models]
        return problems, [self.study.fit.run(each, self._seed("fit", method, each.model.name)) for each in problems]

    def records(self, at: dict[str, int], methods: tuple[int, ...]) -> Iterator[Record | Failure]:
        names = self.study.parameter_names()
        truth = {"true_eigenvalue": self.world.eigenvalue.real, "draws": self.world.draws}
        yield Record(at, truth | {"true_parameters": in_order(self.true_parameters, names)})
        if self.series is None:
            extinct = {DONE: [Status.EXTINCT.code] * len(self.study.models)}
            yield from (Record(at | {"fit_method": method}, extinct) for method in methods)
            return
        yield Record(at, series_values(self.series))
        for method in methods:
            here, name = at | {"fit_method": method}, self.study.methods[method]
            part = f"{name} on {self.world.model.name}, parameter set {self.parameter_set}, replicate {self.number}"
            outcome = attempt(partial(self._records_of, name, here), part)
            if isinstance(outcome, Failure):
                yield from (outcome, Record(here, {DONE: [Status.CRASHED.code] * len(self.study.models)}))
            else:
                yield from outcome

    def _records_of(self, method: str, at: dict[str, int]) -> list[Record]:
        problems, fits = self.fits(method)
        names = self.study.parameter_names()
        values = [
            fit_values(fit, fitted_eigenvalue(problem, fit), names) for problem, fit in zip(problems, fits, strict=True)
        ]
        scores = self._against_truth(problems, fits, [each["eigenvalue"] for each in values])
        return [Record(at, scores), *(Record(at | {"model": model}, each) for model, each in enumerate(values))]

    def _against_truth(
        self, problems: list[Problem], fits: list[Optimum], eigenvalues: list[float]
    ) -> dict[str, float]:
        """Score finished fits. Nothing that is computed here feeds back into them."""
        if self.world.model.name not in self.study.models:
            return {}
        true = self.study.models.index(self.world.model.name)
        problem, own = problems[true], fits[true]
        audit = fit_near(problem, self.true_parameters | self.scenario.true_noise)
        with np.errstate(divide="ignore", invalid="ignore"):
            return {
                "sse_ratio": own.sse / np.min([rival.sse for rival in fits if rival is not own]),
                "eigenvalue_ratio": abs(np.divide(eigenvalues[true], self.world.eigenvalue.real)),
                "audit_gain": (own.cost - audit.cost) / max(own.cost, _NEGLIGIBLE_COST),
            }
