"""Smooth over the parts of Hydra's command line that trip users."""

import argparse
import math
import re
from contextlib import suppress
from itertools import accumulate, islice
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from simstudy.config import typed_text
from simstudy.errors import InputError
from simstudy.util.folders import CONF
from simstudy.util.progress import warn
from simstudy.util.yaml_limits import MOST_DEPTH

_OVERRIDE = re.compile(r"\+{0,2}(?P<key>[A-Za-z_][\w.]*)=(?P<value>.*)", re.DOTALL)
MOST_RUNS = 1000


def is_sweep(arguments: list[str]) -> bool:
    return bool({"-m", "--multirun", "hydra.mode=MULTIRUN"} & set(arguments))


def normalise(arguments: list[str]) -> list[str]:
    """Let every key be set with or without `+`. The schema then judges them all, and says more than Hydra."""
    for argument in arguments:
        if max(accumulate((sign in "([{") - (sign in ")]}") for sign in argument), default=0) > MOST_DEPTH:
            key = argument.partition("=")[0][:40]
            raise InputError(f"{key}: its value is nested deeper than the limit of {MOST_DEPTH} levels; flatten it")
    overrides = [each for argument in arguments for each in _normalised(argument, is_sweep(arguments))]
    if math.prod(_count_runs(each) for each in overrides if "=" in each) > MOST_RUNS:
        raise InputError(f"-m: the values make more than the limit of {MOST_RUNS:,} runs; give fewer, or use lists")
    return overrides


def _normalised(argument: str, sweeps: bool) -> list[str]:
    match = _OVERRIDE.fullmatch(argument)
    if not match or match["key"].startswith("hydra."):
        return [argument]
    key, value = match["key"], match["value"]
    if key.count(".") > MOST_DEPTH:
        raise InputError(f"{key[:40]}...: the key is nested deeper than the limit of {MOST_DEPTH} levels; check it")
    if key == "model":  # conf/model is a library to list from, not a group to pick one of
        key = "models"
    if (
        key in ("data", "data.counted", "data.absent")
        and re.fullmatch(r"\{.+\}", value)
        and len(typed_text.split(value)) == 1
    ):
        entries = (entry.partition(":") for entry in typed_text.split(value[1:-1]))
        return [
            each for name, _, inner in entries for each in _normalised(f"{key}.{name.strip()}={inner.strip()}", False)
        ]
    if key == "experiment":
        return [f"+{key}={value if typed_text.parses(value) else typed_text.quote(value)}"]
    if (CONF / key).is_dir():
        return [f"{key}={value}"]
    if typed_text.holds_text(key):
        value = typed_text.protected(key, value, sweeps)
    elif not typed_text.parses(value):
        value = typed_text.quote(value)  # a formula, say
    return [f"++{key}={value}"]


def _count_runs(override: str) -> int:
    with suppress(HydraException):
        parsed = OverridesParser.create().parse_override(override)
        if parsed.is_range_sweep() or parsed.is_choice_sweep():
            return sum(1 for _ in islice(parsed.sweep_iterator(), MOST_RUNS + 1))
    return 1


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
            warn(f"simstudy: {file} is ignored, because a built-in config has its name; rename it")
