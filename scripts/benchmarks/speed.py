"""The cost of a fit and of its parts, as ratios of CPU times that are taken in turns within one run."""

import argparse
from collections import defaultdict
from dataclasses import replace

import numpy as np

from scripts.benchmarks.problems import Case, cases, simulated, timed
from simstudy.experiment.readings import observe
from simstudy.experiment.series import Series
from simstudy.fitting.problem.objective import LEAST_STEPS
from simstudy.fitting.problem.posing import pose
from simstudy.fitting.solver.descent import Rules, Starts
from simstudy.models.kernels import kernel
from simstudy.models.library import get_model
from simstudy.native import lanes
from tests import reference

_REPEATS = 200
_MODELS = ("holling2", "ratio2", "ivlev", "hassell_varley2")


def fits(series: int) -> None:
    seconds = defaultdict(list)
    variants = [
        ("x2_omega", "thorough"),
        *((method, "standard") for method in ("x2_omega", "x2_nu", "cb1", "cb2", "gradient_matching", "state_space")),
    ]
    for case in cases(simulated(series, seed=1), ("x2_omega",)):
        for method, effort in variants:
            variant = replace(case, method=method)
            variant.fit(effort)  # loads compiled code, the first time
            seconds[f"{method}, {effort}"] += [timed(variant.fit, effort, seed)[1] for seed in range(5)]
    means = {name: np.mean(values) for name, values in seconds.items()}
    print(f"A fit to 20 points, mean of {2 * series} problems")
    for name, mean in means.items():
        print(f"  {name}: {1e3 * mean:.1f} ms; {mean / means['x2_omega, standard']:.2f} x2_omega fits")


def example(model: str, samples: int) -> Series:
    times, p = 1.6 * np.arange(samples), reference.EXAMPLES[model]
    if samples > 20:
        p = p | {"a": 0.08}  # a limit cycle, so that a long series keeps its dynamics
    return Series(times, *observe(reference.path(model, p, (p["N0"], p["P0"]), times), 0.1, np.random.default_rng(0)).T)


def lengths() -> None:
    print("Time against length (holling2; a cycle has 10 samples)")
    for method in ("x2_omega", "x2_nu"):
        for samples in (20, 60, 200, 600, 2000):
            case = Case("", example("holling2", samples), "holling2", method)
            results, seconds = zip(*(timed(case.fit, "standard", seed) for seed in range(7)), strict=True)
            worst = max(result.sse for result in results) / min(result.sse for result in results)
            each = 1e6 * np.median(seconds) / samples
            print(f"  {method}, {samples}: {each:.0f} µs a point; worst sse {worst:.3f} of best")


def steps() -> None:
    """Every model takes the same number of Runge-Kutta steps here."""
    print("One evaluation of x2_omega on 20 points, and one step")
    fineness, seconds = 4.0, defaultdict(list)
    problems = {name: pose(example(name, 20), name, "x2_omega") for name in _MODELS}
    for _ in range(_REPEATS):
        for name, problem in problems.items():
            points = np.tile(problem.box.points([reference.EXAMPLES[name]]), (10 * lanes.LANES, 1))
            objective = problem.objective()
            objective.per_rate = 0  # no more steps for faster rates
            seconds[name, "evaluation"].append(timed(objective.residuals, points, fineness)[1] / len(points))
            problem.evaluations = 0
            seconds[name, "descent"].append(
                timed(objective.descend, Starts.at(points[:24]), Rules(3, 0.0), fineness)[1] / problem.evaluations
            )
            seconds[name, "step"].append(bare_step(name, repeats=1))
    best = {key: 1e9 * np.quantile(values, 0.1) for key, values in seconds.items()}
    count = 19 * LEAST_STEPS * fineness
    for name in _MODELS:
        ratios = {part: best[name, part] / best["holling2", part] for part in ("step", "evaluation", "descent")}
        print(
            f"  {name}: bare step {best[name, 'step']:.1f} ns ({ratios['step']:.1f} of holling2); "
            f"evaluation {best[name, 'evaluation']:.0f} ns ({ratios['evaluation']:.1f}); "
            f"within a descent {best[name, 'descent']:.0f} ns ({ratios['descent']:.1f}), "
            f"where a step costs {best[name, 'descent'] / count / best[name, 'step']:.2f} bare ones"
        )


def bare_step(name: str, repeats: int = 50) -> float:
    """The seconds for one Runge-Kutta step of one path, in double precision and in full lanes."""
    model, count = get_model(name), 1000
    advance, block = kernel(model.system, "path"), _aligned_block(model.vector(reference.EXAMPLES[name]))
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
    parser.add_argument("--series", type=int, default=16, help="how many series to simulate")
    fits(parser.parse_args().series)
    lengths()
    steps()


if __name__ == "__main__":
    main()
