"""False alarms: how often an analysis calls an explanation needed, on series that have none."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import simstudy
from scripts.benchmarks.problems import MODELS, share, survivors
from simstudy.series import Series

# Only what the explanations rest on.
_SETTINGS = {
    "methods": ["likelihood"],
    "calibration": {"samples": 99},
    "posterior": {"draws": 0},
    "bootstrap": {"samples": 0, "interference": 0},
    "cluster": "serial",
}


def needed(series: Series) -> list[str]:
    return simstudy.analyse(series, **_SETTINGS).needed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=50, help="for each true model")
    parser.add_argument("--noise", type=float, default=0.1, help="cv and sigma alike")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    alarms = []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for truth in MODELS:
            _, series, drawn = survivors(truth, arguments.noise, arguments.series)
            found = list(pool.map(needed, series))
            alarms += map(bool, found)
            named = Counter(names[0] for names in found if names)
            print(f"{truth}: {drawn - len(series)} paths died out; called needed: {dict(named)}", flush=True)
    print(f"An explanation was called needed for {share(alarms)}")


if __name__ == "__main__":
    main()
