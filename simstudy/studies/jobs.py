"""A study that is a list of named jobs. One that fails in part keeps the rest, and is tried again."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from simstudy.execution.failures import Failure
from simstudy.execution.store import DONE, Layout, Record, Variable
from simstudy.fitting.status import Status
from simstudy.settings import settings
from simstudy.studies.base import Study

Work = Callable[[], Sequence[Record | Failure]]


@dataclass(frozen=True)
class Job:
    label: str
    fits: list[dict[str, int]]
    work: Work

    def __call__(self) -> list[Record | Failure]:
        outcomes = self.work()
        status = Status.CRASHED if any(isinstance(each, Failure) for each in outcomes) else Status.OK
        return [*outcomes, Record(self.fits[0], {DONE: status.code})]


@settings
class JobStudy(Study, ABC):
    unit: ClassVar[str] = "jobs"

    @abstractmethod
    def jobs(self) -> dict[str, Work]:
        """By their labels. They are sent to workers, so they must need no file."""

    @abstractmethod
    def contents(self) -> Layout:
        """What the jobs write."""

    def layout(self) -> Layout:
        contents = self.contents()
        done = {DONE: Variable(("job",), "1 when the job is done", "int8")}
        return replace(
            contents, labels={**contents.labels, "job": list(self.jobs())}, variables={**contents.variables, **done}
        )

    def tasks(self, done: np.ndarray) -> Iterator[Job]:
        return (Job(label, [{"job": at}], work) for at, (label, work) in enumerate(self.jobs().items()) if not done[at])
