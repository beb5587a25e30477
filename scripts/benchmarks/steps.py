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
from scripts.benchmarks.results import Row, as_table, measured, save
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


def priced(case: tuple[str, Callable[[], object], int]) -> Row:
    """The job is done so many times. A first turn compiles and imports."""
    title, job, times = case
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        for _ in range(times):
            _COUNT[0] = 0
            seconds = timed(job)[1]
    return {"Job": title, "Its CPU time, in bare steps": f"{seconds / (_COUNT[0] * bare_step('holling2')):.0f}"}


def measure(folder: Path) -> None:
    def run(experiment: str, **keys: Any) -> Callable[[], object]:
        return lambda: simstudy.run(experiment, {"cluster": "serial", **keys}, tempfile.mkdtemp(dir=folder))

    problems = cases(simulated(12, seed=2), ("x2_omega",))
    series, file = problems[0].series, folder / "series.csv"
    np.savetxt(
        file, np.column_stack((series.time, series.abundances)), delimiter=",", header="time,prey,predator", comments=""
    )
    fitted = simstudy.fit(series, "holling2")
    sweep = run("quick", methods=["x2_omega"], design={"parameter_sets": 40, "replicates": 5})
    jobs = [
        ("An `x2_omega` fit", lambda: [case.fit() for case in problems], 2),
        ("The particle filter", fitted.check, 2),
        ("`quick`", run("quick"), 2),
        ("`analyse`", run("analyse", data={"path": str(file)}), 2),
        ("`high_noise`", run("high_noise"), 1),
        ("A sweep by `x2_omega`", sweep, 1),
    ]
    save("steps", "one core", {"bare": as_table(measured("steps", {job[0]: job for job in jobs}, priced))})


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
