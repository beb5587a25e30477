"""Show a model as simstudy understands it, with what data can say of it, and try a user's methods on it."""

import cmath
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import field, replace
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from simstudy.commands.method_trial import tried
from simstudy.errors import InputError, suggest
from simstudy.execution.own_code.function import TIME_LIMIT, OwnFunction
from simstudy.execution.run_folder import empty_folder
from simstudy.inference.structure.answer import identifiable
from simstudy.keys.base import Command
from simstudy.models.dynamics import TIME
from simstudy.models.model import Model
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.equilibria import KINDS, Equilibrium, all_equilibria, kinds, prey_alone
from simstudy.models.solutions.paths import turning_negative
from simstudy.models.solutions.regimes import regime
from simstudy.models.system import System
from simstudy.models.units import input_scales
from simstudy.plots.dynamics_figures import Example, course_and_plane, state_courses
from simstudy.simulation.sampling import rules_of
from simstudy.simulation.world import World
from simstudy.studies.base import Summary
from simstudy.studies.page import Page, Report
from simstudy.util import wording
from simstudy.util.answers import Answer
from simstudy.util.arrays import Floats
from simstudy.util.folders import user_path
from simstudy.util.progress import progress
from simstudy.util.settings import NoneOrSeveral, Positive, Several, settings

_USUAL_DURATION = 40.0
_COLUMNS = ["Parameter", "Example", "From", "To"]


@settings
class Config(Command):
    """See conf/study/check.yaml."""

    models: Several[str] | None
    parameters: dict[str, float]
    duration: Positive | None
    counted: Several[str] | None = None
    methods: NoneOrSeveral[str] = ()
    time_limit: Positive | None = TIME_LIMIT
    functions: dict[str, OwnFunction] = field(default_factory=dict)


def execute(config: Config) -> Report:
    if config.methods and not config.models:
        config = replace(config, models=("holling2", "ratio2"))
    if not config.models:
        raise InputError("models: there is nothing to check; name a model or its file, as in models=mine.yaml")
    config.check_models("models", config.models, only_plain=False)
    models = [
        model.knowing(name for name in model.likely_covariates if name not in config.parameters)
        for model in config.systems_named(config.models)
    ]
    names = list(dict.fromkeys(name for model in models for name in (*model.parameters, *model.starts)))
    for name, value in config.parameters.items():
        if name not in names:
            raise InputError(f"parameters.{name}: there is no such parameter; {suggest(name, names)}")
        if any(
            name in model.starts and (value < 0 or (value == 0 and model.mortal[model.starts.index(name)]))
            for model in models
        ):
            raise InputError(f"parameters.{name}: a species starts at {value:g}; give a positive value")
    with progress("Compiling the model and looking for an example"):
        worlds = {model: _example(config, model) for model in models if not model.covariates}
        structures = [identifiable(model, config.counted) for model in models]
    with progress("Trying the methods"):
        trials = tried(config.methods, config.functions, [world for world, _ in worlds.values()], config.time_limit)
    run = {"config": config.as_dict(), "versions": {"simstudy": version("simstudy")}}
    page = Page(empty_folder(user_path(config.output) if config.output else None, config.name), run)
    sections = [
        _section(*worlds[model], f"example_{index}", page) if model in worlds else _without_example(model)
        for index, model in enumerate(models, 1)
    ]
    for section, structure in zip(sections, structures, strict=True):
        counted = wording.listing(structure.model.species)
        section["notes"].append(structure.advice or f"Enough readings of {counted} can determine all its parameters.")
    table = pd.concat(each["parameters"].assign(Model=each["model"].name) for each in sections)
    page.save_tables({"parameters": table})
    headline = " ".join([*trials[:1], *map(_in_words, models)])
    page.write(
        __file__,
        Answer(headline, [*trials[1:], *(sections[0]["notes"] if len(models) == 1 else ())]),
        sections=sections,
    )
    notes = trials[1:] + [line for each in sections for line in (f"{each['model'].name}:", *_indented(each))]
    shown = table.drop(columns="Model") if len(models) == 1 else table
    return Report.of(Summary("Parameters, and their bounds in a fit", shown, Answer(headline, notes)), page)


def _in_words(model: System) -> str:
    if not isinstance(model, Model):
        hidden = f", and leaves {wording.listing(model.hidden_states)} hidden" if model.hidden_states else ""
        parameters, species = wording.listing(model.parameters), wording.listing(model.species)
        return f"{model.name} can be fitted. Its parameters are {parameters}. It reads {species}{hidden}."
    intake = "depends" if model.is_predator_dependent else "does not depend"
    return (
        f"{model.name} can be fitted. Its parameters are {wording.listing(model.parameters)}, and what each predator "
        f"eats {intake} on the number of predators."
    )


