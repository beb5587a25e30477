"""Hand out jobs a few at a time, and yield each with its result or its failure."""

import itertools
import os
import queue
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from simstudy.errors import RunStopped
from simstudy.execution.interrupts import end_with
from simstudy.execution.releases import WrongRelease, submit
from simstudy.execution.watch import Onlooker, Worker, workers_of
from simstudy.util.failures import Failure, attempt
from simstudy.util.jobs import Jobs, RunJobs
from simstudy.util.progress import progress
from simstudy.util.steps import Announcing, Board, Job

# Enough to keep a worker busy while its last result travels; few enough that memory stays flat.
_JOBS_PER_THREAD = 4
_SECONDS_BETWEEN_COUNTS = 2.0


class Runner(Protocol):
    def __call__(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
        """Call each job, and yield it as it finishes, with its result or a Failure."""


@contextmanager
def job_progress(
    run: Runner, label: str, total: int, done: int = 0, size: Callable[[Any], int] = lambda job: 1
) -> Iterator[Runner]:
    """The same runner, which now shows how many jobs are done and what a long one is doing."""
    with tempfile.TemporaryDirectory(prefix="simstudy-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "step")
        with progress(label, total, done, Board(path)) as advance:

            def run_and_count(jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
                for each, outcome in run(Announcing(job, path) for job in jobs):
                    yield each.job, outcome
                    advance(size(each.job))

            yield run_and_count


def side_by_side(run: Runner) -> RunJobs:
    """Named jobs on this runner, with their progress."""

    def run_jobs(label: str, jobs: Jobs) -> dict[Any, Any]:
        if not jobs:
            return {}
        with job_progress(run, label, len(jobs)) as counted:
            outcomes = {id(job): outcome for job, outcome in counted(jobs.values())}
        return {key: outcomes[id(job)] for key, job in jobs.items()}

    return run_jobs


def run_here(jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
    return ((job, attempt(job)) for job in jobs)


def callers_workers() -> int | None:
    """The number that a caller's `joblib.parallel_config` asks for."""
    joblib = sys.modules.get("joblib")
    asked = joblib and joblib.parallel.get_active_backend()[1]
    return int(joblib.effective_n_jobs(asked)) if joblib and asked else None


def run_in_pool(jobs: Iterable[Job], workers: int | None) -> Iterator[tuple[Job, Any]]:
    import joblib  # slow to import

    running: dict[int, Job] = {}

    def calls() -> Iterator[Any]:
        for number, job in enumerate(jobs):
            running[number] = job
            yield joblib.delayed(_numbered_attempt)(number, job)

    pool = joblib.Parallel(
        workers or callers_workers() or -1,
        backend="loky",
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=end_with,
        initargs=(os.getpid(),),
    )
    try:
        for number, outcome in pool(calls()):
            yield running.pop(number), outcome
    except BrokenExecutor:
        raise worker_killed() from None


def worker_killed() -> RunStopped:
    return RunStopped("a worker was killed, perhaps for lack of memory; try a lower cluster.workers")


def _numbered_attempt(number: int, job: Callable[[], Any]) -> tuple[int, Any]:
    return number, attempt(job)


def run_on(client: Any, jobs: Iterable[Job], onlookers: Sequence[Onlooker]) -> Iterator[tuple[Job, Any]]:
    from distributed import KilledWorker

    # Dask blames every job that a dying worker held. Alone, only the guilty one fails again.
    suspects = []
    for job, outcome in _in_window(client, jobs, onlookers):
        if isinstance(outcome, KilledWorker):
            suspects.append(job)
        else:
            yield job, _as_failure(outcome)
    for suspect in suspects:
        yield from ((job, _as_failure(outcome)) for job, outcome in _in_window(client, [suspect], onlookers))


def _as_failure(outcome: Any) -> Any:
    return Failure(f"{type(outcome).__name__}: {outcome}") if isinstance(outcome, BaseException) else outcome


def _in_window(client: Any, jobs: Iterable[Job], onlookers: Sequence[Onlooker]) -> Iterator[tuple[Job, Any]]:
    """Each job with its result, or the exception that Dask has in its place."""
    waiting = iter(jobs)
    window = 0
    counted = -float("inf")
    running: dict[Any, Job] = {}
    finished: queue.SimpleQueue[tuple[Any, Any]] = queue.SimpleQueue()

    async def fetch(future: Any) -> None:
        """In the client's own thread, since it waits for ever if the result's worker was the last to die."""
        try:
            finished.put((future, await future))
        except BaseException as error:
            finished.put((future, error))

    while True:
        if time.monotonic() - counted > _SECONDS_BETWEEN_COUNTS:  # workers come and go
            workers = _connected_workers(client)
            for see in onlookers:
                see(workers)
            window = _JOBS_PER_THREAD * max(1, sum(each.threads for each in workers))
            counted = time.monotonic()
        for job in itertools.islice(waiting, max(0, window - len(running))):
            future = submit(client, job)
            running[future] = job
            client.loop.add_callback(fetch, future)
        if not running:
            return
        try:
            future, outcome = finished.get(timeout=_SECONDS_BETWEEN_COUNTS)
        except queue.Empty:
            continue
        if future.cancelled():
            _connected_workers(client)
            raise RunStopped("the scheduler dropped its tasks; check that it is running")
        if isinstance(outcome, WrongRelease):
            raise RunStopped(str(outcome))
        yield running.pop(future), outcome


def _connected_workers(client: Any) -> list[Worker]:
    with suppress(OSError):
        if client.status == "running":
            return workers_of(client)
    raise RunStopped("the connection to the scheduler was lost; start it again")
