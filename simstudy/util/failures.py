"""A failure as data, so that one piece of work that raises does not take the others with it."""

import json
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from simstudy.errors import InputError, RunStopped

FAILURES = "failures.jsonl"
Result = TypeVar("Result")


@dataclass(frozen=True)
class Failure:
    cause: str
    details: str = ""
    task: str = ""
    """What failed, if that was only a part of a task."""


def attempt(work: Callable[[], Result], part: str = "") -> Result | Failure:
    try:
        return work()
    except RunStopped:  # by the workers to which this work had handed its jobs
        raise
    except InputError as error:
        return Failure(str(error), task=part)
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc(), part)


def log_failure(folder: Path, failure: Failure) -> None:
    with (folder / FAILURES).open("a", encoding="utf-8") as file:
        file.write(json.dumps({"task": failure.task, "cause": failure.cause, "details": failure.details}) + "\n")


def logged_failures(folder: Path) -> list[Failure]:
    if not (folder / FAILURES).exists():
        return []
    *lines, _ = (folder / FAILURES).read_text(encoding="utf-8").split("\n")  # a kill can cut the last line short
    return [Failure(**json.loads(line)) for line in lines]
