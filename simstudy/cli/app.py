"""Run what the arguments ask for, and turn what a user can mend into one line."""

import os
import re
import sys
from functools import cache
from typing import Any

import hydra
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simstudy.cli.arguments import normalise, warn_of_shadowing
from simstudy.cli.schema import check
from simstudy.cli.terminal import show
from simstudy.errors import InputError, suggest
from simstudy.execution.run_folder import new_folder
from simstudy.folders import CONF

BAD_INPUT = 2


def main() -> int:
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises its errors, and prints none
    OmegaConf.register_new_resolver("experiments", _experiments, replace=True)
    OmegaConf.register_new_resolver("sweep_folder", _sweep_folder, replace=True)
    try:
        sys.argv[1:] = normalise(sys.argv[1:])
        warn_of_shadowing(sys.argv[1:])
        hydra.main(config_path=str(CONF), config_name="config", version_base="1.3")(_run)()
    except (InputError, HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        print(f"simstudy: {_one_line(error)}", file=sys.stderr)
        return BAD_INPUT
    return 0


def _run(config: DictConfig) -> None:
    values: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    if HydraConfig.get().mode == RunMode.MULTIRUN:
        values["output"] = HydraConfig.get().runtime.output_dir
    study = check(values)

    from simstudy.studies.runner import run

    show(*run(study))


def _one_line(error: Exception) -> str:
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        return f"{group}: there is none called {name!r}; {suggest(name, error.options)}"
    if isinstance(error, OmegaConfBaseException) and error.full_key:
        return f"{error.full_key}: {str(error).splitlines()[0]}; give it a value"
    if isinstance(error, InputError):
        return " ".join(str(error).splitlines())
    return re.sub(r"\s+", " ", f"{error} {error.__cause__ or ''}").strip() + " (--help shows how to set keys)"


def _experiments() -> str:
    files = sorted((CONF / "experiment").glob("*.yaml"))
    return "\n".join(f"  {file.stem:<14}{yaml.safe_load(file.read_bytes())['description']}" for file in files)


@cache
def _sweep_folder(output: str | None, name: str) -> str:
    return str(output or new_folder(f"{name}-multirun"))
