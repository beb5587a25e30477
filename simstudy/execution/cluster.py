"""Where tasks run."""

import itertools
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from simstudy.settings import Count, settings

Job = TypeVar("Job", bound=Callable[[], Any])

_LOOPBACK = "127.0.0.1"
# Enough to keep a worker busy while its last result travels; few enough that memory stays flat.
_TASKS_PER_WORKER = 4


@settings
class ClusterSettings:
    """See conf/cluster."""

    workers: Count | None = None


class Runner(Protocol):
    def __call__(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
        """Call each job, and yield it with its result as it finishes."""


@contextmanager
def start(cluster: ClusterSettings) -> Iterator[Runner]:
    import dask.system
    from distributed import Client, LocalCluster, as_completed

    workers = cluster.workers or dask.system.CPU_COUNT

    def run(jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
        waiting, finished = iter(jobs), as_completed()
        running: dict[Any, Job] = {}
        while True:
            for job in itertools.islice(waiting, _TASKS_PER_WORKER * workers - len(running)):
                future = client.submit(job, pure=False)
                running[future] = job
                finished.add(future)
            if not running:
                return
            future = next(finished)
            yield running.pop(future), future.result()

    local = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,  # with more, a crash would fail innocent tasks
        # Left to themselves, the dashboards listen on every interface.
        host=_LOOPBACK,
        protocol="tcp://",
        dashboard_address=f"{_LOOPBACK}:0",
        worker_dashboard_address=f"{_LOOPBACK}:0",
        silence_logs=logging.ERROR,
    )
    with local, Client(local) as client:
        yield run
