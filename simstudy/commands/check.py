"""Show a model as simstudy understands it: its equations, bounds, equilibria and an example path."""

from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from simstudy.errors import InputError, suggest
from simstudy.execution.run_folder import empty_folder
from simstudy.keys.base import Command
from simstudy.models.equilibria import KINDS, kinds, prey_alone
from simstudy.models.model import INITIAL_STATE, NOMINAL_SCALES, Model
from simstudy.models.regimes import regime
from simstudy.plots.dynamics_figures import Example, course_and_plane
from simstudy.simulation.proposals import NOMINAL_STATE
from simstudy.simulation.sampling import rules_of
from simstudy.simulation.world import World
from simstudy.studies.base import Summary
from simstudy.studies.page import Page, Report
from simstudy.util import wording
from simstudy.util.answers import Answer
from simstudy.util.folders import user_path
from simstudy.util.progress import progress
from simstudy.util.settings import Positive, Several, settings

_USUAL_DURATION = 40.0
_COLUMNS = ["Parameter", "Example", "From", "To"]


@settings
class Config(Command):
    """See conf/study/check.yaml."""

    models: Several[str] | None
    parameters: dict[str, float]
    duration: Positive | None


def execute(config: Config) -> Report:
    if not config.models:
        raise InputError("models: there is nothing to check; name a model or its file, as in models=mine.yaml")
    config.check_models("models", config.models, only_plain=False)
    models = [
        model.knowing(name for name in model.likely_covariates if name not in config.parameters)
        for model in config.models_named(config.models)
    ]
    names = [*dict.fromkeys(name for model in models for name in model.parameters), *INITIAL_STATE]
    for name, value in config.parameters.items():
        if name not in names:
            raise InputError(f"parameters.{name}: there is no such parameter; {suggest(name, names)}")
        if name in INITIAL_STATE and value <= 0:
            raise InputError(f"parameters.{name}: a species starts at {value:g}; give a positive value")
    with progress("Compiling the model and looking for an example"):
        worlds = {model: _example(config, model) for model in models if model.is_plain}
    run = {"config": config.as_dict(), "versions": {"simstudy": version("simstudy")}}
    page = Page(empty_folder(user_path(config.output) if config.output else None, config.name), run)
    sections = [
        _section(*worlds[model], f"example_{index}", page) if model in worlds else _without_example(model)
        for index, model in enumerate(models, 1)
    ]
    table = pd.concat(each["parameters"].assign(Model=each["model"].name) for each in sections)
    page.save_tables({"parameters": table})
    headline = " ".join(map(_in_words, models))
    page.write(__file__, Answer(headline, sections[0]["notes"] if len(models) == 1 else ()), sections=sections)
    notes = [line for each in sections for line in (f"{each['model'].name}:", *_indented(each))]
    shown = table.drop(columns="Model") if len(models) == 1 else table
    return Report.of(Summary("Parameters, and their bounds in a fit", shown, Answer(headline, notes)), page)


def _in_words(model: Model) -> str:
    intake = "depends" if model.is_predator_dependent else "does not depend"
    return (
        f"{model.name} can be fitted. Its parameters are {wording.listing(model.parameters)}, and what each predator "
        f"eats {intake} on the number of predators."
    )


def _example(config: Config, model: Model) -> tuple[World, str]:
    """The user's parameters, with the rest from the first regime that the model has."""
    names = model.parameters + INITIAL_STATE
    values = _middle(model)
    duration = _USUAL_DURATION
    origin = "no regime in which both species last was found"
    if set(model.parameters) <= set(config.parameters):
        origin = "yours"
    elif drawn := next(_drawn(model), None):
        values = drawn[0].parameters
        duration = 2 * drawn[0].duration
        origin = f"drawn by sampling={drawn[1]}"
    values = {name: config.parameters.get(name, values[name]) for name in names}
    return World(model, values, config.duration or duration, NOMINAL_STATE), origin


def _drawn(model: Model) -> Iterator[tuple[World, str]]:
    for name in ("stable_focus", "limit_cycle", "any"):
        with suppress(InputError):
            yield rules_of(name).world(model, np.random.default_rng(0)), name


def _middle(model: Model) -> dict[str, float]:
    scope = dict.fromkeys(model.parameters, 0.0) | NOMINAL_SCALES
    ranges = {name: model.range_of(name, scope) for name in model.parameters}
    middles = {name: (low * high) ** 0.5 if low > 0 else max(low, min(0, high)) for name, (low, high) in ranges.items()}
    return middles | {name: level / 4 for name, level in zip(INITIAL_STATE, NOMINAL_STATE, strict=True)}


def _section(world: World, origin: str, figure: str, page: Page) -> dict[str, Any]:
    model = world.model
    times = np.linspace(0, world.duration, 600)
    example = Example(model.name, model, world.parameters, times, world.smooth_path(times))
    page.draw(figure, course_and_plane, example)
    parameters = pd.DataFrame(
        [
            (name, wording.number(value), *map(str, model.bounds.get(name, ("", ""))))
            for name, value in world.parameters.items()
        ],
        columns=_COLUMNS,
    )
    notes = [f"Example values: {origin}. Set others with parameters.NAME=VALUE.", *_describe(example)]
    return {"model": model, "parameters": parameters, "notes": notes, "figure": figure}


def _without_example(model: Model) -> dict[str, Any]:
    """Its path and equilibria depend on more than the two species."""
    rows = [(name, wording.NOTHING, *map(str, edges)) for name, edges in model.bounds.items()]
    notes = [f"Its covariates are {wording.listing(model.covariates)}."] if model.covariates else []
    notes.append("With covariates, t or hidden states it gets no example here; simstudy.simulate makes one.")
    return {"model": model, "parameters": pd.DataFrame(rows, columns=_COLUMNS), "notes": notes, "figure": ""}


def _describe(example: Example) -> Iterator[str]:
    model, parameters, number = example.model, example.parameters, wording.number
    for each in example.equilibria:
        kind = KINDS[kinds(model, model.vector(parameters)[None], (each.prey, each.predator))[0]]
        eigenvalue = number(each.eigenvalue.real) + (
            f" ± {number(each.eigenvalue.imag)}i" if each.eigenvalue.imag else ""
        )
        yield f"Equilibrium at N = {number(each.prey)}, P = {number(each.predator)}: {kind}, eigenvalue {eigenvalue}."
    if not example.equilibria:
        yield "No equilibrium with both species was found."
    if levels := prey_alone(model, parameters, float(np.nanmax(example.path[:, 0]))):
        yield f"Without predators, the prey is at rest at N = {wording.listing(map(number, levels))}."
    if np.isnan(example.path).any():
        end = example.times[np.isnan(example.path[:, 0]).argmax()]
        yield f"The path cannot be followed to time {number(end)}: a species turns negative, or grows without limit."
    else:
        yield f"The path's regime: {regime(model, parameters, example.path[0], example.times[-1]).description}."


def _indented(section: dict[str, Any]) -> list[str]:
    return [f"  {line}" for line in (*section["model"].equations, *section["notes"])]
