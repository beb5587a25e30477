import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import dask
import distributed  # noqa: F401  loads its config before a test changes it
import joblib
import psutil
import pytest
import yaml

from simstudy.errors import InputError
from simstudy.execution import queue_jobs
from simstudy.execution.cluster import JobQueue, Local
from simstudy.execution.dispatch import run_in_pool
from simstudy.util.failures import Failure


@pytest.mark.kills
def test_the_local_cluster_listens_on_loopback_and_bad_jobs_fail_alone():
    def kill_worker():
        os.kill(os.getpid(), signal.SIGKILL)

    fed = []

    def jobs():
        yield from (kill_worker, partial(divmod, 1, 0))
        for number in range(40):
            fed.append(number)
            yield partial(abs, -number)

    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), Local(workers=1).start() as run:
        ((_, worker),) = run([os.getpid])
        processes = psutil.Process(), psutil.Process(worker)
        listening = {c.laddr.ip for process in processes for c in process.net_connections() if c.status == "LISTEN"}
        outcomes = []
        for _, outcome in run(jobs()):
            assert len(fed) - len(outcomes) < 12  # a bounded window
            outcomes.append(outcome)
    assert listening == {"127.0.0.1"}
    failures = sorted(each.cause.split(":")[0] for each in outcomes if isinstance(each, Failure))
    assert failures == ["KilledWorker", "ZeroDivisionError"]
    assert sorted(each for each in outcomes if isinstance(each, int)) == list(range(40))


@pytest.mark.filterwarnings("ignore:Port 8787")
def test_slurm_gets_its_job_script(cli):
    overrides = "job.queue=long", "job.walltime=12:00:00", "job.cores=4", "job.scheduler_options.host=127.0.0.1"
    config = yaml.safe_load(
        cli("cluster=slurm", *(f"cluster.{each}" for each in overrides), "--cfg", "job", "--resolve")[1]
    )
    with JobQueue(**config["cluster"]).build() as cluster:
        script = cluster.job_script()
    for expected in ("#SBATCH -p long", "#SBATCH -t 12:00:00", "--cpus-per-task=4", "--nthreads 1", "--nworkers 4"):
        assert expected in script
    assert "--lifetime 43080s" in script


@pytest.mark.kills
@pytest.mark.parametrize("cores", [1, 2])
def test_a_job_that_ends_is_replaced(tmp_path, monkeypatch, cores):
    """This sbatch runs a job after a wait, in the background. scripts/check-slurm does the same on a real SLURM."""
    start = f'setsid bash -c "sleep 2; bash {tmp_path}/$$.job" > /dev/null 2>&1'
    scripts = {"sbatch": f'cp "$1" {tmp_path}/$$.job; {start} & echo $!'}
    for name, line in (scripts | {"scancel": 'kill -9 -- "-$1"'}).items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{line}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(queue_jobs, "_SECONDS_TO_RESTART", 1)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    workers = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    job = {
        "cores": cores,
        "processes": cores,
        "memory": "2GB",
        "scheduler_options": loopback,
        "worker_extra_args": workers,
    }

    def job_number():
        time.sleep(0.2)
        return os.getpgrp()

    # By then the replacement, which has the lost worker's name, is waiting in the queue.
    impatient = dask.config.set({"distributed.deploy.lost-worker-timeout": "4s"})
    with impatient, JobQueue(system="SLURMCluster", jobs=1, job=job).start() as run:
        numbers = []
        for _, number in run(job_number for _ in range(36)):
            numbers.append(number)
            if len(numbers) == 24:
                os.killpg(number, signal.SIGKILL)
    assert (len(numbers), len(set(numbers)), len(list(tmp_path.glob("*.job")))) == (36, 2, 2)


@pytest.mark.filterwarnings("ignore:Port 8787")
def test_a_queue_that_refuses_a_job_is_quoted(cli, tmp_path, monkeypatch):
    (tmp_path / "sbatch").write_text("#!/bin/sh\necho invalid partition >&2; exit 1\n")
    (tmp_path / "sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    status, _, errors = cli("cluster=slurm", "cluster.job.scheduler_options.host=127.0.0.1")
    assert (status, "the queue refused a job (invalid partition)" in errors) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "starts_workers"),
    [
        ((), False),
        (("cluster.workers=2",), True),
        (("design.parameter_sets=4000",), True),
        (("fit.effort=thorough",), True),
    ],
)
def test_workers_start_only_for_long_work_or_if_asked_for(arguments, starts_workers, cli, monkeypatch, no_figures):
    def refuse(_):
        raise InputError("a cluster was started")

    monkeypatch.setattr(Local, "start", refuse)
    status, _, errors = cli("methods=[x2_nu]", "design.parameter_sets=1", *arguments)
    assert (status, "a cluster was started" in errors) == ((2, True) if starts_workers else (0, False))


@pytest.mark.kills
def test_a_pool_s_workers_end_with_a_killed_parent(tmp_path):
    script = """
import os, time
from simstudy.execution.dispatch import run_in_pool
for _, worker in run_in_pool((lambda: time.sleep(0.2) or os.getpid() for _ in range(1000)), 2):
    print(worker, flush=True)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        workers = {int(parent.stdout.readline()) for _ in range(8)}
        workers = list(map(psutil.Process, workers))
        parent.kill()
    deadline = time.monotonic() + 20
    while (alive := list(filter(is_alive, workers))) and time.monotonic() < deadline:
        time.sleep(0.1)
    for each in alive:
        each.kill()
    assert alive == []


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_a_pool_obeys_the_caller_s_parallel_config():
    with joblib.parallel_config(n_jobs=1):
        assert {worker for _, worker in run_in_pool([os.getpid] * 4, None)} == {os.getpid()}
