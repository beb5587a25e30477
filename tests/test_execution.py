import os

import psutil

from simstudy.execution import cluster


def test_the_local_cluster_listens_on_loopback_only():
    with cluster.start(cluster.ClusterSettings(workers=1)) as run:
        ((_, worker),) = run([os.getpid])
        processes = psutil.Process(), psutil.Process(worker)
        listening = [c.laddr.ip for process in processes for c in process.net_connections() if c.status == "LISTEN"]
    assert worker != os.getpid()
    assert set(listening) == {"127.0.0.1"}
