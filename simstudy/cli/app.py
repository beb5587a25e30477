"""Run what the arguments ask for, and turn what a user can mend into one line."""

import argparse
import io
import os
import re
import shlex
import signal
import sys
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast
from unittest.mock import patch

import hydra
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simstudy.cli.arguments import config_dir, is_sweep, normalise, warn_of_shadowing
from simstudy.cli.terminal import show
from simstudy.errors import InputError, RunStopped, suggest
from simstudy.execution.progress import SPELL_OUT, warn
from simstudy.execution.run_folder import new_folder
from simstudy.folders import CONF, user_path
from simstudy.studies.registry import check
from simstudy.yaml_limits import checked_yaml

if TYPE_CHECKING:
    from simstudy.studies.base import Command

INCOMPLETE, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main() -> int:
    status = 0
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)  # a Windows console or pipe may have no Greek letters
    # A queue's time limit sends SIGTERM; it should end a run as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        # Every run of a sweep is checked before the first one starts.
        for command in list(map(_checked, _compose(sys.argv[1:]))):
            from simstudy.studies.runner import execute  # not needed for --help

            summary = execute(command)
            show(summary)
            status = status if summary.complete else INCOMPLETE
    except (InputError, HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        status = _complain(_one_line(error), BAD_INPUT)
    except RunStopped as stop:
        sweep = stop.folder and is_sweep(sys.argv)
        output = shlex.quote(f"output={stop.folder.parent if stop.folder and sweep else stop.folder}")
        saved = "Finished work is saved" if stop.all_saved else "What was written before that is saved"
        message = f"{stop.cause}. {saved}; to resume, run the same command with {output}"
        status = _complain(message, INTERRUPTED if stop.by_user else INCOMPLETE)
    except KeyboardInterrupt:
        status = _complain("interrupted", INTERRUPTED)
    finally:
        signal.signal(signal.SIGTERM, previous)
    return status


def _checked(config: dict[str, Any]) -> "Command":
    from simstudy.cli.model_files import with_definitions  # not needed for --help

    return check(with_definitions(config, config_dir(sys.argv[1:])))


def _complain(message: str, status: int) -> int:
    warn(f"simstudy: {message}")
    return status


def _compose(arguments: list[str]) -> list[dict[str, Any]]:
    """The resolved config of each run. There is none after --help or --cfg."""
    configs: list[DictConfig] = []

    def collect(config: DictConfig) -> None:
        if HydraConfig.get().mode == RunMode.MULTIRUN:
            config.output = HydraConfig.get().runtime.output_dir
        configs.append(config)

    OmegaConf.register_new_resolver("experiments", _experiments, replace=True)
    OmegaConf.register_new_resolver("sweep_folder", cache(_sweep_folder), replace=True)
    warn_of_shadowing(config_dir(arguments))
    with (
        patch.object(sys, "argv", ["simstudy", *normalise(arguments)]),
        patch.dict(os.environ, HYDRA_FULL_ERROR="1"),  # Hydra then raises its errors, and prints none
        patch.object(OmegaConf, "load", _load_within_limits),
        # From Python 3.14, argparse rejects one of Hydra 1.3's help texts.
        patch.object(argparse.ArgumentParser, "_check_help", lambda *_: None, create=True),
    ):
        hydra.main(config_path=str(CONF), config_name="config", version_base="1.3")(collect)()
    return [
        cast(dict[str, Any], OmegaConf.to_container(config, resolve=True, throw_on_missing=True)) for config in configs
    ]


def _load_within_limits(file: Any, load: Any = OmegaConf.load) -> Any:
    path = Path(getattr(file, "name", "")) if isinstance(file, io.IOBase) else Path(file)
    if path.is_file() and not path.is_relative_to(CONF):
        checked_yaml(path)
    return load(file)


def _one_line(error: Exception) -> str:
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        return f"{group}: there is none called {name!r}; {suggest(name, error.options)}"
    if isinstance(error, OmegaConfBaseException) and error.full_key:
        return f"{error.full_key}: {str(error).splitlines()[0]}; give it a value"
    if isinstance(error, InputError):
        return str(error)
    return re.sub(r"\s+", " ", f"{error} {error.__cause__ or ''}").strip() + " (--help shows how to set keys)"


def _experiments() -> str:
    files = sorted((CONF / "experiment").glob("*.yaml"))
    return "\n".join(f"  {file.stem:<17}{yaml.safe_load(file.read_bytes())['description']}" for file in files)


def _sweep_folder(output: str | None, name: str) -> str:
    return str(user_path(output) if output else new_folder(f"{name}-multirun"))
