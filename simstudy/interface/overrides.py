"""From Python's values to a checked command of any kind."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simstudy.commands.dispatch import checked
from simstudy.config.compose import from_values
from simstudy.keys.base import Command
from simstudy.keys.from_python import for_python, plain_values
from simstudy.keys.model_files import with_definitions


def command_for(experiment: str, overrides: Mapping[str, Any], config_dir: Path | None = None) -> Command:
    values, definitions = plain_values(overrides)
    config = from_values(experiment, _escaped(values), config_dir)
    return checked(with_definitions(for_python(config, values, definitions), config_dir))


def _escaped(value: Any) -> Any:
    """Hydra would take ${name} for the value of another key."""
    if isinstance(value, dict):
        return {key: _escaped(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_escaped, value))
    return value.replace("${", "\\${") if isinstance(value, str) else value
