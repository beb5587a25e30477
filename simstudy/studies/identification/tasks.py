"""The store of a simulation study, and its tasks. Each draws one parameter set and fits some of its series."""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from simstudy.comparison import strangers
from simstudy.errors import InputError
from simstudy.execution.store import Layout, Record, Variable
from simstudy.fitting.problem import problem
from simstudy.fitting.problem.posing import VERDICT
from simstudy.fitting.registry import get_method
from simstudy.models.interference import with_free_interference
from simstudy.models.kernels import kernel
from simstudy.models.solutions.equilibria import newton
from simstudy.models.solutions.paths import trace
from simstudy.models.system import System
from simstudy.native.jit import Buildable
from simstudy.simulation.given import Given
from simstudy.simulation.jars import run_jar
from simstudy.simulation.noise import Noise
from simstudy.simulation.stepping import births_and_deaths, euler_maruyama
from simstudy.simulation.world import World
from simstudy.studies.base import Task
from simstudy.studies.identification.config import Config
from simstudy.studies.identification.intervals import interval_variables
from simstudy.studies.identification.own_methods import call_variables
from simstudy.studies.identification.replicate import Replicate
from simstudy.studies.identification.verdicts import verdict_variables
from simstudy.studies.records.fits import fit_labels, fit_variables, reading_variables
from simstudy.util.failures import Failure

SERIES_DIMS = ("scenario", "truth", "parameter_set", "replicate")
# Dask spends a few milliseconds on a task, and a parameter set is drawn again in each of its tasks.
_SERIES_PER_TASK = 12
_SERIES_PER_CHUNK = 512


def rehearse(study: Config) -> list[str]:
    for scenario, truth in itertools.product(study.rule_scenarios, study.truths):
        world = study.world(scenario, truth, 0)
        if not isinstance(scenario.rules, Given):
            continue
        for name, (low, high) in study.fit.bounds.items():
            if name in world.parameters and not (low or 0) <= world.parameters[name] <= (high or math.inf):
                raise InputError(
                    f"fit.bounds.{name}: the true value of {truth} lies outside them; "
                    f"lift them with 'fit.bounds.{name}=[null,null]'"
                )
    _check_manipulations(study)
    _check_complications(study)
    _variants(study)
    return [f"Note: {each}" for each in study.doubts_on_structure]


def _check_manipulations(study: Config) -> None:
    """One may miss the shorter designs, but one that misses them all is a mistake."""
    world = study.world(study.scenarios[0], study.truths[0], 0)
    for treatment in dict.fromkeys(scenario.treatment for scenario in study.scenarios):
        cells = (scenario for scenario in study.scenarios if scenario.treatment == treatment)
        if all(len(cell.stage(world)[1].manipulations) < len(treatment) for cell in cells):
            raise InputError("design.manipulations: one comes after the last sample; give an earlier time")


def _check_complications(study: Config) -> None:
    cells = {cell.complication: cell for cell in study.scenarios if cell.added}
    for truth, (name, cell) in itertools.product(study.truths, cells.items()):
        try:
            world, _ = cell.stage(study.world(cell, truth, 0))
            plan, rng = next(iter(cell.plans(world.duration, world.model).values())), np.random.default_rng(0)
            run_jar(cell.in_jar(world, plan, rng), plan, Noise(), study.simulation, rng)
        except InputError as error:
            raise InputError(f"complications.{name}: {error}") from None


def _variants(study: Config) -> list[System]:
    """With the other models that the questions behind a verdict need."""
    if not study.gives_verdicts:
        return []
    procedure = study.procedure(study.seed)
    rivals = procedure.rivals
    models = [variant for each in procedure.explanations_tried for variant in each.suited_variants(rivals)]
    if procedure.asks("interference") and (free := with_free_interference(rivals)):
        models.append(free)
    if procedure.asks("interaction") and 1 < len(study.species) <= strangers.MOST_SPECIES:
        models.append(strangers.system_of(study.species, 0, rivals[0].is_map))
    return models


