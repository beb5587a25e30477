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
from pathlib import Path

import numpy as np

from scripts.benchmarks.earlier import CHECKOUT, FIRST_RELEASE, Fitter, checked_out
from scripts.benchmarks.problems import simulated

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


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def report(title: str, versions: list[Version], *measures: Callable[[Version], tuple[float, float]]) -> None:
    seconds = np.array([[measure(version) for version in versions] for measure in measures])
    (before, now), each = seconds.mean(axis=0), seconds[:, 1, 0] / seconds[:, 0, 0]
    print(
        f"{title}: CPU {before[0]:.1f} s, now {now[0]:.1f} s, {now[0] / before[0]:.2f} (each {each.round(2)}); "
        f"clock {before[1]:.1f} s, now {now[1]:.1f} s, {now[1] / before[1]:.2f}",
        flush=True,
    )


def running(*arguments: str) -> Callable[[Version], tuple[float, float]]:
    return lambda version: version.run(*arguments)


def analyses(folder: Path, count: int) -> list[Callable[[Version], tuple[float, float]]]:
    measures = []
    for name, series in simulated(count, 0).items():
        table, file = np.column_stack((series.time, series.abundances)), folder / f"{name}.csv"
        np.savetxt(file, table, delimiter=",", header="time,prey,predator", comments="")
        measures.append(running("+experiment=analyse", f"data.path={file}"))
    return measures


def main() -> None:
    parts = ("first", "quick", "formula", "analyse", "high_noise", "sweep")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, help=f"of {', '.join(parts)}")
    parser.add_argument("--commit", default=FIRST_RELEASE)
    options = parser.parse_args()
    with checked_out(options.commit) as earlier, tempfile.TemporaryDirectory() as scratch:
        versions = [Version(source, Path(scratch, str(place))) for place, source in enumerate((earlier, CHECKOUT))]
        for version in versions:  # Python's own bytecode is written at installation, and is no part of a first run
            subprocess.run([sys.executable, "-m", "compileall", "-q", version.source / "simstudy"], check=True)
        report("The first quick", versions, running())
        if "quick" in options.parts:
            report("quick", versions, *[running()] * 3)
        if "formula" in options.parts:
            fits = (lambda version, text=text: version.first_fit(text) for text in _FORMULAS)
            report("A new formula's first fit", versions, *fits)
        if "analyse" in options.parts:
            measures = analyses(Path(scratch), 4)
            report("The first analyse after that", versions, measures[0])
            report("analyse", versions, *measures)
        if "high_noise" in options.parts:
            for version in versions:
                version.run("+experiment=high_noise", "design.parameter_sets=1", "design.replicates=1")
            report("high_noise", versions, running("+experiment=high_noise"))
        if "sweep" in options.parts:
            report("A sweep of 4,000 series", versions, running(*_SWEEP))


if __name__ == "__main__":
    main()
