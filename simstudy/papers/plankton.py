"""The seasonal pattern of lake plankton (Sommer and others 1986, as the thesis's 4.2.2 and Appendix D read it)."""

from dataclasses import dataclass

import numpy as np

from simstudy.models.solutions.regimes import turns
from simstudy.util.arrays import Floats

ORDER = ("N▲", "P▲", "N▼", "P▼", "N▲")
_CLEAR_WATER, _HIGH_SUMMER, _STEADY, _GRAZED = 0.25, 0.5, 1.5, 0.1


@dataclass(frozen=True)
class Pattern:
    turns: tuple[str, ...]
    trough: float
    """The prey's first trough, as a share of its spring peak."""
    summer: float
    """Its lowest level in the last quarter of the season, likewise."""
    swing: float
    """How many times over it varies in that quarter."""
    grazers: float
    """The predator's lowest level in that quarter, as a share of its highest in the season."""

    @property
    def in_order(self) -> bool:
        return self.turns == ORDER

    @property
    def is_complete(self) -> bool:
        has_summer = self.summer > _HIGH_SUMMER and self.swing < _STEADY and self.grazers > _GRAZED
        return bool(self.in_order and self.trough < _CLEAR_WATER and has_summer)


def pattern(prey: Floats, predator: Floats) -> Pattern:
    """Turns count from the prey's first peak. Before it, a predator that starts hungry may still decline."""
    events = sorted(
        (index, name + ("▲" if values[index] > values[index + 1] else "▼"))
        for name, values in (("N", prey), ("P", predator))
        for index in turns(values).tolist()
    )
    spring = next((index for index, turn in events if turn == "N▲"), len(prey) - 1)
    trough = next((index for index, turn in events if turn == "N▼" and index > spring), spring)
    summer = prey[3 * len(prey) // 4 :]
    order = tuple(turn for index, turn in events if index >= spring)[: len(ORDER)]
    trough_share = prey[trough] / prey[spring]
    summer_share = summer.min() / prey[spring]
    grazers = predator[-len(summer) :].min() / np.max(predator)
    return Pattern(order, trough_share, summer_share, np.max(summer) / summer.min(), grazers)
