"""Analyses of series that have no other cause: how often one is called needed all the same, and the verdicts."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import simstudy
from scripts.benchmarks.problems import MODELS, share, survivors
from simstudy.experiment.series import Series

# Only what the explanations rest on.
_SETTINGS = {
    "methods": ["likelihood"],
    "calibration": {"samples": 99},
    "posterior": {"draws": 0},
    "bootstrap": {"samples": 0, "interference": 0},
    "cluster": "serial",
}


def findings(series: Series) -> tuple[str, list[str]]:
    result = simstudy.analyse(series, **_SETTINGS)
    return result.verdict, result.needed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=50, help="for each true model")
    parser.add_argument("--noise", type=float, default=0.1, help="cv and sigma alike")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    alarms, right, wrong = [], [], []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for truth in MODELS:
            _, series, drawn = survivors(truth, arguments.noise, arguments.series)
            verdicts, needed = zip(*pool.map(findings, series), strict=True)
            alarms += map(bool, needed)
            right += (verdict == truth for verdict in verdicts)
            wrong += (verdict != truth and verdict in MODELS for verdict in verdicts)
            named = Counter(names[0] for names in needed if names)
            print(f"{truth}: {drawn - len(series)} paths died out; called needed: {dict(named)}", flush=True)
    print(f"An explanation was called needed for {share(alarms)}")
    print(f"The verdict was right for {share(right)}, and wrong for {share(wrong)}")


if __name__ == "__main__":
    main()
