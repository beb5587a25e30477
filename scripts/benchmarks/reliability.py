"""How often each effort comes within 1% of the best known sse, scored by SciPy."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from scripts.benchmarks.problems import WITHIN, Case, cases, field_like, from_file, share, simulated, with_known_sse
from simstudy.fitting.efforts import EFFORTS


def scores(case: Case) -> dict[str, float]:
    found = {effort: case.score(case.fit(effort).parameters) for effort in EFFORTS}
    return found | {"best": min(with_known_sse(case).known_sse, *found.values())}


def report(title: str, problems: list[Case], pool: ProcessPoolExecutor) -> None:
    results = list(pool.map(scores, problems))
    yardsticks = {"the best of all searches": [result["best"] for result in results]}
    if problems[0].known_sse < float("inf"):
        yardsticks["the file's optimum"] = [case.known_sse for case in problems]
    for name, targets in yardsticks.items():
        print(f"{title}, against {name}")
        for effort in EFFORTS:
            ratios = [result[effort] / target for result, target in zip(results, targets, strict=True)]
            print(f"  {effort}: solved {share([ratio <= WITHIN for ratio in ratios])}", end="; ")
            print(f"within 10% {sum(ratio <= 1.1 for ratio in ratios)}", end="; ")
            print(f"more than 1% better {sum(ratio < 1 / WITHIN for ratio in ratios)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--optima", type=Path, help="a JSON file of problems with known optima")
    parser.add_argument("--series", type=int, default=60, help="how many series to simulate")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    fresh = cases(simulated(arguments.series, arguments.seed))
    fresh[0].fit()  # compile once, before the workers would
    with ProcessPoolExecutor() as pool:
        if arguments.optima:
            report(arguments.optima.name, from_file(arguments.optima), pool)
        report("Fresh simulated series", fresh, pool)
        report("Lake Geneva with added error", cases(field_like(arguments.seed)), pool)


if __name__ == "__main__":
    main()
