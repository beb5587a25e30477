"""The time of a fit beside that of an earlier commit. The two take turns, each in a process of its own."""

import argparse
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from scripts.benchmarks.earlier import CHECKOUT, FIRST_RELEASE, Fitter, checked_out
from scripts.benchmarks.problems import MODELS, field_like, on_one_core, simulated
from scripts.benchmarks.results import Row, measured, save
from simstudy.data.api import read_series
from simstudy.experiment.series import Series

_METHODS = ("x2_omega", "x2_nu", "cb1", "cb2", "gradient_matching", "state_space")


def in_turns(fitters: tuple[Fitter, Fitter], case: tuple[Series, str, str]) -> Row:
    """The quicker of two repeats leaves compiling out."""
    before, now = np.min([[fitter.fit(*case)["seconds"] for fitter in fitters] for _ in range(2)], axis=0)
    return {"before": before, "now": now}


def cells(
    name: str, series: list[Series], fitters: tuple[Fitter, Fitter], statistic: str, methods: Sequence[str] = _METHODS
) -> list[str]:
    found = []
    for method in methods:
        cases = {(index, model, method): (each, model, method) for index, each in enumerate(series) for model in MODELS}
        before, now = measured(f"release-{name}", cases, partial(in_turns, fitters)).agg(statistic)
        found.append(f"{1e3 * now:,.1f} ({now / before:.2f})")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=FIRST_RELEASE)
    parser.add_argument("--series", type=int, default=25)
    parser.add_argument("--data", type=Path, help="a folder with the catalogue's files, for the long series blasius_c1")
    arguments = parser.parse_args()
    quiet, noisy = (list(each.values())[: arguments.series] for each in (simulated(arguments.series, 0), field_like(0)))
    groups = {
        f"Mean of {2 * len(quiet)} simulated problems": ("quiet", quiet, "mean"),
        "The slowest of them": ("quiet", quiet, "max"),
        f"Mean of {2 * len(noisy)} field-like problems": ("noisy", noisy, "mean"),
    }
    if arguments.data:
        groups["`blasius_c1`, mean of both models"] = "long", [read_series("blasius_c1", dir=arguments.data)], "mean"
    on_one_core()
    rows = [["Milliseconds", *(f"`{method}`" for method in _METHODS)]]
    with checked_out(arguments.commit) as folder, Fitter(folder) as earlier, Fitter(CHECKOUT) as present:
        for title, (name, series, statistic) in groups.items():
            rows.append([title, *cells(f"{arguments.commit}-{name}", series, (earlier, present), statistic)])
    save("release", f"one core, in turns with {arguments.commit}", {"fits": rows})


if __name__ == "__main__":
    main()
