"""Work that is a list of named jobs, whose `status` has an entry for each job and not for each fit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from simstudy.execution.store import DONE, Layout, Record, Variable
from simstudy.fitting.status import Status
from simstudy.studies.base import Task, Work
from simstudy.util.failures import Failure


def with_jobs(layout: Layout, jobs: Mapping[str, Work]) -> Layout:
    status = Variable(("job",), "1 when the job is done", "int8")
    return replace(layout, labels={**layout.labels, "job": list(jobs)}, variables={**layout.variables, DONE: status})


def jobs_left(jobs: Mapping[str, Work], done: np.ndarray) -> Iterator[Task]:
    for index, (label, work) in enumerate(jobs.items()):
        if not done[index]:
            yield Task(label, [{"job": index}], partial(_marked, work, {"job": index}))


def _marked(work: Work, at: dict[str, int]) -> list[Record | Failure]:
    """A job that fails in part keeps the rest, and is tried again."""
    outcomes = work()
    status = Status.CRASHED if any(isinstance(each, Failure) for each in outcomes) else Status.OK
    return [*outcomes, Record(at, {DONE: status.code})]
