"""The identification study's config, store and tasks."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.errors import InputError
from simstudy.execution.failures import Failure, attempt
from simstudy.execution.seeds import rng_for, seed_for
from simstudy.execution.store import DONE, Layout, Record, Variable
from simstudy.fitting.api import DEFAULT_CV, fit_near
from simstudy.fitting.methods import get_method
from simstudy.fitting.objective import Problem
from simstudy.fitting.result import Fit
from simstudy.fitting.status import Status
from simstudy.models.kernels import kernel
from simstudy.models.web import Complication, Web
from simstudy.native.jit import Compiled
from simstudy.series import Series
from simstudy.settings import settings
from simstudy.simulation.given import Given
from simstudy.simulation.noise import MOST_STEPS, Stepping, euler_maruyama, simulate
from simstudy.simulation.world import World
from simstudy.studies.base import FittingStudy, Summary
from simstudy.studies.fit_records import fit_labels, fit_values, fit_variables, in_order, series_values
from simstudy.studies.identification.design import Design, Noise, Scenario, scenarios

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.reporting.page import Page

SERIES_DIMS = ("scenario", "truth", "parameter_set", "replicate")
# Dask spends a few milliseconds on a task, and a parameter set is drawn again in each of its tasks.
_SERIES_PER_TASK = 12
_SERIES_PER_CHUNK = 512
# Between two exact fits, a difference in cost is rounding error and no missed optimum.
_NEGLIGIBLE_COST = 1e-5


@settings
class Identification(FittingStudy):
    noise: Noise
    design: Design
    sampling: dict[str, Any]
    simulation: Stepping
    complications: dict[str, Complication] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.check_models("models", self.models)
        self.check_models("design.truths" if self.design.truths else "sampling.parameters", self.truths)
        super().__post_init__()
        for truth in self.truths:
            for scenario in self._rule_scenarios:
                scenario.rules.check(self.model(truth))
        if self.simulation.steps * max(self.design.length) > MOST_STEPS:
            raise InputError(
                f"simulation.steps: times design.length, it is over the limit of {MOST_STEPS:,}; give less"
            )
        for method in self.methods:
            if get_method(method).weighs_by_cv and not self.fit.cv_for(method) and min(self.noise.levels)[0] == 0:
                raise InputError(
                    f"noise.cv: {method} weighs by the observation error, which is 0; "
                    f"raise noise.cv, set fit.cv, or take {method} out of methods"
                )
        try:
            rising = np.arange(1.0, min(self.design.samples) + 1)
            for model, method in itertools.product(self.models, self.methods):
                self.fit.pose(Series(rising, rising, rising), self.model(model), method, DEFAULT_CV, horizon=1)
        except InputError as error:
            raise InputError(f"design.samples: {error}") from None

    @property
    def truths(self) -> tuple[str, ...]:
        rules = self.scenarios[0].rules
        return self.design.truths or (isinstance(rules, Given) and tuple(rules.parameters)) or self.models

    @property
    def used_models(self) -> Sequence[str]:
        return list(dict.fromkeys((*self.models, *self.truths)))

    @cached_property
    def scenarios(self) -> list[Scenario]:
        return scenarios(self.noise, self.design, self.sampling, self.complications)

    @property
    def _rule_scenarios(self) -> list[Scenario]:
        """One scenario for each set of sampling rules."""
        return list({scenario.rule_label: scenario for scenario in self.scenarios}.values())

    def layout(self) -> Layout:
        # Scenarios share their parameter sets, unless they differ in the rules or the start.
        differ = len({(scenario.rule_label, scenario.start) for scenario in self.scenarios}) > 1
        sets = (*["scenario"] * differ, "truth", "parameter_set")
        methods = (*SERIES_DIMS, "fit_method")
        cells, replicates = self.scenarios, min(self.design.replicates, _SERIES_PER_CHUNK)
        return Layout(
            labels={
                "scenario": [scenario.label for scenario in cells],
                "truth": self.truths,
                "parameter_set": range(self.design.parameter_sets),
                "replicate": range(self.design.replicates),
                **fit_labels(self, max(scenario.samples for scenario in cells)),
            },
            coordinates={
                **{name: ("scenario", [cell.numbers[name] for cell in cells]) for name in cells[0].numbers},
                "sampling": ("scenario", [cell.rule_label for cell in cells]),
                "start": ("scenario", [cell.start or 0.0 for cell in cells]),
                "manipulation": ("scenario", [cell.manipulation for cell in cells]),
                "complication": ("scenario", [cell.complication for cell in cells]),
                "strength": ("scenario", [cell.strength for cell in cells]),
            },
            variables={
                "true_parameters": Variable((*sets, "parameter"), "parameters that made the series"),
                "true_eigenvalue": Variable(sets, "real part of the true dominant eigenvalue"),
                "draws": Variable(sets, "parameter sets drawn until one met the rules", "int32"),
                "sse_ratio": Variable(methods, "sse of the true model over that of its best rival"),
                "eigenvalue_ratio": Variable(methods, "size of the true model's fitted eigenvalue over the true one"),
                "audit_gain": Variable(methods, "share of the loss that a local search from the truth saves"),
                **fit_variables(*SERIES_DIMS),
            },
            # A chunk holds what neighbouring tasks write.
            chunks={
                "truth": 1,
                "parameter_set": math.ceil(_SERIES_PER_CHUNK / (replicates * len(cells))),
                "scenario": math.ceil(_SERIES_PER_CHUNK / replicates),
                "replicate": replicates,
            },
        )

    def compiled_parts(self) -> list[Compiled]:
        webs = dict.fromkeys(
            Web(self.model(truth), cell.web) for truth in self.truths for cell in self.scenarios if cell.web
        )
        return [euler_maruyama, *(kernel(web, "web_rates") for web in webs), *super().compiled_parts()]

    def rehearse(self) -> list[str]:
        for scenario, truth in itertools.product(self._rule_scenarios, self.truths):
            world = self.world(scenario, truth, 0)
            for name, (low, high) in self.fit.bounds.items() if isinstance(scenario.rules, Given) else ():
                if name in world.parameters and not (low or 0) <= world.parameters[name] <= (high or math.inf):
                    raise InputError(
                        f"fit.bounds.{name}: the true value of {truth} lies outside them; "
                        f"lift them with 'fit.bounds.{name}=[null,null]'"
                    )
        self._check_manipulations()
        self._check_complications()
        return []

    def _check_manipulations(self) -> None:
        """One may miss the shorter designs, but one that misses them all is a mistake."""
        world = self.world(self.scenarios[0], self.truths[0], 0)
        for treatment in self.design.manipulations:
            cells = (scenario for scenario in self.scenarios if scenario.treatment == treatment)
            if all(len(cell.stage(world)[1].manipulations) < len(treatment) for cell in cells):
                raise InputError("design.manipulations: one comes after the last sample; give an earlier time")

    def _check_complications(self) -> None:
        cells = {cell.complication: cell for cell in self.scenarios if cell.web}
        for truth, (name, cell) in itertools.product(self.truths, cells.items()):
            try:
                simulate(*cell.stage(self.world(cell, truth, 0)), 0, 0, self.simulation, np.random.default_rng(0))
            except InputError as error:
                raise InputError(f"complications.{name}: {error}") from None

    def tasks(self, done: np.ndarray) -> Iterator["Replicates"]:
        missing = np.asarray(~done.all(axis=-1))
        for parameter_set, truth in np.ndindex(self.design.parameter_sets, len(self.truths)):
            here = missing[:, truth, parameter_set]
            cells = [
                Cell(scenario, replicate, tuple(np.flatnonzero(here[scenario, replicate]).tolist()))
                for scenario, replicate in np.argwhere(here.any(axis=-1)).tolist()
            ]
            for first in range(0, len(cells), _SERIES_PER_TASK):
                yield Replicates(self, truth, parameter_set, cells[first : first + _SERIES_PER_TASK])

    def report(self, results: "xr.Dataset", page: "Page") -> Summary:
        from simstudy.studies.identification.report import write_report  # workers need no plotting

        return write_report(self, results, page)

    def world(self, scenario: Scenario, truth: str, parameter_set: int) -> World:
        return scenario.rules.world(self.model(truth), rng_for(self.seed, "world", truth, parameter_set))

    def stepping(self, scenario: Scenario, world: World) -> Stepping:
        return replace(self.simulation, steps=math.ceil(self.simulation.steps * scenario.length))  # the same dt

    def problem(self, series: Series, scenario: Scenario, model: str, method: str) -> Problem:
        # Without observation error a cv only sets the scale of the loss, so any will do.
        return self.fit.pose(series, self.model(model), method, scenario.cv or DEFAULT_CV)


@dataclass(frozen=True)
class Replicate:
    """One series and its fits. Their seeds come from its coordinates, and from nothing else in the design."""

    study: Identification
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
        return simulate(world, schedule, scenario.cv, scenario.sigma, self.study.stepping(scenario, world), rng)

    @property
    def true_parameters(self) -> dict[str, float]:
        staged = self.scenario.stage(self.world)[0].parameters
        return {name: staged[name] for name in self.world.parameters}

    def fits(self, method: str) -> tuple[list[Problem], list[Fit]]:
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
        values = [fit_values(problem, fit, names) for problem, fit in zip(problems, fits, strict=True)]
        scores = self._against_truth(problems, fits, [each["eigenvalue"] for each in values])
        return [Record(at, scores), *(Record(at | {"model": model}, each) for model, each in enumerate(values))]

    def _against_truth(self, problems: list[Problem], fits: list[Fit], eigenvalues: list[float]) -> dict[str, float]:
        """Score finished fits. Nothing that is computed here feeds back into them."""
        if self.world.model.name not in self.study.models:
            return {}
        true = self.study.models.index(self.world.model.name)
        problem, own = problems[true], fits[true]
        audit = fit_near(
            problem, self.true_parameters | self.scenario.true_noise, allow_aliased=self.study.fit.allow_aliased
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            return {
                "sse_ratio": own.sse / np.min([rival.sse for rival in fits if rival is not own]),
                "eigenvalue_ratio": abs(np.divide(eigenvalues[true], self.world.eigenvalue.real)),
                "audit_gain": (own.cost - audit.cost) / max(own.cost, _NEGLIGIBLE_COST),
            }


@dataclass(frozen=True)
class Cell:
    """One series of a parameter set, and the methods that it still needs; all by position."""

    scenario: int
    replicate: int
    methods: tuple[int, ...]


@dataclass(frozen=True)
class Replicates:
    """The task: draw one parameter set, simulate some of its series, and fit them."""

    study: Identification
    truth: int
    parameter_set: int
    cells: list[Cell]

    @property
    def label(self) -> str:
        return f"{len(self.cells)} series of {self.study.truths[self.truth]}, parameter set {self.parameter_set}"

    @property
    def fits(self) -> list[dict[str, int]]:
        return [
            self._position(cell) | {"fit_method": method, "model": model}
            for cell in self.cells
            for method, model in itertools.product(cell.methods, range(len(self.study.models)))
        ]

    def _position(self, cell: Cell) -> dict[str, int]:
        return dict(zip(SERIES_DIMS, (cell.scenario, self.truth, self.parameter_set, cell.replicate), strict=True))

    def __call__(self) -> list[Record | Failure]:
        records: list[Record | Failure] = []
        worlds: dict[str, World] = {}
        for cell in self.cells:
            scenario = self.study.scenarios[cell.scenario]
            if scenario.rule_label not in worlds:
                worlds[scenario.rule_label] = self.study.world(
                    scenario, self.study.truths[self.truth], self.parameter_set
                )
            replicate = Replicate(self.study, scenario, worlds[scenario.rule_label], self.parameter_set, cell.replicate)
            records += replicate.records(self._position(cell), cell.methods)
        return records
