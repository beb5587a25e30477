"""Success against time on simulated x2_omega problems: simstudy, SciPy, pyPESTO and PINTS.

All search the same box in log parameters, and solve for log abundances. pyPESTO and PINTS run models
that AMICI has compiled, which is not counted, and fides gets forward sensitivities.
"""

import argparse
import logging
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np

from scripts.benchmarks.baseline import Fits, scipy_fits
from scripts.benchmarks.problems import WITHIN, Case, cases, share, simulated, timed, with_known_sse
from scripts.benchmarks.results import Row, measured, save
from simstudy.plots import style
from simstudy.util.arrays import Floats
from simstudy.util.monte_carlo import rate


def simstudy_fits(case: Case, effort: str) -> Fits:
    return [case.fit(effort).parameters]


SOLVERS: dict[str, tuple[Callable[[Case, Any], Fits], dict[str, Any]]] = {
    "simstudy": (simstudy_fits, {"standard": "standard", "thorough": "thorough"}),
    "SciPy": (scipy_fits, {"3 starts": 3, "12 starts": 12}),
}


def best_unaliased(case: Case, fits: Fits) -> float:
    return next(filter(np.isfinite, map(case.score, fits)), np.inf)


def plot(
    solvers: dict[str, Any], seconds: dict[tuple[str, str], Floats], solved: dict[tuple[str, str], Any], file: Path
) -> None:
    with mpl.rc_context(style.PARAMETERS):
        figure, ((panel,),) = style.panels(1, 1, 2.8)
        for index, (solver, (_, settings)) in enumerate(solvers.items()):
            rates = [rate(solved[solver, label].astype(float)[:, None]) for label in settings]
            x, y = [seconds[solver, label].mean() for label in settings], [100 * each.value for each in rates]
            panel.plot(x, y, marker="o", markersize=4, **style.line(index))
            intervals = [100 * each.low for each in rates], [100 * each.high for each in rates]
            panel.vlines(x, *intervals, color=style.line(index)["color"], linewidth=0.6)
            offset = (-36, 5) if index == 2 else (4, -9)  # pyPESTO's points lie beside those of PINTS
            for label, position in zip(settings, zip(x, y, strict=True), strict=True):
                panel.annotate(label, position, xytext=offset, textcoords="offset points", fontsize=7)
        panel.set(xscale="log", xlabel="CPU seconds for a problem", ylabel="Problems solved (%), with 95% interval")
        panel.margins(x=0.1)
        style.plain_log_ticks(panel.xaxis)
        style.add_legend(figure, list(solvers))
        figure.savefig(file, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=16, help="how many series to simulate")
    parser.add_argument("--plot", type=Path, default=Path("outputs/success_against_time.png"))
    parser.add_argument("--scipy-only", action="store_true", help="which takes a tenth of the time, and draws nothing")
    arguments = parser.parse_args()
    solvers = dict(SOLVERS)
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)  # solvers complain of every path that collapses

    problems = [with_known_sse(case) for case in cases(simulated(arguments.series, seed=2), ("x2_omega",))]
    if not arguments.scipy_only:
        from scripts.benchmarks import amici_peers  # its libraries are installed only for it

        solvers |= amici_peers.SOLVERS
        for case in problems:
            amici_peers.amici_module(case.model)
    runs = {
        (solver, label): partial(lambda solve, setting, case: solve(case, setting), solve, setting)
        for solver, (solve, settings) in solvers.items()
        for label, setting in settings.items()
    }

    def attempts(case: Case) -> Row:
        found = {" ".join(key): timed(run, case) for key, run in runs.items()}
        return {name: [taken, best_unaliased(case, fits)] for name, (fits, taken) in found.items()}

    found = measured(f"peers-{len(runs)}", {(case.name, case.model): case for case in problems}, attempts)
    seconds, scores = ({key: np.array(found[" ".join(key)].tolist())[:, part] for key in runs} for part in (0, 1))
    best = np.min([[case.known_sse for case in problems], *scores.values()], axis=0)
    solved = {key: scores[key] <= WITHIN * best for key in runs}
    rows = [["Tool", "CPU seconds", "Ratio", "Solved"]]
    for key in runs:
        ratio = seconds[key].mean() / seconds["simstudy", "standard"].mean()
        rows.append([", ".join(key), f"{seconds[key].mean():.2g}", f"{ratio:.0f}", share(solved[key])])
    save("peers", f"{len(problems)} problems", {"tools": rows})
    if not arguments.scipy_only:
        plot(solvers, seconds, solved, arguments.plot)


if __name__ == "__main__":
    main()
