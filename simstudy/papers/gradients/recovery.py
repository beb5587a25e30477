"""Whether gradient matching recovers a known response, from a culture that is simulated like Veilleux's 11a."""

import numpy as np

from simstudy.experiment.series import Series
from simstudy.models.library import library
from simstudy.papers.gradients.delays import delayed_path
from simstudy.papers.gradients.fits import GENERAL, GradientAnalysis, cautious_fit
from simstudy.papers.gradients.regression import Gradients
from simstudy.util.arrays import Floats
from simstudy.util.seeds import rng_for

# For Veilleux's cultures: the delay in the prey's growth, in days, and the counts' SD at an abundance of 1.
VEILLEUX_DELAY, VEILLEUX_ERRORS = 0.5, (0.417, 0.165)
TRUE_MODEL = "hassell_varley2"
TRUTH = {"r": 1.6, "K": 480, "a": 0.65, "m": 0.7, "h": 0.14, "e": 0.5, "mu": 1.2, "tau": 0.4, "N0": 20, "P0": 6}
_INTERVAL, _LONGEST_DELAY = 0.5, 1.5
_TIMES = _INTERVAL * np.arange(70, dtype=np.float64)


class Recovery:
    def __init__(self) -> None:
        self._model = library()[TRUE_MODEL]
        self._path = delayed_path(self._model, TRUTH, VEILLEUX_DELAY, _TIMES)
        by_rising_z = np.argsort(self._path[:, 0] / self._path[:, 1] ** TRUTH["m"])
        self._prey, self._predator = self._path[by_rising_z].T
        response = self._model.evaluate("response", TRUTH, self._prey, self._predator)
        self.true_response = np.column_stack((self._z(TRUTH["m"]), response))

    def _z(self, interference: float) -> Floats:
        return self._prey / self._predator**interference

    def attempt(self, knots: int, seed: int, replicate: int) -> list[tuple[dict[str, float], Floats]]:
        """By the formula and by the spline: the parameters, and the fitted response along the true path."""
        # Lognormal, so that no count is negative.
        shocks = rng_for(seed, "recovery", replicate).standard_normal(self._path.shape)
        series = Series(_TIMES, *(self._path * np.exp(VEILLEUX_ERRORS / np.sqrt(self._path) * shocks)).T)
        data = Gradients(series, _INTERVAL, VEILLEUX_DELAY, _LONGEST_DELAY, VEILLEUX_ERRORS)
        # r and K are fitted too, since a fit never sees the truth.
        analysis = GradientAnalysis(data, [self._model], {}, knots, seed)
        formula = analysis.parametric[TRUE_MODEL].parameters
        splines = analysis.splines(GENERAL)
        spline, solution = splines[cautious_fit(splines)]
        return [
            (formula, self._model.evaluate("response", formula, self._prey, self._predator)),
            (solution.parameters, spline.response(solution.parameters, self._z(solution.parameters["m"]))),
        ]
