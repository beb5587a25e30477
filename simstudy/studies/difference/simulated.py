"""The simulation study: its config, store and jobs. See conf/study/difference.yaml."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from simstudy.arrays import Floats
from simstudy.errors import InputError
from simstudy.execution.failures import Failure, attempt
from simstudy.execution.seeds import rng_for
from simstudy.execution.store import Layout, Record, Variable
from simstudy.fitting.box import IS_LOG
from simstudy.fitting.regressions.difference import Difference, pose, prey_side
from simstudy.fitting.status import Status
from simstudy.native.jit import Compiled
from simstudy.series import SPECIES
from simstudy.settings import NonNegative, Positive, Resamples, Samples, Several, settings
from simstudy.simulation.difference import Press, iterate
from simstudy.simulation.given import Given
from simstudy.studies.base import Summary
from simstudy.studies.fit_records import STATUS_NAMES, in_order
from simstudy.studies.jobs import JobStudy, Work

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.reporting.page import Page

Loss = Literal["least_squares", "weighted", "normal", "lognormal"]
FACTORS = 2 ** (np.sinh(np.linspace(-5, 5, 161)) / np.sinh(5))  # from ½ to 2, closest near 1
_SERIES = ("scenario", "truth", "replicate")
_LEAST_STEPS = 10


@settings
class Truth:
    parameters: dict[str, float]
    presses: tuple[Press, ...] = ()
    restock: Positive | None = None


@settings
class Conditions:
    observation_sd: tuple[Positive, Positive]
    samples: Samples
    manipulated: bool = False
    starts: Several[Positive] = (1.0,)


@dataclass(frozen=True)
class Scenario:
    name: str
    conditions: Conditions
    start: float

    @property
    def label(self) -> str:
        return self.name + f", start {self.start:g}" * (self.start != 1)


@settings
class Simulated(JobStudy):
    models: Several[str]
    methods: Several[Loss]
    truths: dict[str, Truth]
    scenarios: dict[str, Conditions]
    process_sd: NonNegative
    replicates: Annotated[Resamples, Field(ge=1)]

    def __post_init__(self) -> None:
        self.check_models("models", self.models)
        if len(self.models) < 2 or not self.truths or not self.scenarios:
            raise InputError("a study needs a truth, a scenario and two models; see conf/study/difference.yaml")
        for name, truth in self.truths.items():
            if name not in self.models:
                raise InputError(
                    f"truths.{name}: it could never be chosen; add it to models, or write '~truths.{name}'"
                )
            Given(parameters={name: truth.parameters}).check(self.model(name), f"truths.{name}.parameters")
        for cell in self.cells:
            if cell.conditions.samples <= _LEAST_STEPS:
                raise InputError(f"scenarios.{cell.name}.samples: they are too few; give more than {_LEAST_STEPS}")

    @cached_property
    def cells(self) -> list[Scenario]:
        return [Scenario(name, each, start) for name, each in self.scenarios.items() for start in each.starts]

    @property
    def used_models(self) -> Sequence[str]:
        return self.models

    @cached_property
    def parameter_names(self) -> list[str]:
        return list(dict.fromkeys(name for model in self.models for name in prey_side(self.model(model)).parameters))

    def rehearse(self) -> list[str]:
        return []

    def compiled_parts(self) -> list[Compiled]:
        example, steps = np.ones((3, 2)), np.ones(2, dtype=bool)
        posed = (
            pose(example, steps, self.model(model), loss, (1, 1)) for model in self.models for loss in self.methods
        )
        return [part for each in posed for part in each.compiled_parts]

    def contents(self) -> Layout:
        fits = (*_SERIES, "fit_method", "model")
        return Layout(
            labels={
                "scenario": [cell.label for cell in self.cells],
                "truth": list(self.truths),
                "replicate": range(self.replicates),
                "sample": range(max(cell.conditions.samples for cell in self.cells)),
                "species": SPECIES,
                "fit_method": self.methods,
                "model": self.models,
                "parameter": self.parameter_names,
            },
            variables={
                "observed": Variable((*_SERIES, "sample", "species"), "observed abundance"),
                "predictable": Variable((*_SERIES, "sample"), "whether the step from this sample was fitted", "bool"),
                "restocked": Variable(_SERIES, "steps at which the prey had to be restocked", "int32"),
                "estimates": Variable((*fits, "parameter"), "fitted parameters"),
                "loss": Variable(fits, "what the method minimised"),
                "residual_sd": Variable(fits, "root of the squared errors over their degrees of freedom"),
                "fit_status": Variable(fits, "how the fit ended", "int8", {"flag_meanings": " ".join(STATUS_NAMES)}),
                "slice_optimum": Variable(
                    (*_SERIES, "fit_method", "parameter"), "best multiple of a true parameter, with the others true"
                ),
            },
            chunks={"scenario": 1, "truth": 1},
        )

    def jobs(self) -> dict[str, Work]:
        return {
            f"{cell.label}/{name}": partial(self._replicates, scenario, truth)
            for scenario, cell in enumerate(self.cells)
            for truth, name in enumerate(self.truths)
        }

    def _replicates(self, scenario: int, truth: int) -> list[Record | Failure]:
        at = {"scenario": scenario, "truth": truth}
        cell, name = self.cells[scenario], list(self.truths)[truth]
        return [record for each in range(self.replicates) for record in self._one(cell, name, at | {"replicate": each})]

    def _one(self, cell: Scenario, name: str, at: dict[str, int]) -> list[Record | Failure]:
        truth, conditions, rng = (
            self.truths[name],
            cell.conditions,
            rng_for(self.seed, "series", cell.label, name, at["replicate"]),
        )
        start = {key: truth.parameters[key] * cell.start for key in ("N0", "P0")}
        shocks = rng.normal(0, self.process_sd, (conditions.samples - 1, 2))
        treatment = (truth.presses, truth.restock) if conditions.manipulated else ((), None)
        run = iterate(self.model(name), truth.parameters | start, shocks, *treatment)
        observed = run.abundances * np.exp(rng.normal(0, conditions.observation_sd, run.abundances.shape))
        series = {"observed": observed, "predictable": run.predictable, "restocked": run.restocked}
        records: list[Record | Failure] = [Record(at, series)]
        if np.isnan(observed).any() or run.predictable.sum() < _LEAST_STEPS:
            return [
                *records,
                Record(at, {"fit_status": np.full((len(self.methods), len(self.models)), Status.EXTINCT.code)}),
            ]
        for method, loss in enumerate(self.methods):
            for index, model in enumerate(self.models):
                posed = partial(pose, observed, run.predictable, self.model(model), loss, conditions.observation_sd)
                values = attempt(partial(self._fit, posed, truth if model == name else None), f"{model} by {loss}")
                here = at | {"fit_method": method, "model": index}
                if isinstance(values, Failure):
                    records += [values, Record(here, {"fit_status": Status.CRASHED.code})]
                else:
                    records.append(Record(here, values))
        return records

    def _fit(self, posed: Callable[[], Difference], own_truth: Truth | None) -> dict[str, Any]:
        regression = posed()
        fit = regression.fit(rng_for(self.seed, "fit", regression.model.name))
        values = {
            "estimates": in_order(fit.parameters, self.parameter_names),
            "loss": fit.loss,
            "residual_sd": fit.residual_sd,
            "fit_status": fit.status.code,
        }
        if own_truth:
            curves = slices(regression, own_truth)
            best = {key: FACTORS[np.fmin(each, np.inf).argmin()] for key, each in curves.items()}
            values["slice_optimum"] = in_order(best, self.parameter_names)
        return values

    def report(self, results: "xr.Dataset", page: "Page") -> Summary:
        from simstudy.studies.difference.simulated_report import write_report  # workers need no plotting

        return write_report(self, results, page)


def slices(regression: Difference, truth: Truth) -> dict[str, Floats]:
    """The loss at FACTORS times each true parameter, with the others at theirs. It feeds into no fit."""
    box = regression.box.plain(0)
    centre, regression = box.coordinates(truth.parameters), replace(regression, box=box)
    return {
        name: regression.losses(centre + np.outer(np.log(FACTORS) if is_log else (FACTORS - 1) * value, direction))
        for name, value, is_log, direction in zip(
            box.names, centre, box.axes[:, IS_LOG], np.eye(len(centre)), strict=True
        )
    }
