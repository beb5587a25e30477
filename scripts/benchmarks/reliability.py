"""How often each effort comes within 1% of the best known cost. SciPy scores the fits by least squares."""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from scripts.benchmarks.earlier import FIRST_RELEASE, Fitter, checked_out
from scripts.benchmarks.problems import OTHER_SEEDS, WITHIN, Case, cases, field_like, from_file, share, simulated
from simstudy.fitting.search.efforts import EFFORTS

_LIKELIHOOD = "likelihood"
_SEARCHES = [*((effort, 0) for effort in EFFORTS), *(("thorough", seed) for seed in OTHER_SEEDS)]


def costs(case: Case) -> list[float]:
    """Of each of the searches."""
    fits = [case.fit(*search) for search in _SEARCHES]
    if case.method == _LIKELIHOOD:  # the AICc, since a fit may add a size of noise; on the scale of an sse
        return [np.exp(each.aicc / (2 * len(case.series) - 2)) if each.found else np.inf for each in fits]
    return [case.score(each.parameters) for each in fits]


def earlier_costs(case: Case, fitter: Fitter) -> list[float]:
    options = {"horizon": case.horizon, "bounds": {"e": (None, case.e_max)}}
    fits = (fitter.fit(case.series, case.model, case.method, effort=e, seed=seed, **options) for e, seed in _SEARCHES)
    return [case.score(each["parameters"]) for each in fits]


def report(title: str, problems: list[Case], in_parallel: Callable, fitter: Fitter) -> None:
    found = {"": np.array(list(in_parallel(costs, problems)))}
    known, yardsticks = np.array([case.known_sse for case in problems]), {}
    if np.isfinite(known).all():
        yardsticks["the file's optimum"] = known
    elif problems[0].method != _LIKELIHOOD:
        found["earlier "] = np.array([earlier_costs(case, fitter) for case in problems])
        yardsticks["the best of the earlier commit's searches"] = found["earlier "].min(axis=1)
    yardsticks["the best of all"] = np.column_stack((known, *found.values())).min(axis=1)
    for name, targets in yardsticks.items():
        print(f"{title}, against {name}")
        for version, own in found.items():
            for effort, ratios in zip(EFFORTS, own.T / targets, strict=False):
                print(
                    f"  {version}{effort}: solved {share(list(ratios <= WITHIN))}; "
                    f"within 10% {(ratios <= 1.1).sum()}; more than 1% better {(ratios < 1 / WITHIN).sum()}",
                    flush=True,
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--optima", type=Path, help="a JSON file of problems with known optima")
    parser.add_argument("--series", type=int, default=60, help="how many series to simulate")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--commit", default=FIRST_RELEASE)
    arguments = parser.parse_args()
    fresh = simulated(arguments.series, arguments.seed)
    noisy = {f"{name}, {copy}": each for copy in (0, 1) for name, each in field_like(arguments.seed + copy).items()}
    cases(fresh)[0].fit()  # compile once, before the workers would
    # The pool must end first: its processes inherit the pipe whose closing ends the fitter.
    with checked_out(arguments.commit) as folder, Fitter(folder) as fitter, ProcessPoolExecutor() as pool:
        if arguments.optima:
            report(arguments.optima.name, from_file(arguments.optima), pool.map, fitter)
        for title, series in (("Fresh simulated series", fresh), ("Lake Geneva with added error", noisy)):
            report(title, cases(series), pool.map, fitter)
            report(f"{title}, by the likelihood", cases(series, (_LIKELIHOOD,)), pool.map, fitter)


if __name__ == "__main__":
    main()
