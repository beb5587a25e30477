"""Where tasks run: in this process, in a pool or a cluster on this machine, on a scheduler or through a queue."""

import logging
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Annotated, Any, Literal

from pydantic import Field

from simstudy.errors import InputError, suggest
from simstudy.execution.dispatch import Runner, callers_workers, run_here, run_in_pool, run_on
from simstudy.execution.forks import can_fork, forked
from simstudy.execution.interrupts import interrupts_held
from simstudy.execution.queue_jobs import QueueJobs, with_lifetime
from simstudy.execution.releases import check_workers
from simstudy.execution.watch import Advice, Onlooker, Watch
from simstudy.util.progress import tell
from simstudy.util.settings import Count, Positive, settings

_LOOPBACK = "127.0.0.1"
_WORKER_SETTINGS = {
    # Dask has its workers hand freed memory back at once. A fit would then ask the system for its blocks at every step.
    **{f"distributed.nanny.pre-spawn-environ.MALLOC_{name}_THRESHOLD_": 2**24 for name in ("TRIM", "MMAP")},
    # Its profiler keeps samples of every task's stack, so that a worker's memory would grow all through a sweep.
    "distributed.worker.profile.enabled": False,
}
_LEAST_FOR_FORKS, _MOST_FOR_FORKS = 0.2, 20.0
_MOST_CORES, _MOST_LOCAL_WORKERS = 4096, max(16, 4 * (os.cpu_count() or 1))
LocalWorkers = Annotated[Count, Field(le=_MOST_LOCAL_WORKERS)] | None


@settings
class Serial:
    kind: Literal["serial"] = "serial"

    @contextmanager
    def start(self) -> Iterator[Runner]:
        yield run_here


@settings
class Pool:
    """joblib's processes do not import the caller's script again, so it needs no `__main__` guard.

    Without a number of workers, a caller's `joblib.parallel_config` decides, or else the number of cores.
    """

    kind: Literal["pool"] = "pool"
    workers: LocalWorkers = None

    @contextmanager
    def start(self) -> Iterator[Runner]:
        yield lambda jobs: run_in_pool(jobs, self.workers)


@settings
class Local:
    kind: Literal["local"] = "local"
    workers: LocalWorkers = None

    @contextmanager
    def start(self) -> Iterator[Runner]:
        import dask
        from dask.system import CPU_COUNT
        from distributed import LocalCluster

        with ExitStack() as stack:
            with interrupts_held(), dask.config.set(_WORKER_SETTINGS):
                cluster = LocalCluster(
                    n_workers=self.workers or CPU_COUNT,
                    threads_per_worker=1,  # with more, a crash would fail innocent tasks
                    # Left to themselves, the dashboards listen on every interface.
                    host=_LOOPBACK,
                    protocol="tcp://",
                    dashboard_address=f"{_LOOPBACK}:0",
                    worker_dashboard_address=f"{_LOOPBACK}:0",
                    silence_logs=logging.CRITICAL,  # a task's failure is reported once, with the results
                )
                stack.enter_context(cluster)
            advice = Advice(
                without_workers="they were ended and did not come back. See whether the machine ran out of memory, "
                "and try a lower cluster.workers, or cluster=serial",
                when_paused="they share the machine's memory, so set a lower cluster.workers, or cluster=serial",
                workers_may_come=False,
            )
            yield stack.enter_context(_connected(cluster, Watch(advice).see))


@settings
class Remote:
    kind: Literal["remote"] = "remote"
    address: str | None
    timeout: Positive = 10

    def __post_init__(self) -> None:
        if not self.address:
            raise InputError("cluster.address: it has no value; give the scheduler's, as in tcp://HOST:8786")

    @contextmanager
    def start(self) -> Iterator[Runner]:
        advice = Advice(
            without_workers=f"start some with: dask worker {self.address} --nworkers auto --nthreads 1",
            when_paused="start them again with a higher --memory-limit, such as 1GB",
        )
        with _connected(self.address, Watch(advice).see, timeout=self.timeout) as runner:
            yield runner


