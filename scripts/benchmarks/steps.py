"""How far each job is from its bare Runge-Kutta steps: their number, times the cost of one in full lanes.

The steps are counted by kernels that are compiled for this alone, into a cache of their own.
"""

import argparse
import contextlib
import io
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import simstudy
from scripts.benchmarks.problems import cases, simulated, timed
from scripts.benchmarks.speed import bare_step
from simstudy.fitting.solver import survey
from simstudy.models.kernels import codegen
from simstudy.native.jit import build_folder
from simstudy.native.vectors import DOUBLE, INTEGER, Code, Memory
from simstudy.util.folders import CACHE_VARIABLE, cache_folder

_COUNT = np.zeros(1)


def _count(code: Code, steps: Any) -> None:
    count = Memory(code.builder, code.builder.inttoptr(INTEGER(_COUNT.ctypes.data), DOUBLE.as_pointer()))
    count[0] += steps


def _counting_kernel(
    equations: Any, code: Code, block: Any, used: Any, steps: Any, write: Any = codegen.write_kernel
) -> None:
    if equations.differential:
        _count(code, used * steps)
    write(equations, code, block, used, steps)


def _counting_step(path: Any, step: Any, write: Any = survey._Path._step) -> None:
    _count(path._code, step.width)
    write(path, step)


def report(title: str, job: Callable[[], object], times: int = 1) -> None:
    _COUNT[0] = 0
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        seconds = timed(job)[1] / times
    steps = _COUNT[0] / times
    bare = steps * bare_step("holling2")
    if title:
        print(
            f"{title}: {steps:.2g} steps, {bare:.2g} s bare, {seconds:.2g} s in all: {seconds / bare:.1f}x", flush=True
        )


def measure(folder: Path) -> None:
    def run(experiment: str, **keys: Any) -> Callable[[], object]:
        return lambda: simstudy.run(experiment, {"cluster": "serial", **keys}, tempfile.mkdtemp(dir=folder))

    problems = cases(simulated(12, seed=2), ("x2_omega",))
    series, file = problems[0].series, folder / "series.csv"
    np.savetxt(
        file, np.column_stack((series.time, series.abundances)), delimiter=",", header="time,prey,predator", comments=""
    )
    fitted = simstudy.fit(series, "holling2")
    jobs = {
        "An x2_omega fit": (lambda: [case.fit() for case in problems], len(problems)),
        "A likelihood fit": (lambda: [simstudy.fit(case.series, case.model) for case in problems], len(problems)),
        "The particle filter": (fitted.check, 1),
        "quick": (run("quick"), 1),
        "analyse": (run("analyse", data={"path": str(file)}), 1),
    }
    for title, job in jobs.items():
        report("", *job)  # it compiles and imports
        report(title, *job)
    report(
        "A series of a sweep", run("quick", methods=["x2_omega"], design={"parameter_sets": 40, "replicates": 5}), 400
    )
    report("high_noise", run("high_noise"))


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        usual, os.environ[CACHE_VARIABLE] = build_folder(), folder
        cache_folder.cache_clear()
        build_folder.cache_clear()
        if usual.exists():
            shutil.copytree(usual, build_folder(), ignore=shutil.ignore_patterns("*.o"))
        with (
            patch.object(codegen, "write_kernel", _counting_kernel),
            patch.object(survey._Path, "_step", _counting_step),
        ):
            measure(Path(folder))


if __name__ == "__main__":
    main()
