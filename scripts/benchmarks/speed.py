"""The cost of a fit against the length of its series, and against the formula of its model."""

import argparse
from collections import defaultdict
from dataclasses import replace

import numpy as np

from scripts.benchmarks.problems import Case, timed
from scripts.benchmarks.results import Row, Table, measured, save
from simstudy.experiment.readings import observe
from simstudy.experiment.series import Series
from simstudy.fitting.problem.posing import pose
from simstudy.fitting.solver.descent import Rules, Starts
from simstudy.models.kernels import kernel
from simstudy.models.library import get_model
from simstudy.native import lanes
from tests import reference

_REPEATS = 200
_MODELS = ("holling2", "ratio2", "ivlev", "hassell_varley2")


def example(model: str, samples: int) -> Series:
    times, p = 1.6 * np.arange(samples), reference.EXAMPLES[model]
    if samples > 20:
        p = p | {"a": 0.08}  # a limit cycle, so that a long series keeps its dynamics
    return Series(times, *observe(reference.path(model, p, (p["N0"], p["P0"]), times), 0.1, np.random.default_rng(0)).T)


def of_length(case: tuple[str, int]) -> Row:
    method, samples = case
    problem = Case("", example("holling2", samples), "holling2", method)
    seconds = [timed(problem.fit, "standard", seed)[1] for seed in range(7)]
    return {"microseconds": f"{1e6 * np.median(seconds) / samples:.0f}"}


def lengths(samples: list[int]) -> Table:
    """Of `holling2`, whose cycle has 10 samples."""
    rows = [["Microseconds for each of so many samples", *samples]]
    for method in ("x2_omega", "x2_nu"):
        rows.append([f"`{method}`", *measured("lengths", [(method, each) for each in samples], of_length).microseconds])
    return rows


def steps() -> Table:
    """Every model takes the same number of Runge-Kutta steps here."""
    fineness, seconds = 4.0, defaultdict(list)
    problems = {name: pose(example(name, 20), name, "x2_omega") for name in _MODELS}
    for _ in range(_REPEATS):
        for name, problem in problems.items():
            points = np.tile(problem.box.points([reference.EXAMPLES[name]]), (10 * lanes.LANES, 1))
            objective = problem.objective()
            pacing = objective.setup.pacing._replace(per_rate=0.0)  # no more steps for faster rates
            objective = replace(objective, setup=objective.setup._replace(pacing=pacing))
            seconds[name, "evaluation"].append(timed(objective.residuals, points, fineness)[1] / len(points))
            problem.evaluations = 0
            seconds[name, "descent"].append(
                timed(objective.descend, Starts.at(points[:24]), Rules(3, 0.0), fineness)[1] / problem.evaluations
            )
            seconds[name, "step"].append(bare_step(name, repeats=1))
    best = {key: 1e9 * np.quantile(values, 0.1) for key, values in seconds.items()}
    rows = [
        [f"`{name}`", *(f"{best[name, part]:.1f}" for part in ("step", "evaluation", "descent"))] for name in _MODELS
    ]
    return [["Nanoseconds", "A bare step", "An evaluation of `x2_omega`", "One within a descent"], *rows]


def bare_step(name: str, repeats: int = 50) -> float:
    """The seconds for one Runge-Kutta step of one path, in double precision and in full lanes."""
    model, count = get_model(name), 1000
    advance, block = kernel(model.dynamics, "path"), _aligned_block(model.vector(reference.EXAMPLES[name]))
    return (
        float(np.median([timed(advance, block, lanes.LANES, count)[1] for _ in range(repeats)])) / count / lanes.LANES
    )


def _aligned_block(parameters: np.ndarray) -> np.ndarray:
    spare = np.ones(lanes.ROWS * lanes.LANES + 8)
    rows = spare[-spare.ctypes.data % 64 // 8 :][: lanes.ROWS * lanes.LANES].reshape(lanes.ROWS, -1)
    for row, value in ((lanes.STEP, 0.01), (lanes.PREY, 30), (lanes.PREDATOR, 20)):
        rows[row // lanes.LANES] = value
    rows[lanes.PARAMETERS // lanes.LANES :][: len(parameters)] = parameters[:, None]
    return rows.ravel()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, nargs="+", default=[20, 60, 200, 600, 2000])
    tables = {"lengths": lengths(parser.parse_args().samples), "formulas": steps()}
    save("speed", "one series for each figure", tables)


if __name__ == "__main__":
    main()
