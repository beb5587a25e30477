"""What a search returns."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import gammaincc

from simstudy.experiment.readings import log_variance
from simstudy.fitting.filters.kinds import GAUSSIAN
from simstudy.fitting.status import Status
from simstudy.models.system import System
from simstudy.util.arrays import Floats


@dataclass(frozen=True)
class Optimum:
    """The best that a search found for one model, series and method. If it found nothing, the numbers are NaN."""

    model: str
    method: str
    parameters: dict[str, float]
    """By name. A whole path adds the first values, such as N0, and a likelihood the sizes of its noise."""
    sse: float
    """The plain sum of the squared residuals, under the method's own prediction."""
    loss: float
    """What was minimised. Lower is better for every method."""
    aicc: float
    """Akaike's criterion for small samples. Lower is better, among models that one method fitted to one series."""
    status: Status
    """It is ok, on_bound, aliased (no other optimum was found) or failed, and `status.message` says why."""
    horizon: int
    """How many samples ahead the predictions reach; 0 for a whole path or a filter."""
    on_bound: tuple[str, ...]
    """The parameters that lie on an edge of the box."""
    starts: int
    """How many starts the search had."""
    starts_agreed: int
    """How many of the starts came within 1% of this optimum. One alone is a reason to try the thorough effort."""
    aliased_set_aside: bool
    """Whether a fit with a lower loss was set aside because it cycles between the samples."""
    evaluations: int
    """How many parameter vectors were tried."""
    residuals: Floats = field(repr=False, compare=False)
    """log observed - log predicted, as (sample, species); NaN where there is no prediction or no value.

    With additive errors, observed - predicted.
    """
    cost: float = field(repr=False)
    """The loss as the search saw it: without constants, and 0 for an exact fit."""
    filter: str = field(default=GAUSSIAN, repr=False)
    """What worked a likelihood out: "gaussian" where that is accurate, and otherwise "cloud" or "particle"."""
    log_likelihood_error: float = field(default=0.0, repr=False)
    """How far the log likelihood may be from the model's own, as a standard error. It is 0 if that was not asked."""
    runners_up: tuple[dict[str, float], ...] = field(default=(), repr=False, compare=False)
    """The parameters at the next best optima of the search. After the first four come other places where it ended."""

    @classmethod
    def missing(cls, model: str, method: str, samples: int | tuple[int, ...], status: Status) -> "Optimum":
        """`samples` is the shape of the readings. A number stands for so many samples of two species."""
        nothing = math.nan
        residuals = np.full(samples if isinstance(samples, tuple) else (samples, 2), math.nan)
        return cls(model, method, {}, nothing, nothing, nothing, status, 0, (), 0, 0, False, 0, residuals, nothing)

    @property
    def found(self) -> bool:
        """Whether there is an optimum."""
        return self.status in (Status.OK, Status.ON_BOUND)

    @property
    def monte_carlo_error(self) -> float:
        """That of the log likelihood. The Gaussian filter's error is none: it does not change with the seed."""
        return 0.0 if self.filter == GAUSSIAN else self.log_likelihood_error

    @property
    def degrees_of_freedom(self) -> int:
        """The number of predicted values, less that of the parameters."""
        return int(np.isfinite(self.residuals).sum()) - len(self.parameters)

    def spreads_in(self, model: System) -> dict[str, float]:
        """Those of its parameters that say how far the jars differ."""
        return {name: value for name, value in self.parameters.items() if model.is_spread(name)}

    def goodness(self, cv: float) -> float:
        """ℓ: the chance of an sse at least this large, if the model is right and errors have this cv."""
        return float(goodness(self.sse, self.degrees_of_freedom, cv))


Fit = Optimum  # the name under which the first release pickled it


def corrected_aic(squares: float, count: int, parameters: int) -> float:
    """The AICc of normal errors whose squares, or what stands for them in a filter, have this sum."""
    deviance = count * (math.log(2 * math.pi * max(squares, 1e-300) / count) + 1)
    return deviance + aicc_penalty(count, parameters)


def corrected_aic_of_laplace(absolute_values: float, count: int, parameters: int) -> float:
    """The AICc of double exponential errors whose absolute values have this sum. LAD maximises their likelihood."""
    deviance = 2 * count * (math.log(2 * max(absolute_values, 1e-150) / count) + 1)
    return deviance + aicc_penalty(count, parameters)


def aicc_penalty(count: int, parameters: int) -> float:
    # With too few values the correction has no meaning; it is then held at its largest.
    return 2 * parameters + 2 * parameters * (parameters + 1) / max(count - parameters - 1, 1)


def goodness(sse: float | Floats, degrees_of_freedom: int | Floats, cv: float) -> Floats:
    return gammaincc(degrees_of_freedom / 2, sse / log_variance(cv) / 2)
