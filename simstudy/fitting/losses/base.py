"""What an error function must provide."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np

from simstudy.experiment.series import Series
from simstudy.fitting.legs import steps_ahead, whole_path
from simstudy.models.kernels import KernelKind
from simstudy.native.jit import MATRIX, VECTOR, Compiled
from simstudy.native.lanes import KERNEL
from simstudy.util.arrays import Floats


class Batch(NamedTuple):
    """Sets of parameters that are tried side by side, one in each lane."""

    block: Floats
    lanes: int
    pace: float
    """Integration steps per unit of time."""
    out: Floats
    """Residual number i goes to out[i * LANES + lane]. A missing value gets 0."""


# residuals(kernel, legs, cv, batch)
_BATCH = numba.types.NamedTuple((VECTOR, numba.int64, numba.float64, VECTOR), Batch)
RESIDUALS_SIGNATURE = numba.void(KERNEL, MATRIX, numba.float64, _BATCH)
RESIDUALS = numba.types.FunctionType(RESIDUALS_SIGNATURE)


@dataclass(frozen=True)
class Residuals:
    """A compiled residual function, the kernel that it needs, and its outputs."""

    function: Compiled
    kernel: KernelKind
    per_species: int
    """Its outputs for each leg and species. A table that is no series has one species."""
    overall: int = 0
    """Further outputs, after those of the last leg."""
    by_cloud: "Residuals | None" = None
    """Of a filter: the same outputs, without linearising. That function takes the lanes of a batch one by one."""


@dataclass(frozen=True)
class Method:
    """An error function. The search minimises the residuals' squares, or their absolute values."""

    name: str
    label: str
    description: str
    # legs(series, horizon): what it predicts, and from where.
    legs: Callable[[Series, int], Floats]
    residuals: Residuals
    # loss(residuals, legs, cv): the published quantity, which has the same minimum.
    loss: Callable[[Floats, Floats, float], float]
    # Its first outputs for each leg are every species' error: log observed - log predicted, unless it is additive.
    log_errors: Residuals
    absolute: bool = False
    # Whether cv shapes the fit. Otherwise it only scales the loss.
    weighs_by_cv: bool = False
    # Whether it fits the size of the noise too. Its loss is then the negative log-likelihood.
    fits_noise: bool = False
    # Whether it takes counts as counts and zeros as zeros, allows for slips, and lets the data split the noise.
    takes_all_readings: bool = False

    @property
    def whole_path(self) -> bool:
        return self.legs is whole_path and not self.fits_noise

    @property
    def follows_one_path(self) -> bool:
        return self.legs is whole_path

    @property
    def has_horizon(self) -> bool:
        return self.legs is steps_ahead

    def cost(self, residuals: Floats) -> Floats:
        """The loss without its constants, along the last axis; infinite where a residual is NaN."""
        # Unlike a product, einsum overflows without a warning.
        factor = np.sign(residuals) if self.absolute else residuals
        return np.fmin(np.einsum("...i,...i", residuals, factor), np.inf)
