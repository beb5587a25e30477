"""Time, memory and files as a sweep grows, and what the client spends on a task and on a write."""

import argparse
import contextlib
import io
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil

from simstudy.cli.app import main as run
from simstudy.execution import cluster, dispatch, store
from simstudy.execution.writer import Writer

_REPLICATES = 5


def measure(series: int, workers: int, methods: str) -> dict[str, float]:
    """One whole run, report included. With a local cluster, this process is the scheduler too."""
    figures = {"tasks": 0.0, "writes": 0.0, "writing": 0.0}
    flush = Writer._flush

    def timed_flush(writer: Writer) -> None:
        start = time.perf_counter()
        flush(writer)
        figures["writing"] += time.perf_counter() - start
        figures["writes"] += 1

    def timed_run(client: Any, jobs: Iterable[Any], onlookers: Any) -> Iterator[Any]:
        # The clock starts at the first result, when a worker has loaded its libraries.
        for outcome in dispatch.run_on(client, jobs, onlookers):
            if not figures["tasks"]:
                start, cpu = time.perf_counter(), time.process_time()
            figures["tasks"] += 1
            yield outcome
        figures["fitting"], figures["cpu"] = time.perf_counter() - start, time.process_time() - cpu
        figures["client"] = psutil.Process().memory_info().rss
        figures["worker"] = max(child.memory_info().rss for child in psutil.Process().children())

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        design = f"design.parameter_sets={series // 2 // _REPLICATES}", f"design.replicates={_REPLICATES}"
        sys.argv[1:] = *design, f"methods=[{methods}]", f"cluster.workers={workers}", f"output={folder}"
        start = time.perf_counter()
        with patch.object(Writer, "_flush", timed_flush), patch.object(cluster, "run_on", timed_run):
            assert run() == 0
        figures["total"] = time.perf_counter() - start
        figures["files"] = sum(path.is_file() for path in Path(folder, store.STORE_NAME).rglob("*"))
    figures["peak"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, nargs="+", default=[400, 4000, 40000])
    parser.add_argument("--methods", default="x2_omega", help="separated by commas")
    arguments = parser.parse_args()
    middle = arguments.series[len(arguments.series) // 2]
    for series, workers in sorted([(middle, 1), *((series, 2) for series in arguments.series)]):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            found = fresh.submit(measure, series, workers, arguments.methods).result()
        timed_series = series * (1 - 1 / found["tasks"])
        print(
            f"{series} series, {workers} workers: {found['total']:.0f} s in all; "
            f"fitting {1e3 * found['fitting'] / timed_series:.2f} ms a series; {found['files']} files\n"
            f"  client and scheduler {found['client'] / 1e6:.0f} MB after fitting, "
            f"{found['peak'] / 1e6:.0f} MB at peak; "
            f"worker {found['worker'] / 1e6:.0f} MB\n"
            f"  client CPU {1e3 * found['cpu'] / found['tasks']:.1f} ms a task, writes included; "
            f"{1e3 * found['writing'] / found['writes']:.0f} ms a write",
            flush=True,
        )


if __name__ == "__main__":
    main()
