"""The time of one fit, by each method and on each kind of data."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from scripts.benchmarks.problems import MODELS, field_like, on_one_core, simulated, timed
from scripts.benchmarks.results import Row, measured, options, save
from scripts.benchmarks.rough_worlds import CULTURES, QUIET
from simstudy import fit

_METHODS = ("likelihood", "state_space", "x2_omega", "x2_nu", "cb1", "cb2", "gradient_matching")


def seconds(case: tuple[Any, str, str]) -> Row:
    """The quicker of two repeats leaves compiling out."""
    return {"seconds": min(timed(fit, *case)[1] for _ in range(2))}


def cell(title: str, method: str, count: int, data: Callable[[int], Any]) -> str:
    cases = {(title, method, index): (data(index), MODELS[index // 2 % 2], method) for index in range(count)}
    return "{:,.0f} ({:,.0f})".format(*np.quantile(1e3 * measured("fit-times", cases, seconds).seconds, [0.5, 0.9]))


def main() -> None:
    count = options(__doc__, 16, "in each row").parse_args().series
    warnings.simplefilter("ignore")
    on_one_core()
    rows = [["Data", *(f"`{method}`" for method in _METHODS)]]
    for title, series in {"20 quiet samples": simulated(count, 0), "A field-like season": field_like(0)}.items():
        own = list(series.values())
        rows.append([title, *(cell(title, method, min(count, len(own)), own.__getitem__) for method in _METHODS)])
    for name, culture in {"quiet": QUIET, "rough": CULTURES["rough"], "crashing": CULTURES["crashing"]}.items():
        title = f"{culture.jars} {name} jars"
        found = cell(title, _METHODS[0], count, lambda index, own=culture: own.run(MODELS[index // 2 % 2], index))
        rows.append([title, found, *[""] * (len(_METHODS) - 1)])
    save("fit_times", f"{count} fits for each cell", {"fits": rows})


if __name__ == "__main__":
    main()
