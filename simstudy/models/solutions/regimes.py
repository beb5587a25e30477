"""The qualitative fate of a path, in the classes of Jost and Arditi (2001, Fig. 2)."""

from collections.abc import Mapping
from enum import StrEnum

import numpy as np

from simstudy.models.model import Model
from simstudy.models.schedule import Schedule
from simstudy.models.solutions.equilibria import equilibrium
from simstudy.models.solutions.paths import solve
from simstudy.util.arrays import Floats

_SPANS = 40
_POINTS_PER_SPAN = 200
# A swing counts, and a path has not yet arrived, beyond this distance on the log scale.
_NOTICEABLE = 0.05
_GONE = 1e-12


class Regime(StrEnum):
    STRONGLY_STABLE = "ss"
    STABLE = "st"
    LIMIT_CYCLE = "l"
    PREDATOR_DIES = "pe"
    BOTH_DIE = "e"
    TRANSIENT = "t"

    @property
    def description(self) -> str:
        return _DESCRIPTIONS[self]


_DESCRIPTIONS = {
    Regime.STRONGLY_STABLE: "settles after one oscillation at most",
    Regime.STABLE: "settles after several oscillations",
    Regime.LIMIT_CYCLE: "keeps cycling",
    Regime.PREDATOR_DIES: "the predator dies out",
    Regime.BOTH_DIE: "both species die out",
    Regime.TRANSIENT: "still on its way when the series ends",
}


def regime(model: Model, parameters: Mapping[str, float], start: Floats, span: float) -> Regime:
    """Where the path from `start` goes, for a series that lasts `span`.

    It is transient if, within the span, the prey has not yet turned twice and the fate does not yet show.
    """
    times = np.linspace(0, _SPANS * span, _SPANS * _POINTS_PER_SPAN + 1)
    path = solve(model.dynamics, parameters, start, Schedule(times), tolerance=1e-7)
    path = path[~np.isnan(path[:, 0])]
    seen = path[: _POINTS_PER_SPAN + 1]
    highest = seen.max(axis=0)
    rest = equilibrium(model, parameters, near=tuple(np.sqrt(highest * start)))
    fallen = seen[-1] < _NOTICEABLE * highest

    # At the bottom of a deep cycle both are scarce too, but then the prey grows.
    scarce = path[(path < _GONE * highest).all(axis=1)]
    if len(scarce) and model.per_capita(parameters, *scarce[0])[0] < 0:
        fate = Regime.BOTH_DIE
        shows = fallen.all()
    elif rest is None:
        prey_lasts = path[-1, 0] > _NOTICEABLE * seen[-1, 0] or model.per_capita(parameters, *path[-1])[0] > 0
        fate, shows = (Regime.PREDATOR_DIES, fallen[1]) if prey_lasts else (Regime.BOTH_DIE, fallen.all())
    elif rest.eigenvalue.real >= 0:
        fate, shows = Regime.LIMIT_CYCLE, False
    else:
        offsets = np.log(path / rest.state)
        peaks = turns(offsets[:, 0])
        fate = Regime.STABLE if (offsets[peaks, 0] > _NOTICEABLE).sum() > 1 else Regime.STRONGLY_STABLE
        shows = (np.abs(offsets[len(seen) - 1]) < 2 * _NOTICEABLE).all()
    return fate if shows or len(turns(seen[:, 0])) > 1 else Regime.TRANSIENT


def turns(values: Floats) -> np.ndarray:
    """The indices of peaks and troughs."""
    steps = np.diff(values)
    moving = np.flatnonzero(steps)
    return moving[1:][np.diff(np.sign(steps[moving])) != 0]
