"""Time, memory and files as a sweep grows, and what the client spends on a task."""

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

from scripts.benchmarks.results import Row, as_table, measured, save
from simstudy.cli.app import main as run
from simstudy.execution import cluster, dispatch, store

_REPLICATES = 5


def measure(series: int, workers: int, methods: str) -> dict[str, float]:
    """One whole run, report included. With a local cluster, this process is the scheduler too."""
    figures = {"tasks": 0.0}

    def timed_run(client: Any, jobs: Iterable[Any], onlookers: Any) -> Iterator[Any]:
        # The clock starts at the first result, when a worker has loaded its libraries.
        for outcome in dispatch.run_on(client, jobs, onlookers):
            if not figures["tasks"]:
                start, cpu = time.perf_counter(), time.process_time()
            figures["tasks"] += 1
            yield outcome
        figures["fitting"], figures["cpu"] = time.perf_counter() - start, time.process_time() - cpu
        figures["worker"] = max(child.memory_info().rss for child in psutil.Process().children())

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        design = f"design.parameter_sets={series // 2 // _REPLICATES}", f"design.replicates={_REPLICATES}"
        sys.argv[1:] = *design, f"methods=[{methods}]", f"cluster.workers={workers}", f"output={folder}"
        start = time.perf_counter()
        with patch.object(cluster, "run_on", timed_run):
            assert run() == 0
        figures["total"] = time.perf_counter() - start
        figures["files"] = sum(path.is_file() for path in Path(folder, store.STORE_NAME).rglob("*"))
    figures["peak"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return figures


def row(case: tuple[int, int, str]) -> Row:
    series, workers, _ = case
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        found = fresh.submit(measure, *case).result()
    print(f"The client takes {1e3 * found['cpu'] / found['tasks']:.1f} ms a task, writes included.")
    return {
        "Series": f"{series:,}",
        "Workers": workers,
        "The whole run": f"{found['total']:.0f} s",
        "Fitting, for each series": f"{1e3 * found['fitting'] / series / (1 - 1 / found['tasks']):.1f} ms",
        "The client at its peak": f"{found['peak'] / 1e6:.0f} MB",
        "A worker at the end": f"{found['worker'] / 1e6:.0f} MB",
        "Files in the store": f"{found['files']:,}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, nargs="+", default=[400, 4000, 40000])
    parser.add_argument("--methods", default="x2_omega", help="separated by commas")
    arguments = parser.parse_args()
    middle = arguments.series[len(arguments.series) // 2]
    sizes = sorted([(middle, 1), *((series, 2) for series in arguments.series)])
    found = measured("scale", [(*size, arguments.methods) for size in sizes], row)
    save("scale", f"sweeps by `{arguments.methods}`", {"sweeps": as_table(found)})


if __name__ == "__main__":
    main()
