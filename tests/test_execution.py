import os
import signal
from functools import partial

import dask
import distributed  # noqa: F401  loads its config before a test changes it
import psutil
import pytest
import yaml

from simstudy.execution.cluster import JobQueue, Local
from simstudy.execution.failures import Failure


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