def _example(config: Config, model: System) -> tuple[World, str]:
    """The user's parameters, with the rest from the first regime that the model has."""
    names = model.parameters + model.starts
    values = _middle(model)
    duration = _USUAL_DURATION
    origin = f"no regime in which {wording.all_species(model.species)} last was found"
    if set(model.parameters) <= set(config.parameters):
        origin = "yours"
    elif drawn := next(_drawn(model), None):
        values = drawn[0].parameters
        duration = 2 * drawn[0].duration
        origin = f"drawn by sampling={drawn[1]}"
    values = {name: config.parameters.get(name, values[name]) for name in names}
    return World(model, values, config.duration or duration, model.nominal_state), origin


def _drawn(model: System) -> Iterator[tuple[World, str]]:
    is_classic = isinstance(model, Model) and model.is_plain
    for name in ("stable_focus", "limit_cycle", "any") if is_classic else ("persistent",):
        with suppress(InputError):
            yield rules_of(name).world(model, np.random.default_rng(0)), name


def _middle(model: System) -> dict[str, float]:
    scope = (
        dict.fromkeys(model.parameters, 0.0) | model.nominal_scales | dict.fromkeys(input_scales(TIME), _USUAL_DURATION)
    )
    ranges = {name: model.range_of(name, scope) for name in model.parameters}
    middles = {name: (low * high) ** 0.5 if low > 0 else max(low, min(0, high)) for name, (low, high) in ranges.items()}
    return middles | {name: level / 4 for name, level in zip(model.starts, model.nominal_state, strict=True)}


def _section(world: World, origin: str, figure: str, page: Page) -> dict[str, Any]:
    model = world.model
    times = np.arange(int(world.duration) + 1.0) if model.is_map else np.linspace(0, world.duration, 600)
    path = world.smooth_path(times)
    if isinstance(model, Model) and model.is_plain:
        example = Example(model.name, model, world.parameters, times, path)
        page.draw(figure, course_and_plane, example)
        sentences = list(_describe(example))
    else:
        page.draw(figure, state_courses, times, dict(zip(model.states, path.T, strict=True)), model.is_map)
        sentences = list(_describe_system(world, path))
    if np.isnan(path).any():
        end = wording.number(times[np.isnan(path[:, 0]).argmax()])
        cause = turning_negative(model.dynamics, world.parameters, path, Schedule(times))
        sentences.append(
            f"The path cannot be followed to time {end}: {cause or 'a species turns negative, or grows without limit'}."
        )
    parameters = pd.DataFrame(
        [
            (name, wording.number(value), *map(str, model.bounds.get(name, ("", ""))))
            for name, value in world.parameters.items()
        ],
        columns=_COLUMNS,
    )
    notes = [f"Example values: {origin}. Set others with parameters.NAME=VALUE.", *sentences]
    return {"model": model, "parameters": parameters, "notes": notes, "figure": figure}


def _without_example(model: System) -> dict[str, Any]:
    """Its path and equilibria depend on the conditions."""
    rows = [(name, wording.NOTHING, *map(str, edges)) for name, edges in model.bounds.items()]
    notes = [f"Its covariates are {wording.listing(model.covariates)}."]
    notes.append("With covariates it gets no example here; simstudy.simulate makes one.")
    return {"model": model, "parameters": pd.DataFrame(rows, columns=_COLUMNS), "notes": notes, "figure": ""}


def _describe(example: Example) -> Iterator[str]:
    model, parameters, number = example.model, example.parameters, wording.number
    for each in example.equilibria:
        yield _at_rest(model, each, KINDS[kinds(model, model.vector(parameters)[None], each.state)[0]])
    if not example.equilibria:
        yield "No equilibrium with both species was found."
    if levels := prey_alone(model, parameters, float(np.nanmax(example.path[:, 0]))):
        yield f"Without predators, the prey is at rest at N = {wording.listing(map(number, levels))}."
    if not np.isnan(example.path).any():
        yield f"The path's regime: {regime(model, parameters, example.path[0], example.times[-1]).description}."


def _describe_system(world: World, path: Floats) -> Iterator[str]:
    model = world.model
    if model.inputs:
        return
    levels = np.fmax(np.nanmax(path[:, : len(model.species)], axis=0) / 2, 1e-9)
    found = all_equilibria(model, world.parameters, levels.tolist())
    yield from (_at_rest(model, each, each.kind) for each in found)
    if not found:
        yield f"No equilibrium with {wording.all_species(model.species)} was found."


def _at_rest(model: System, rest: Equilibrium, kind: str) -> str:
    number = wording.number
    place = ", ".join(f"{state} = {number(level)}" for state, level in zip(model.states, rest.state, strict=False))
    value = cmath.exp(rest.eigenvalue) if model.is_map else rest.eigenvalue
    swing = f" ± {number(abs(value.imag))}i" if abs(value.imag) > 1e-12 * abs(value) else ""
    return (
        f"Equilibrium at {place}: {kind}, {'multiplier' if model.is_map else 'eigenvalue'} {number(value.real)}{swing}."
    )


def _indented(section: dict[str, Any]) -> list[str]:
    return [f"  {line}" for line in (*section["model"].equations, *section["notes"])]