@settings
class JobQueue:
    kind: Literal["jobqueue"] = "jobqueue"
    system: str
    jobs: Annotated[Count, Field(le=10_000)]
    job: dict[str, Any]

    def __post_init__(self) -> None:
        if not isinstance(self.job.get("walltime", ""), str | None):
            raise InputError("cluster.job.walltime: YAML reads 12:00:00 as a number; put it in quotes")
        for key in ("cores", "processes"):
            if isinstance(self.job.get(key), int) and self.job[key] > _MOST_CORES:
                raise InputError(
                    f"cluster.job.{key}: it is over the limit of {_MOST_CORES:,}; ask for more cluster.jobs"
                )

    def build(self) -> Any:
        """The dask-jobqueue cluster, before any job is submitted."""
        try:
            return self._cluster_class()(**with_lifetime(self.job))
        except (TypeError, ValueError) as error:
            raise InputError(f"cluster.job: {str(error).splitlines()[0]}; see dask-jobqueue's {self.system}") from None

    def _cluster_class(self) -> Any:
        if not find_spec("dask_jobqueue"):
            raise InputError("cluster: job queues need dask-jobqueue; run scripts/setup jobqueue, or pip install it")
        import dask_jobqueue

        systems = [name for name in dir(dask_jobqueue) if hasattr(getattr(dask_jobqueue, name), "job_cls")]
        if self.system not in systems:
            raise InputError(f"cluster.system: unknown queue {self.system!r}; {suggest(self.system, systems)}")
        return getattr(dask_jobqueue, self.system)

    @contextmanager
    def start(self) -> Iterator[Runner]:
        submit = self._cluster_class().job_cls.submit_command.split()[0]
        if not shutil.which(submit):
            raise InputError(f"cluster: there is no {submit} here; run on the queue's login node, or use cluster=local")
        import dask

        # Dask would cancel the job that has a lost worker's name, which by then is its replacement, still in the queue.
        with dask.config.set({"distributed.deploy.lost-worker-timeout": 1e9}), self.build() as cluster:
            advice = Advice(
                without_workers="the jobs are waiting in the queue, or they end at once. The queue's own list, such as "
                "squeue, says which. If they end, read their logs, and see that their nodes can reach this one",
                when_paused="raise cluster.job.memory",
            )
            jobs = QueueJobs(cluster, self.jobs)
            jobs.submit(in_place_of=[])
            with _connected(cluster, jobs.see, Watch(advice).see) as runner:
                yield runner


Cluster = Annotated[Serial | Pool | Local | Remote | JobQueue, Field(discriminator="kind")]


@dataclass(frozen=True)
class Forks:
    """It stands in for a pool or a local cluster, and is no choice of a user's."""

    workers: int
    kind: str = "forks"

    def start(self) -> AbstractContextManager[Runner]:
        return forked(self.workers)


def for_work(cluster: Cluster, length: Callable[[], float]) -> Cluster | Forks:
    """Without a number of workers, work of some minutes is not worth their start. See `Study.length`."""
    if not isinstance(cluster, Pool | Local) or cluster.workers:
        return cluster
    work, cores = length(), size_of(cluster) or 1
    if cores > 1 and _LEAST_FOR_FORKS < work <= _MOST_FOR_FORKS and can_fork():
        return Forks(cores)
    return Serial() if work <= 1 else cluster


def size_of(cluster: Cluster | Forks) -> int | None:
    """How many tasks it runs at once. Only its owner knows that of a remote one."""
    if isinstance(cluster, Pool | Local | Forks):
        from dask.system import CPU_COUNT

        return cluster.workers or (isinstance(cluster, Pool) and callers_workers()) or CPU_COUNT
    if isinstance(cluster, JobQueue):
        return cluster.jobs * int(cluster.job.get("processes") or cluster.job.get("cores") or 1)
    return 1 if isinstance(cluster, Serial) else None


@contextmanager
def _connected(target: Any, *onlookers: Onlooker, **options: Any) -> Iterator[Runner]:
    from distributed import Client

    # A lost connection is reported once, in a line, and not by the tracebacks of Dask's own retries.
    for name in ("distributed.client", "distributed.batched", "distributed.utils"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(target, set_as_default=False, **options)
    except (OSError, ValueError):
        raise InputError(
            f"cluster.address: no scheduler answers at {target}; start one, or check the address"
        ) from None
    with client:
        if not check_workers(client):
            tell("Waiting for workers to join.")
        has_bokeh = client.run_on_scheduler(lambda: find_spec("bokeh") is not None)
        if has_bokeh and "dashboard" in client.scheduler_info()["services"]:
            tell(f"Dashboard: {client.dashboard_link}")
        yield lambda jobs: run_on(client, jobs, onlookers)
