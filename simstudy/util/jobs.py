"""Jobs that do not depend on each other, and the plainest ways to run them. `execution` has those that use workers."""

from collections.abc import Callable, Mapping
from typing import Any

from simstudy.util.failures import attempt

Jobs = Mapping[Any, Callable[[], Any]]
RunJobs = Callable[[str, Jobs], dict[Any, Any]]
"""From a label for the user and the jobs, to each one's result or `Failure`, in the order of the jobs."""


def one_after_another(label: str, jobs: Jobs) -> dict[Any, Any]:
    return {key: attempt(job) for key, job in jobs.items()}


def unguarded(label: str, jobs: Jobs) -> dict[Any, Any]:
    """An error is raised, and not returned."""
    return {key: job() for key, job in jobs.items()}
