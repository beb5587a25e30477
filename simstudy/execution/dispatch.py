"""Hand out jobs a few at a time, and yield each with its result or its failure."""

import itertools
import queue
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from simstudy.errors import InputError, RunStopped

Job = TypeVar("Job", bound=Callable[[], Any])

# Enough to keep a worker busy while its last result travels; few enough that memory stays flat.
_JOBS_PER_THREAD = 4
_SECONDS_BETWEEN_COUNTS = 2.0


@dataclass(frozen=True)
class Failure:
    cause: str
    details: str = ""


class Runner(Protocol):
    def __call__(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
        """Call each job, and yield it as it finishes, with its result or a Failure."""


def attempt(job: Callable[[], Any]) -> Any:
    try:
        return job()
    except InputError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())


def run_here(jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
    return ((job, attempt(job)) for job in jobs)


def run_on(client: Any, jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
    from distributed import KilledWorker

    # Dask blames every job that a dying worker held. Alone, only the guilty one fails again.
    suspects = []
    for job, future in _in_window(client, jobs):
        if isinstance(future.exception(), KilledWorker):
            suspects.append(job)
        else:
            yield job, _outcome(future)
    for suspect in suspects:
        yield from ((job, _outcome(future)) for job, future in _in_window(client, [suspect]))


def _outcome(future: Any) -> Any:
    error = future.exception()
    return Failure(f"{type(error).__name__}: {error}") if error else future.result()


def _in_window(client: Any, jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
    waiting, window, counted = iter(jobs), 0, -float("inf")
    running: dict[Any, Job] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    while True:
        if client.status != "running":
            raise RunStopped("the connection to the scheduler was lost")
        if time.monotonic() - counted > _SECONDS_BETWEEN_COUNTS:  # workers come and go
            window, counted = _JOBS_PER_THREAD * max(1, sum(client.nthreads().values())), time.monotonic()
        for job in itertools.islice(waiting, max(0, window - len(running))):
            future = client.submit(attempt, job, pure=False)
            running[future] = job
            future.add_done_callback(finished.put)
        if not running:
            return
        try:
            future = finished.get(timeout=_SECONDS_BETWEEN_COUNTS)
        except queue.Empty:
            continue
        if future.cancelled():
            raise RunStopped("the scheduler dropped its tasks")
        yield running.pop(future), future
