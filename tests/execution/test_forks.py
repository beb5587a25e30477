import os
import signal
import sys
import time
from functools import partial

import joblib
import psutil
import pytest

import simstudy
from simstudy.errors import RunStopped
from simstudy.execution import cluster, compiling
from simstudy.execution.forks import forked
from simstudy.util.failures import Failure

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


def test_jobs_are_fed_a_few_at_a_time_and_one_that_raises_fails_alone():
    fed = []

    def jobs():
        yield partial(divmod, 1, 0)
        for number in range(30):
            fed.append(number)
            yield lambda number=number: (number, os.getpid())

    with forked(2) as run:
        outcomes = run(jobs())
        found = [next(outcomes)[1]]
        assert len(fed) < 5
        found += [outcome for _, outcome in outcomes]
    (failure,) = (each for each in found if isinstance(each, Failure))
    numbers, workers = zip(*(each for each in found if each is not failure), strict=True)
    assert "ZeroDivisionError" in failure.cause
    assert sorted(numbers) == list(range(30))
    assert not any(map(psutil.pid_exists, workers))


def test_a_killed_worker_stops_the_run_with_its_cause():
    with pytest.raises(RunStopped, match="a worker was killed"), forked(2) as run:
        list(run([lambda: os.kill(os.getpid(), signal.SIGKILL)]))


def test_an_interrupt_does_not_wait_for_the_jobs():
    with pytest.raises(KeyboardInterrupt), forked(2) as run:
        _, worker = next(run([os.getpid, partial(time.sleep, 3600)]))
        raise KeyboardInterrupt
    assert not psutil.pid_exists(worker)


@pytest.mark.parametrize(("length", "kind"), [(0.1, "serial"), (5, "forks"), (500, "local")])
def test_the_length_of_the_work_decides_unless_the_workers_are_given(monkeypatch, length, kind):
    monkeypatch.setattr("dask.system.CPU_COUNT", 4)
    assert cluster.for_work(cluster.Local(), lambda: length).kind == kind
    assert cluster.for_work(cluster.Local(workers=2), lambda: length).kind == "local"
    with joblib.parallel_config(n_jobs=3):
        assert cluster.for_work(cluster.Pool(), lambda: 5).workers == 3


@pytest.mark.slow
def test_forks_give_what_one_process_gives(monkeypatch, tmp_path, no_figures):
    keys = {"design.parameter_sets": 2, "design.replicates": 2, "methods": ["x2_nu", "likelihood"]}
    alone = simstudy.run("quick", keys | {"cluster": "serial"}, tmp_path / "alone").results
    monkeypatch.setattr("simstudy.studies.runner.for_work", lambda *_: cluster.Forks(2))
    together = simstudy.run("quick", keys, tmp_path / "together").results
    assert together.equals(alone)


def test_forks_fill_the_cache_for_the_process_that_then_builds(tmp_path):
    class Part:
        def __init__(self, family):
            self.family = family

        def build(self):
            with (tmp_path / (self.family or "cached")).open("a") as file:
                print(os.getpid(), file=file)

    compiling.build([*map(Part, "abcde"), Part("")], cluster.Pool(workers=2))
    builders = {path.name: list(map(int, path.read_text().split())) for path in tmp_path.iterdir()}
    assert builders.pop("cached") == [os.getpid()]
    assert sorted(builders) == list("abcde")
    assert all(first != second == os.getpid() for first, second in builders.values())
