"""From a resolved config to its report."""

from dataclasses import fields
from importlib import import_module
from typing import TYPE_CHECKING, Any

from simstudy.errors import InputError, suggest
from simstudy.keys.base import Command, Study
from simstudy.studies import runner
from simstudy.studies.registry import STUDIES, part_of

if TYPE_CHECKING:
    from simstudy.studies.page import Report

_COMMANDS = ("check", "report", "replay")


def checked(config: dict[str, Any]) -> Command:
    kind = config.get("study")
    if kind not in STUDIES + _COMMANDS:
        raise InputError(f"study: unknown kind {kind!r}; {suggest(kind, STUDIES + _COMMANDS)}")
    keys = (part_of(kind, "config") if kind in STUDIES else _module(str(kind))).Config
    if config.get("functions") and "functions" not in (each.name for each in fields(keys)):
        raise InputError("methods: your own functions run only in simulation studies and plans, such as high_noise")
    return keys.checked(config)


def execute(command: Command) -> "Report":
    return runner.run(command) if isinstance(command, Study) else _module(command.study).execute(command)


def _module(name: str) -> Any:
    return import_module(f"simstudy.commands.{name}")  # only when needed, as matplotlib is slow to import
