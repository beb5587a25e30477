"""One parameter's draws, before the data and after. Intervals and figures are both made from them."""

from dataclasses import dataclass

import numpy as np

from simstudy.util.arrays import Floats


@dataclass(frozen=True)
class Marginal:
    name: str
    posterior: Floats
    prior: Floats
    is_log: bool
    has_flat_prior: bool

    def scaled(self, values: Floats) -> Floats:
        return np.log10(values) if self.is_log else values