def layout(study: Config) -> Layout:
    # Scenarios share their parameter sets, unless they differ in the rules or the start.
    are_shared = len({(scenario.rule_label, scenario.start) for scenario in study.scenarios}) == 1
    sets = ("truth", "parameter_set") if are_shared else ("scenario", "truth", "parameter_set")
    methods = (*SERIES_DIMS, "fit_method")
    cells = study.scenarios
    replicates = min(study.design.replicates, _SERIES_PER_CHUNK)
    is_plain = study.is_as_in_the_papers
    numbers = [cell.numbers if is_plain else cell.numbers | cell.further_numbers for cell in cells]
    of_own_rule = {
        "drawn_parameters": Variable((*sets, "parameter"), "parameters that your rule returned"),
        "drawn_duration": Variable(sets, "duration that went with them"),
    }
    return Layout(
        labels={
            "scenario": [scenario.label for scenario in cells],
            "truth": study.truths,
            "parameter_set": range(study.design.parameter_sets),
            "replicate": range(study.design.replicates),
            **fit_labels(study, max(cell.samples * cell.all_jars for cell in cells)),
        },
        coordinates={
            **{
                name: ("scenario", [each.get(name, 0.0) for each in numbers])
                for name in dict.fromkeys(itertools.chain(*numbers))
            },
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
            "died": Variable(SERIES_DIMS, "whether a species was lost from a jar that held both", "bool"),
            **fit_variables(study, *SERIES_DIMS),
            **(verdict_variables(study, SERIES_DIMS) if study.gives_verdicts else {}),
            **(interval_variables(methods) if study.intervals else {}),
            **study.goal.variables(methods),
            **(call_variables(methods) if study.own_methods else {}),
            **(of_own_rule if study.has_own_rule else {}),
            **({} if is_plain else reading_variables(*SERIES_DIMS)),
        },
        # A chunk holds what neighbouring tasks write.
        chunks={
            "truth": 1,
            "parameter_set": math.ceil(_SERIES_PER_CHUNK / (replicates * len(cells))),
            "scenario": math.ceil(_SERIES_PER_CHUNK / replicates),
            "replicate": replicates,
        },
    )


def compiled_parts(study: Config) -> list[Buildable]:
    added = [cell.added for cell in study.scenarios if cell.added]
    truths = study.systems_named(study.truths)
    worlds = dict.fromkeys(
        [
            *(truth.dynamics for truth in truths),
            *(each.for_system(truth).applied_to(truth) for truth in truths for each in added),
        ]
    )
    parts: list[Buildable] = [euler_maruyama, newton, trace, *(kernel(system, "rates") for system in worlds)]
    if any(study.design.volume):
        parts += [births_and_deaths, *(kernel(system.allowing_absence(), "turnover") for system in worlds)]
    fitted = [model.dynamics for model in study.systems_named(study.models)]
    if not study.is_as_in_the_papers:
        fitted += [system.allowing_absence() for system in fitted]
    # Those of a variant with a species absent are left until a jar needs them.
    variants = [model.dynamics for model in _variants(study)]
    if study.has_trials:
        parts += [kernel(system.allowing_trials(), "moments") for system in (*fitted, *variants)]
    parts += problem.compiled_parts(variants, [get_method(VERDICT)]) if variants else []
    return [*parts, *problem.compiled_parts(fitted, study.built_in_methods)]


class _Missing(NamedTuple):
    """One series, and the methods that it still needs; all by position."""

    at: dict[str, int]
    methods: tuple[int, ...]
    is_new: bool
    has_new_set: bool
    """A stored set is not written again, since its last digits may differ on another machine or release."""


def tasks(study: Config, done: np.ndarray) -> Iterator[Task]:
    left = np.asarray(~done.all(axis=-1))
    per_task = math.ceil(_SERIES_PER_TASK / min(each.all_jars for each in study.scenarios))
    per_task = 1 if study.has_slow_series else per_task
    for parameter_set, truth in np.ndindex(study.design.parameter_sets, len(study.truths)):
        missing = []
        for scenario, replicate in np.argwhere(left[:, truth, parameter_set].any(axis=-1)).tolist():
            position = scenario, truth, parameter_set, replicate
            methods = tuple(np.flatnonzero(left[position]).tolist())
            at = dict(zip(SERIES_DIMS, position, strict=True))
            missing.append(_Missing(at, methods, not done[position].any(), not done[position[:-1]].any()))
        for first in range(0, len(missing), per_task):
            share = missing[first : first + per_task]
            entries = [
                at | {"fit_method": method, "model": model}
                for at, methods, *_ in share
                for method, model in itertools.product(methods, range(len(study.models)))
            ]
            label = f"{len(share)} series of {study.truths[truth]}, parameter set {parameter_set}"
            yield Task(label, entries, partial(_simulate_and_fit, study, share))


def _simulate_and_fit(study: Config, share: list[_Missing]) -> list[Record | Failure]:
    records: list[Record | Failure] = []
    worlds: dict[str, World] = {}
    for at, methods, is_new, has_new_set in share:
        scenario = study.scenarios[at["scenario"]]
        parameter_set = at["parameter_set"]
        if scenario.rule_label not in worlds:
            worlds[scenario.rule_label] = study.world(scenario, study.truths[at["truth"]], parameter_set)
        replicate = Replicate(study, scenario, worlds[scenario.rule_label], parameter_set, at["replicate"])
        records += [replicate.record_of_its_set(at)] if has_new_set else []
        records += replicate.records(at, methods, is_new)
    return records
