"""What a user would write: SciPy's least_squares over odeint, from random starts in the same box."""

import math
import warnings

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares

from scripts.benchmarks.problems import Case
from simstudy.fitting.box import HIGH, LOW
from simstudy.fitting.problem.posing import pose
from simstudy.util.arrays import Floats

Fits = list[dict[str, float]]
NAMES = ("r", "K", "a", "h", "e", "mu", "N0", "P0")
FAILED_RESIDUAL = 50.0


def log_box(case: Case) -> tuple[Floats, Floats]:
    box = pose(case.series, case.model, "x2_omega", bounds={"e": (None, case.e_max)}).box
    return box.axes[:, LOW], box.axes[:, HIGH]


def random_starts(case: Case, count: int) -> Floats:
    """Uniform in the middle half of the box, where fewer paths collapse. Paths start at the data."""
    low, high = log_box(case)
    starts = low + (high - low) * np.random.default_rng(0).uniform(0.25, 0.75, size=(count, len(NAMES)))
    starts[:, -2:] = np.log(case.series.abundances[0])
    return starts


def named(logs: Floats) -> dict[str, float]:
    return dict(zip(NAMES, np.exp(logs).tolist(), strict=True))


def scipy_fits(case: Case, starts: int = 12) -> Fits:
    """The optimum from each start, best first."""
    observed, ratio_dependent = np.log(case.series.abundances), case.model == "ratio2"

    def change(logs: Floats, time: float, r: float, K: float, a: float, h: float, e: float, mu: float) -> list[float]:
        N, P = (math.exp(min(max(value, -300), 300)) for value in logs.tolist())
        attack = a / ((P if ratio_dependent else 1) + a * h * N)
        return [r * (1 - N / K) - attack * P, e * attack * N - mu]

    def residuals(logs: Floats) -> Floats:
        path = odeint(change, logs[-2:], case.series.time, args=tuple(np.exp(logs[:-2]).tolist()), rtol=1e-6, atol=1e-6)
        return np.nan_to_num(observed - path, nan=FAILED_RESIDUAL).clip(-1e3, 1e3).ravel()

    with warnings.catch_warnings(action="ignore"):
        results = [
            least_squares(residuals, start, bounds=log_box(case), ftol=1e-5, max_nfev=80)
            for start in random_starts(case, starts)
        ]
    return [named(result.x) for result in sorted(results, key=lambda result: result.cost)]
