"""One job for each scenario and truth."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from simstudy.execution.store import Layout, Record, Variable
from simstudy.experiment.series import SPECIES
from simstudy.fitting.status import Status
from simstudy.native.jit import Buildable
from simstudy.papers.difference.questions import FACTORS, slices
from simstudy.papers.difference.regression import Difference, pose
from simstudy.papers.difference.simulation import iterate
from simstudy.studies.base import Task, Work
from simstudy.studies.difference.config import LEAST_STEPS, Config, Scenario, Truth
from simstudy.studies.records.fits import STATUS_NAMES, in_order
from simstudy.studies.shared.jobs import jobs_left, with_jobs
from simstudy.util.failures import Failure, attempt
from simstudy.util.seeds import rng_for

_SERIES = ("scenario", "truth", "replicate")


def rehearse(study: Config) -> list[str]:
    return []


def compiled_parts(study: Config) -> list[Buildable]:
    example = np.ones((3, 2))
    steps = np.ones(2, dtype=bool)
    posed = (pose(example, steps, study.model(model), loss, (1, 1)) for model in study.models for loss in study.methods)
    return [part for each in posed for part in each.compiled_parts]


def layout(study: Config) -> Layout:
    fits = (*_SERIES, "fit_method", "model")
    contents = Layout(
        labels={
            "scenario": [cell.label for cell in study.cells],
            "truth": list(study.truths),
            "replicate": range(study.replicates),
            "sample": range(max(cell.conditions.samples for cell in study.cells)),
            "species": SPECIES,
            "fit_method": study.methods,
            "model": study.models,
            "parameter": study.parameter_names,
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
    if study.simplex_tolerances:
        by_simplex = (*_SERIES, "model", "tolerance")
        variables = {
            "simplex_loss": Variable(by_simplex, "the paper's loss, where a single simplex stopped"),
            "simplex_residual_sd": Variable(by_simplex, "the residual SD there"),
        }
        labels = {**contents.labels, "tolerance": study.simplex_tolerances}
        contents = replace(contents, labels=labels, variables={**contents.variables, **variables})
    return with_jobs(contents, _jobs(study))


def tasks(study: Config, done: np.ndarray) -> Iterator[Task]:
    return jobs_left(_jobs(study), done)


def _jobs(study: Config) -> dict[str, Work]:
    return {
        f"{cell.label}/{name}": partial(_replicates, study, scenario, truth)
        for scenario, cell in enumerate(study.cells)
        for truth, name in enumerate(study.truths)
    }


def _replicates(study: Config, scenario: int, truth: int) -> list[Record | Failure]:
    at = {"scenario": scenario, "truth": truth}
    cell = study.cells[scenario]
    name = list(study.truths)[truth]
    return [record for each in range(study.replicates) for record in _one(study, cell, name, at | {"replicate": each})]


def _one(study: Config, cell: Scenario, name: str, at: dict[str, int]) -> list[Record | Failure]:
    truth = study.truths[name]
    conditions = cell.conditions
    rng = rng_for(study.seed, "series", cell.label, name, at["replicate"])
    start = {key: truth.parameters[key] * cell.start for key in ("N0", "P0")}
    shocks = rng.normal(0, study.process_sd, (conditions.samples - 1, 2))
    treatment = (truth.presses, truth.restock) if conditions.manipulated else ((), None)
    run = iterate(study.model(name), truth.parameters | start, shocks, *treatment)
    observed = run.abundances * np.exp(rng.normal(0, conditions.observation_sd, run.abundances.shape))
    series = {"observed": observed, "predictable": run.predictable, "restocked": run.restocked}
    records: list[Record | Failure] = [Record(at, series)]
    if np.isnan(observed).any() or run.predictable.sum() < LEAST_STEPS:
        return [
            *records,
            Record(at, {"fit_status": np.full((len(study.methods), len(study.models)), Status.EXTINCT.code)}),
        ]
    for method, loss in enumerate(study.methods):
        for index, model in enumerate(study.models):
            posed = partial(pose, observed, run.predictable, study.model(model), loss, conditions.observation_sd)
            start_of_simplex = (
                study.simplex_start(model) if cell.is_as_in_the_paper and loss == study.papers_loss else None
            )
            work = partial(_fit, study, posed, truth if model == name else None, start_of_simplex)
            values = attempt(work, f"{model} by {loss}")
            here = at | {"fit_method": method, "model": index}
            if isinstance(values, Failure):
                records += [values, Record(here, {"fit_status": Status.CRASHED.code})]
            else:
                records.append(Record(here, values))
    return records


def _fit(
    study: Config, posed: Callable[[], Difference], own_truth: Truth | None, start_of_simplex: dict[str, float] | None
) -> dict[str, Any]:
    regression = posed()
    fit = regression.fit(rng_for(study.seed, "fit", regression.model.name))
    values: dict[str, Any] = {
        "estimates": in_order(fit.parameters, study.parameter_names),
        "loss": fit.loss,
        "residual_sd": fit.residual_sd,
        "fit_status": fit.status.code,
    }
    if start_of_simplex and study.simplex_tolerances:
        endings = [regression.by_simplex(start_of_simplex, each) for each in study.simplex_tolerances]
        values |= {f"simplex_{name}": [getattr(each, name) for each in endings] for name in ("loss", "residual_sd")}
    if own_truth:
        curves = slices(regression, own_truth.parameters)
        best = {key: FACTORS[np.fmin(each, np.inf).argmin()] for key, each in curves.items()}
        values["slice_optimum"] = in_order(best, study.parameter_names)
    return values
