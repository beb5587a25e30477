"""From Python's values to a checked command."""

import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.bayes.distributions import as_text
from simstudy.commands.dispatch import checked
from simstudy.config.compose import from_values
from simstudy.config.model_files import with_definitions
from simstudy.errors import InputError
from simstudy.experiment.series import Manipulation
from simstudy.models.library import named
from simstudy.models.model import Model
from simstudy.models.terms import built_in
from simstudy.studies.base import Command
from simstudy.util.settings import MOST_LISTED


def command_for(experiment: str, overrides: Mapping[str, Any], config_dir: Path | None = None) -> Command:
    definitions: dict[str, Any] = {}
    values = {"models" if key == "model" else key: _plain(key, value, definitions) for key, value in overrides.items()}
    config = from_values(experiment, values, config_dir)
    config["definitions"] = (config.get("definitions") or {}) | definitions
    # Dask's local workers would import the caller's script, and so need a __main__ guard.
    if config.get("cluster", {}).get("kind") == "local" and overrides.get("cluster") != "local":
        config["cluster"]["kind"] = "pool"
    return checked(with_definitions(config, config_dir))


def _plain(key: str, value: Any, definitions: dict[str, Any]) -> Any:
    """As YAML would hold it. A model of the user's becomes its name, and goes into `definitions`."""
    if isinstance(value, Model):
        is_built_in = value.name in built_in() and value == named(value.name)
        if not is_built_in and definitions.setdefault(value.name, value.definition) != value.definition:
            raise InputError(f"{key}: two models are called {value.name}; rename one")
        value = value.name
    if isinstance(value, str | os.PathLike):
        return os.fspath(value).replace("${", "\\${")
    if isinstance(value, Mapping | Manipulation):
        items = value.items() if isinstance(value, Mapping) else vars(value).items()
        return {name: _plain(key, each, definitions) for name, each in items}
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(key, each, definitions) for each in value[: MOST_LISTED + 1]]  # one more is refused
    if hasattr(value, "dist"):  # one of SciPy's
        return as_text(value)
    if value is None or isinstance(value, Real):
        return value
    raise InputError(f"{key}: a {type(value).__name__} will not do; give numbers, text, lists, or the path of a file")
