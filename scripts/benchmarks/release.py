"""The time of a fit beside that of an earlier commit. The two take turns, each in a process of its own."""

import argparse
from pathlib import Path

import numpy as np

from scripts.benchmarks.earlier import CHECKOUT, FIRST_RELEASE, Fitter, checked_out
from scripts.benchmarks.problems import MODELS, field_like, on_one_core, simulated
from simstudy.data.api import read_series
from simstudy.experiment.series import Series

_METHODS = ("x2_omega", "x2_nu", "cb1", "cb2", "gradient_matching", "state_space")


def compare(title: str, series: list[Series], fitters: tuple[Fitter, Fitter]) -> None:
    print(title)
    for method in _METHODS:
        # As (repeat, problem, version). The quicker of two repeats leaves compiling out.
        problems = [(each, model) for each in series for model in MODELS]
        fits = [[[fitter.fit(*problem, method) for fitter in fitters] for problem in problems] for _ in range(2)]
        seconds, losses = (np.vectorize(lambda fit, key=key: fit[key])(fits).min(axis=0) for key in ("seconds", "loss"))
        slowest = np.sort(seconds, axis=0)[-max(len(problems) // 100, 1) :].mean(axis=0)
        mean, median = seconds.mean(axis=0), np.median(seconds, axis=0)
        before, now = np.nan_to_num(losses, nan=1e300).T
        margin = 0.01 * np.abs(np.minimum(before, now))
        print(
            f"  {method}: mean {1e3 * mean[1]:.1f} ms, {mean[1] / mean[0]:.2f} of the time; "
            f"median {median[1] / median[0]:.2f}; slowest 1% {1e3 * slowest[1]:.0f} ms, {slowest[1] / slowest[0]:.2f}; "
            f"of {len(problems)} losses, {(now < before - margin).sum()} are lower and "
            f"{(now > before + margin).sum()} higher by 1%",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=FIRST_RELEASE)
    parser.add_argument("--series", type=int, default=100)
    parser.add_argument("--data", type=Path, help="a folder with the catalogue's files, for the long series blasius_c1")
    options = parser.parse_args()
    on_one_core()
    with checked_out(options.commit) as folder, Fitter(folder) as earlier, Fitter(CHECKOUT) as present:
        compare("Simulated series", list(simulated(options.series, 0).values()), (earlier, present))
        compare("Lake Geneva with added error", list(field_like(0).values()), (earlier, present))
        if options.data:
            compare("blasius_c1", [read_series("blasius_c1", dir=options.data)], (earlier, present))


if __name__ == "__main__":
    main()
