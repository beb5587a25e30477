"""Smooth over the parts of Hydra's command line that trip users."""

import argparse
import re
import sys
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from simstudy.errors import InputError
from simstudy.folders import CONF

_OVERRIDE = re.compile(r"\+{0,2}(?P<key>[A-Za-z_][\w.]*)=(?P<value>.*)", re.DOTALL)


def normalise(arguments: list[str]) -> list[str]:
    """Let every key be set with or without `+`. The schema then judges them all, and says more than Hydra."""
    return [_normalised(argument) for argument in arguments]


def _normalised(argument: str) -> str:
    match = _OVERRIDE.fullmatch(argument)
    if not match or match["key"].startswith("hydra."):
        return argument
    key, value = match["key"], match["value"]
    if key == "model":  # conf/model is a library to list from, not a group to pick one of
        key = "models"
    if key == "experiment":
        return f"+{key}={value}"
    if (CONF / key).is_dir():
        return f"{key}={value}"
    try:
        OverridesParser.create().parse_override(f"{key}={value}")
    except HydraException:
        # Brackets, accents and the like are common in file and column names, and need quotes in Hydra.
        value = "'" + re.sub(r"(\\*)('|$)", lambda end: end[1] * 2 + ("\\'" if end[2] else ""), value) + "'"
    return f"++{key}={value}"


def config_dir(arguments: list[str]) -> Path | None:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config-dir", "-cd", type=Path)
    return parser.parse_known_args([item for item in arguments if item != "-c"])[0].config_dir


def warn_of_shadowing(folder: Path | None) -> None:
    """Hydra ignores, in silence, a file in --config-dir that is named like a built-in one."""
    if folder is None:
        return
    if not folder.is_dir():
        raise InputError(f"--config-dir: there is no folder {folder}; give the one that holds experiment/")
    for file in sorted(folder.rglob("*.yaml")):
        if (CONF / file.relative_to(folder)).exists():
            print(f"simstudy: {file} is ignored, because a built-in config has its name; rename it", file=sys.stderr)
