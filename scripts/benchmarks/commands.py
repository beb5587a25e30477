"""What a user waits for: whole commands, in turns with an earlier commit. CPU time includes that of any workers."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from scripts.benchmarks import results
from scripts.benchmarks.earlier import CHECKOUT, LAST_RELEASE, Fitter, checked_out
from scripts.benchmarks.problems import simulated
from scripts.benchmarks.results import Row, as_table, measured, save

_SWEEP = "design.parameter_sets=400", "design.replicates=5", "methods=[x2_omega]"
_FORMULAS = ("a * N^2 / (1 + a * h * N^2)", "a * N / (1 + a * h * N + c * P)", "c * (1 - exp(-b * N / P))")


@dataclass(frozen=True)
class Version:
    source: Path
    cache: Path

    @property
    def environment(self) -> dict[str, str]:
        return os.environ | {"PYTHONPATH": str(self.source), "SIMSTUDY_CACHE": str(self.cache)}

    def run(self, *arguments: str) -> tuple[float, float]:
        """The CPU seconds and those on the clock."""
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "simstudy", *arguments, f"output={folder}"]
            before, began = _cpu_of_children(), time.perf_counter()
            subprocess.run(command, cwd=self.source, env=self.environment, capture_output=True, check=True)
            return _cpu_of_children() - before, time.perf_counter() - began

    def first_fit(self, response: str) -> tuple[float, float]:
        """In a process that has fitted a built-in model, so that only the formula is new."""
        (series,) = simulated(1, 0).values()
        with Fitter(self.source, self.environment) as fitter:
            fitter.fit(series, "holling2", "x2_omega")
            began = time.perf_counter()
            seconds = fitter.fit(series, {"name": "mine", "response": response}, "x2_omega")["seconds"]
            return seconds, time.perf_counter() - began


Measure = Callable[[Version], tuple[float, float]]


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def in_turns(versions: list[Version], job: tuple[str, list[Measure]]) -> Row:
    title, measures = job
    before, now = np.mean([[measure(version) for version in versions] for measure in measures], axis=0)
    figures = {
        "CPU seconds": now[0],
        "Seconds on two cores": now[1],
        "CPU": now[0] / before[0],
        "Clock": now[1] / before[1],
    }
    return {"Job": title} | {name: f"{each:.2g}" if each < 10 else f"{each:.0f}" for name, each in figures.items()}


def running(*arguments: str) -> Measure:
    return lambda version: version.run(*arguments)


def analyses(folder: Path, count: int) -> list[Measure]:
    measures = []
    for name, series in simulated(count, 0).items():
        table, file = np.column_stack((series.time, series.abundances)), folder / f"{name}.csv"
        np.savetxt(file, table, delimiter=",", header="time,prey,predator", comments="")
        measures.append(running("+experiment=analyse", f"data.path={file}"))
    return measures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=LAST_RELEASE)
    commit = parser.parse_args().commit
    with checked_out(commit) as earlier, tempfile.TemporaryDirectory() as scratch:
        # The caches outlast a run that is stopped, as its first jobs' times do.
        caches = results.LOGS / f"caches-{commit}-{results.commit()}"
        versions = [Version(source, caches / str(place)) for place, source in enumerate((earlier, CHECKOUT))]
        for version in versions:  # Python's own bytecode is written at installation, and is no part of a first run
            subprocess.run([sys.executable, "-m", "compileall", "-q", version.source / "simstudy"], check=True)
        analyse = analyses(Path(scratch), 4)
        jobs = {
            "`analyse` of 20 quiet samples, the first time": analyse[1:2],
            "The same later on, mean of four series": analyse,
            "`quick`, the first time after that": [running()],
            "`quick`": [running()] * 2,
            "A new formula's first fit, mean of three": [
                partial(Version.first_fit, response=each) for each in _FORMULAS
            ],
            "`high_noise`": [running("+experiment=high_noise")],
            "A sweep of 4,000 series by `x2_omega`": [running(*_SWEEP)],
        }
        found = measured(f"commands-{commit}", {job[0]: job for job in jobs.items()}, partial(in_turns, versions))
    tables = {"waits": found.drop(columns=["CPU", "Clock"]), f"beside_{commit}": found[["Job", "CPU", "Clock"]]}
    save("commands", "two cores", {title: as_table(each) for title, each in tables.items()})


if __name__ == "__main__":
    main()
