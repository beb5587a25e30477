"""Success against time on simulated x2_omega problems: simstudy, SciPy, pyPESTO and PINTS.

All search the same box in log parameters, and solve for log abundances. pyPESTO and PINTS run models
that AMICI has compiled, which is not counted, and fides gets forward sensitivities.
"""

import argparse
import logging
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import amici
import matplotlib as mpl
import numpy as np
import pints
import pypesto.optimize
from amici.importers.antimony import antimony2amici
from amici.sim import sundials

from scripts.benchmarks.baseline import FAILED_RESIDUAL, NAMES, log_box, named, random_starts, scipy_fits
from scripts.benchmarks.problems import WITHIN, Case, cases, share, simulated, timed, with_known_sse
from scripts.benchmarks.results import Row, measured, save
from simstudy.plots import style
from simstudy.util.arrays import Floats
from simstudy.util.folders import cache_folder
from simstudy.util.monte_carlo import rate

Fits = list[dict[str, float]]

_ANTIMONY = """
model {name}
  x = log_N0; y = log_P0
  attack := exp(log_a) / ({crowding} + exp(log_a + log_h + x))
  x' = exp(log_r) * (1 - exp(x - log_K)) - attack * exp(y)
  y' = attack * exp(log_e + x) - exp(log_mu)
  {parameters}
end
"""


@cache
def amici_module(name: str) -> Any:
    folder = cache_folder() / "amici" / amici.__version__ / name
    if not (folder / name).is_dir():
        parameters = "; ".join(f"log_{parameter} = 0" for parameter in NAMES)
        text = _ANTIMONY.format(name=name, crowding="exp(y)" if name == "ratio2" else "1", parameters=parameters)
        antimony2amici(text, model_name=name, output_dir=str(folder))
    return amici.import_model_module(name, str(folder))


def amici_residuals(case: Case, sensitivities: bool) -> Callable[[Floats], tuple[Floats, Floats]]:
    model = amici_module(case.model).get_model()
    model.set_timepoints(case.series.time)
    solver = model.create_solver()
    solver.set_relative_tolerance(1e-6)
    solver.set_absolute_tolerance(1e-8)
    if sensitivities:
        solver.set_sensitivity_order(sundials.SensitivityOrder.first)
    order = [model.get_free_parameter_ids().index(f"log_{name}") for name in NAMES]
    states = [model.get_state_ids().index(name) for name in ("amici_x", "amici_y")]  # AMICI renames them
    observed = np.log(case.series.abundances)

    def residuals(logs: Floats) -> tuple[Floats, Floats]:
        model.set_free_parameters(np.asarray(logs)[np.argsort(order)])
        result = sundials.run_simulation(model, solver)
        jacobian = np.zeros((observed.size, len(NAMES)))
        if result.status != 0:
            return np.full(observed.size, FAILED_RESIDUAL), jacobian
        if sensitivities:
            jacobian = result.sx[:, order][:, :, states].transpose(0, 2, 1).reshape(jacobian.shape)
        return (result.x[:, states] - observed).ravel(), jacobian

    return residuals


def pypesto_fits(case: Case, starts: int) -> Fits:
    residuals = amici_residuals(case, sensitivities=True)

    def with_derivatives(logs: Floats) -> tuple[float, Floats, Floats]:
        errors, jacobian = residuals(logs)
        return errors @ errors / 2, jacobian.T @ errors, jacobian.T @ jacobian

    objective = pypesto.Objective(with_derivatives, grad=True, hess=True)
    problem = pypesto.Problem(objective, *log_box(case), x_guesses=random_starts(case, starts))
    optimizer = pypesto.optimize.FidesOptimizer(hessian_update=None, verbose=logging.CRITICAL)
    result = pypesto.optimize.minimize(problem, optimizer, n_starts=starts, progress_bar=False)
    return [named(point) for point in result.optimize_result.x if point is not None]


def pints_fits(case: Case, runs: int) -> Fits:
    residuals = amici_residuals(case, sensitivities=False)

    class Error(pints.ErrorMeasure):
        def n_parameters(self) -> int:
            return len(NAMES)

        def __call__(self, logs: Floats) -> float:
            return float(np.square(residuals(logs)[0]).sum())

    np.random.seed(0)  # noqa: NPY002  PINTS draws from the global generator
    results, box = [], pints.RectangularBoundaries(*log_box(case))
    for start in random_starts(case, runs):
        controller = pints.OptimisationController(Error(), start, boundaries=box, method=pints.CMAES)
        controller.set_log_to_screen(False)
        controller.set_function_tolerance(iterations=100, threshold=1e-5)
        results.append(controller.run())
    return [named(point) for point, _ in sorted(results, key=lambda result: result[1])]


def simstudy_fits(case: Case, effort: str) -> Fits:
    return [case.fit(effort).parameters]


SOLVERS: dict[str, tuple[Callable[[Case, Any], Fits], dict[str, Any]]] = {
    "simstudy": (simstudy_fits, {"standard": "standard", "thorough": "thorough"}),
    "SciPy": (scipy_fits, {"3 starts": 3, "12 starts": 12}),
    "pyPESTO, AMICI, fides": (pypesto_fits, {"3 starts": 3, "12 starts": 12}),
    "PINTS CMA-ES, AMICI": (pints_fits, {"1 run": 1, "3 runs": 3}),
}


def best_unaliased(case: Case, fits: Fits) -> float:
    return next(filter(np.isfinite, map(case.score, fits)), np.inf)


def plot(seconds: dict[tuple[str, str], Floats], solved: dict[tuple[str, str], Any], file: Path) -> None:
    with mpl.rc_context(style.PARAMETERS):
        figure, ((panel,),) = style.panels(1, 1, 2.8)
        for index, (solver, (_, settings)) in enumerate(SOLVERS.items()):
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
        style.add_legend(figure, list(SOLVERS))
        figure.savefig(file, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=16, help="how many series to simulate")
    parser.add_argument("--plot", type=Path, default=Path("outputs/success_against_time.png"))
    parser.add_argument("--scipy-only", action="store_true", help="which takes a tenth of the time, and draws nothing")
    arguments = parser.parse_args()
    solvers = {name: each for name, each in SOLVERS.items() if not (arguments.scipy_only and "AMICI" in name)}
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)  # solvers complain of every path that collapses

    problems = [with_known_sse(case) for case in cases(simulated(arguments.series, seed=2), ("x2_omega",))]
    for case in [] if arguments.scipy_only else problems:
        amici_module(case.model)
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
        plot(seconds, solved, arguments.plot)


if __name__ == "__main__":
    main()
