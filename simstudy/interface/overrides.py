"""From Python's values to a checked command of any kind."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simstudy.commands.dispatch import checked
from simstudy.config.compose import from_values
from simstudy.errors import InputError
from simstudy.inference.fit import Fit
from simstudy.keys.base import Command
from simstudy.keys.from_python import for_python, plain_values
from simstudy.keys.function_files import with_functions, without_functions
from simstudy.keys.model_files import with_definitions
from simstudy.models.library import named

_USUAL_RIVALS = ("holling2", "ratio2")


def command_for(experiment: str, overrides: Mapping[str, Any], config_dir: Path | None = None) -> Command:
    given, functions = without_functions(overrides)
    pilot = given.pop("pilot", None)
    if pilot is not None:
        given, pilot = _with_pilot(given, pilot)
    values, definitions = plain_values(given)
    config = for_python(from_values(experiment, _escaped(values), config_dir), values, definitions)
    config = with_functions(with_definitions(config, config_dir), config_dir, functions)
    return checked(config | {"pilot": pilot} if pilot else config)


def _with_pilot(given: dict[str, Any], pilot: Any) -> tuple[dict[str, Any], list[Fit]]:
    """The fits' models are the truths. Several are the rivals too, and their way of being fitted is the plan's."""
    fits = list(pilot.values() if isinstance(pilot, Mapping) else pilot if isinstance(pilot, list | tuple) else [pilot])
    if not (fits and all(isinstance(each, Fit) for each in fits)):
        raise InputError("pilot: give what simstudy.fit returns, or a list of such fits; a file goes under data.path")
    problems = [each._posed for each in fits]
    models = [each.model for each in problems]
    is_usual = len(models) == 1 and models[0] in map(named, _USUAL_RIVALS)
    implied = {
        "design.truths": models,
        "design.counted": models[0].species,
        "fit.varying": problems[0].assumptions.varying,
    }
    return implied | ({} if is_usual else {"models": models}) | given, fits


def _escaped(value: Any) -> Any:
    """Hydra would take ${name} for the value of another key."""
    if isinstance(value, dict):
        return {key: _escaped(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_escaped, value))
    return value.replace("${", "\\${") if isinstance(value, str) else value
