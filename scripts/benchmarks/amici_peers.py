"""Fits by pyPESTO and by PINTS, on models that AMICI compiles. Installing those takes some minutes."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any

import amici
import numpy as np
import pints
import pypesto.optimize
from amici.importers.antimony import antimony2amici
from amici.sim import sundials

from scripts.benchmarks.baseline import FAILED_RESIDUAL, NAMES, Fits, log_box, named, random_starts
from scripts.benchmarks.problems import Case
from simstudy.util.arrays import Floats
from simstudy.util.folders import cache_folder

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


SOLVERS = {
    "pyPESTO, AMICI, fides": (pypesto_fits, {"3 starts": 3, "12 starts": 12}),
    "PINTS CMA-ES, AMICI": (pints_fits, {"1 run": 1, "3 runs": 3}),
}
