"""What is asked of a fitted difference equation (Carpenter and others 1994)."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from simstudy.experiment.series import Series
from simstudy.fitting.box import IS_LOG
from simstudy.fitting.smoothing import sampling_interval
from simstudy.papers.difference.regression import ERROR_MODELS, Difference, next_prey
from simstudy.papers.regression import Solution
from simstudy.util.arrays import Bools, Floats

FACTORS = 2 ** (np.sinh(np.linspace(-5, 5, 161)) / np.sinh(5))  # from ½ to 2, closest near 1
STATISTICS = {
    "residual_sd": "root of the squared errors over their degrees of freedom",
    "correlation": "of the predictions with the observations",
    "autocorrelation": "of the errors, at lag 1",
    "prediction_sd": "at the centroid, from the bootstrap covariance of the parameters",
    "direct_prediction_sd": "at the centroid, of the bootstrap's predictions themselves",
}


def usable_steps(series: Series, longest_step: float) -> Bools:
    """Which steps are predictions: none across a winter or another long gap, and none that lacks a value."""
    is_short = np.diff(series.time) <= longest_step * sampling_interval(series)
    return is_short & np.isfinite(series.prey[1:] + series.prey[:-1] + series.predator[:-1])


def statistics(regression: Difference, solution: Solution, refits: list[Solution]) -> dict[str, float]:
    errors = solution.errors[:, 0]
    observed = regression.table[:, 0]
    names = regression.model.parameters
    centred = errors - errors.mean()
    pairs = np.flatnonzero(regression.follows)
    refits = [each for each in refits if np.isfinite(each.loss)]

    def predict(parameters: dict[str, float]) -> float:
        return float(next_prey(regression.model, parameters, *regression.centroid))

    fitted = solution.parameters
    nudges = {name: 1e-6 * (abs(fitted[name]) or 1) for name in names}
    slopes = [(predict(fitted | {name: fitted[name] + by}) - predict(fitted)) / by for name, by in nudges.items()]
    linearised = np.array([[each.parameters[name] for name in names] for each in refits]) @ slopes
    return {
        "residual_sd": solution.residual_sd,
        "correlation": float(np.corrcoef(observed, observed - errors)[0, 1]),
        "autocorrelation": float(np.mean(centred[pairs] * centred[pairs - 1]) / centred.var()),
        "prediction_sd": float(linearised.std(ddof=1)),
        "direct_prediction_sd": float(np.std([predict(each.parameters) for each in refits], ddof=1)),
    }


def is_autocorrelated(autocorrelation: float, pairs: int) -> bool:
    return not abs(autocorrelation) < 1.96 / math.sqrt(max(pairs, 1))


def needed_errors(autocorrelations: Mapping[str, float], losses: Mapping[str, float], pairs: int) -> str:
    """The error model with the fewest ARMA terms that leave no significant autocorrelation; failing that, with all."""
    enough = [name for name in ERROR_MODELS if not is_autocorrelated(autocorrelations[name], pairs)]
    return min(enough, key=lambda name: (len(ERROR_MODELS[name]), losses[name]), default="ARMA(1,1)")


def slices(regression: Difference, truth: Mapping[str, float]) -> dict[str, Floats]:
    """The loss at FACTORS times each true parameter, with the others at theirs. It feeds into no fit."""
    box = regression.box.plain(0)
    centre = box.coordinates(truth)
    regression = replace(regression, box=box)
    losses = {}
    for axis, name in enumerate(box.names):
        points = np.tile(centre, (len(FACTORS), 1))
        points[:, axis] += np.log(FACTORS) if box.axes[axis, IS_LOG] else (FACTORS - 1) * centre[axis]
        losses[name] = regression.losses(points)
    return losses
