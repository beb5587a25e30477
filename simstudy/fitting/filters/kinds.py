"""The three filters that can work a likelihood out, from the quickest to the one that makes no approximation."""

from dataclasses import dataclass

import numpy as np

from simstudy.fitting import legs
from simstudy.native.lanes import LANES
from simstudy.util.arrays import Floats

GAUSSIAN, CLOUD, PARTICLES = FILTERS = "gaussian", "cloud", "particle"
# It marks where a species may have died out by its births and deaths, and is no chance of its own.
NEXT_TO_NO_CHANCE = 1e-12


@dataclass(frozen=True)
class Cloud:
    """With it a problem's filter is that of `cloud.py`."""

    members: int = LANES
    """They are rounded up to whole blocks."""
    resamples: bool = False
    """Whether it is a particle filter. Its likelihood is then not smooth in the parameters."""
    shuffle: int = 0
    """Each gives other random numbers."""
    flows: int = 3
    """In a usual sampling interval."""

    def over(self, table: Floats, interval: float) -> Floats:
        """A filter's legs, which now tell of this cloud."""
        table = table.copy()
        durations = table[:, legs.DURATION]
        flows = np.ceil(self.flows * durations / interval - 0.25).clip(durations > 0)
        table[:, legs.FLOWS] = np.where(table[:, legs.IS_MAP] > 0, durations.round(), flows)
        table[:, legs.MEMBERS] = -(-self.members // LANES) * LANES
        table[:, legs.RESAMPLES], table[:, legs.SHUFFLE] = self.resamples, self.shuffle
        dying = legs.by_species(table, legs.DYING)
        dying[(table[:, legs.MORTAL, None] > 0) & (dying > 0)] = NEXT_TO_NO_CHANCE
        return table
