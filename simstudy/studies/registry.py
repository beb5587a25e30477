"""The kinds of study, and the parts that each has."""

from collections.abc import Iterator
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, Protocol

from simstudy.execution.store import Layout
from simstudy.keys.base import Study
from simstudy.native.jit import Buildable
from simstudy.studies.base import Task

if TYPE_CHECKING:
    import numpy as np

STUDIES = (
    *("identification", "design", "misspecified", "dynamics"),
    *("analyse", "lake_geneva", "published"),
    *("kill_rates", "gradients", "difference", "difference_field"),
)


class Tasks(Protocol):
    """What a study's tasks.py offers."""

    def rehearse(self, study: Any) -> list[str]:
        """Raise, before any cluster starts, the InputError that tasks would. Return what to tell the user."""

    def layout(self, study: Any) -> Layout:
        """The shape of the store."""

    def compiled_parts(self, study: Any) -> list[Buildable]:
        """The compiled code that the tasks need, so that it is built before workers race for it."""

    def tasks(self, study: Any, done: "np.ndarray") -> Iterator[Task]:
        """The work that is left, given which entries of the store's `status` are done."""


def part_of(kind: str, part: Literal["config", "tasks", "tables", "page"]) -> Any:
    """Each is imported when it is needed: a worker needs no plotting, and one study none of the others."""
    return import_module(f"simstudy.studies.{kind}.{part}")


def checked_study(config: dict[str, Any]) -> Study:
    return part_of(config["study"], "config").Config.checked(config)
