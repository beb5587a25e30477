"""Put a config together, from a command line or from Python."""

import argparse
import io
import os
import pickle
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, cast
from unittest.mock import patch

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simstudy.config import typed_text
from simstudy.config.arguments import config_dir, normalise, warn_of_shadowing
from simstudy.config.help import of_experiment, overview
from simstudy.errors import InputError, suggest
from simstudy.execution.run_folder import new_folder
from simstudy.util.folders import CONF, user_path
from simstudy.util.progress import tell
from simstudy.util.yaml_limits import checked_yaml

_GROUPS = ("study", "cluster", "noise", "sampling")
_HELP = {"-h", "--help"}


def from_arguments(arguments: list[str]) -> list[dict[str, Any]]:
    """The resolved config of each run. There is none after --help or --cfg."""
    configs: list[DictConfig] = []

    def collect(config: DictConfig) -> None:
        if HydraConfig.get().mode == RunMode.MULTIRUN:
            config.output = HydraConfig.get().runtime.output_dir
        configs.append(config)

    if _HELP & set(arguments):
        tell(*_help(arguments))
        return []
    OmegaConf.register_new_resolver("sweep_folder", cache(_sweep_folder), replace=True)
    warn_of_shadowing(config_dir(arguments))
    with (
        _explained(),
        patch.object(sys, "argv", ["simstudy", *normalise(arguments)]),
        patch.dict(os.environ, HYDRA_FULL_ERROR="1"),  # Hydra then raises its errors, and prints none
        # From Python 3.14, argparse rejects one of Hydra 1.3's help texts.
        patch.object(argparse.ArgumentParser, "_check_help", lambda *_: None, create=True),
    ):
        hydra.main(config_path=str(CONF), config_name="config", version_base="1.3")(collect)()
        return list(map(_resolved, configs))


def from_values(experiment: str, values: Mapping[str, Any], folder: Path | None = None) -> dict[str, Any]:
    """`values` are plain data by dotted keys, and never pass through Hydra's grammar. `folder` is a --config-dir."""
    choices = {key: value for key, value in values.items() if key in _GROUPS and isinstance(value, str)}
    overrides = [f"{key}={typed_text.quote(value)}" for key, value in {"+experiment": experiment, **choices}.items()]
    with _explained():
        config = _composed(overrides, folder)
        for key, value in values.items():
            if key not in choices:
                OmegaConf.update(config, key, value, force_add=True)
        return _resolved(config)


def described(overrides: list[str], folder: Path | None = None) -> tuple[dict[str, Any], dict[str, str]]:
    """The config, and the file that was chosen in each folder of conf/."""
    with _explained():
        config = _composed(overrides, folder, return_hydra_config=True)
        choices = dict(config.hydra.runtime.choices)
        return _resolved(OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])), choices


def _help(arguments: list[str]) -> Iterator[str]:
    chosen = [each for each in arguments if each.lstrip("+").partition("=")[0] in ("experiment", *_GROUPS)]
    if not any(each.lstrip("+").startswith("experiment=") for each in chosen):
        return overview()
    return of_experiment(*described(normalise(chosen), config_dir(arguments)))


def _composed(overrides: list[str], folder: Path | None, **options: Any) -> DictConfig:
    if folder:
        warn_of_shadowing(folder)
        overrides = [*overrides, f"hydra.searchpath=[{typed_text.quote(f'file://{folder.absolute()}')}]"]
    with _hydra_to_ourselves(), hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        return hydra.compose("config", overrides, **options)


@contextmanager
def _hydra_to_ourselves() -> Iterator[None]:
    """The caller may be a Hydra application itself. Its search path, version base and job name must come through."""
    kinds = (GlobalHydra, VersionBase, JobRuntime)
    instances = Singleton._instances
    callers: dict[type, Any] = {kind: instances.pop(kind) for kind in kinds if kind in instances}
    try:
        yield
    finally:
        for kind in kinds:
            Singleton._instances.pop(kind, None)
        Singleton._instances.update(callers)


def _resolved(config: DictConfig) -> dict[str, Any]:
    if isinstance(config.get("experiment"), DictConfig):  # where Hydra puts the keys of a file without that line
        raise InputError('experiment: its file lacks a first line that reads "# @package _global_"; add it')
    return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with patch.object(OmegaConf, "load", _load_within_limits):
            yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(_one_line(error)) from None


def _load_within_limits(file: Any, load: Any = OmegaConf.load) -> Any:
    path = Path(getattr(file, "name", "")) if isinstance(file, io.IOBase) else Path(file)
    if path.is_relative_to(CONF):
        return pickle.loads(_own_file(path, load))
    if path.is_file():
        checked_yaml(path)
    return load(file)


@cache
def _own_file(path: Path, load: Any) -> bytes:
    """Hydra reads each twice for one command, and changes what it gets. A pickle is the quickest copy."""
    return pickle.dumps(load(path))


def _one_line(error: Exception) -> str:
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        return f"{group}: there is none called {name!r}; {suggest(name, error.options)}"
    if isinstance(error, OmegaConfBaseException) and error.full_key:
        return f"{error.full_key}: {str(error).splitlines()[0]}; give it a value"
    if isinstance(error.__cause__, InputError):
        return str(error.__cause__)
    return re.sub(r"\s+", " ", f"{error} {error.__cause__ or ''}").strip() + " (--help shows how to set keys)"


def _sweep_folder(output: str | None, name: str) -> str:
    return str(user_path(output) if output else new_folder(f"{name}-multirun"))
