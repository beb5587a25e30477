"""When a system is looked at, what is done to it, and the conditions meanwhile."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from simstudy.experiment.columns import SPECIES, numeric
from simstudy.experiment.series import Manipulation, Series
from simstudy.models.dynamics import TIME as TIME_NAME
from simstudy.models.dynamics import Dynamics
from simstudy.native.jit import helper
from simstudy.native.lanes import COVARIATE_SLOPES, COVARIATES, LANES, TIME, fill
from simstudy.util.arrays import Floats


@dataclass(frozen=True)
class Schedule:
    times: Floats
    manipulations: Sequence[Manipulation] = ()
    """In order of time."""
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    """Their values at the times. In between they change in a straight line, and afterwards they stay."""
    species: Sequence[str] = SPECIES
    """The names that the manipulations go by, in the order of the states."""

    @classmethod
    def of(cls, series: Series) -> "Schedule":
        return cls(series.time, series.manipulations, numeric(series.covariates), series.species)

    def part(self, samples: slice) -> "Schedule":
        covariates = {name: values[samples] for name, values in self.covariates.items()}
        return replace(self, times=self.times[samples], covariates=covariates)

    def inputs(self, dynamics: Dynamics, times: Floats) -> Floats:
        """A row for each of these times: the time itself, and then the system's covariates."""
        covariates = (np.interp(times, self.times, self.covariates[name]) for name in dynamics.covariates)
        return np.column_stack((times, *covariates))

    def inputs_by_name(self, dynamics: Dynamics, times: Floats) -> dict[str, Floats]:
        """For formulas. A parameter that is called t keeps its value."""
        named = dict(zip((TIME_NAME, *dynamics.covariates), self.inputs(dynamics, times).T, strict=True))
        return {name: values for name, values in named.items() if name not in dynamics.parameters}

    def in_pieces(self, follow: Callable[[Floats, Floats], Floats], start: ArrayLike) -> Floats:
        """The states at the times. `follow(state, times)` gives a path from one manipulation to the next."""
        times = np.asarray(self.times, dtype=float)
        state = np.array(start, dtype=float)
        pieces = [state[None]]
        now = times[0]
        ahead = times[1:]
        for each in self.manipulations:
            if now <= each.time < times[-1]:
                before, ahead = ahead[ahead <= each.time], ahead[ahead > each.time]
                piece = follow(state, np.array([now, *before, each.time]))
                pieces.append(piece[1:-1])
                now = each.time
                state = each.apply(piece[-1], self.species)
        return np.concatenate((*pieces, follow(state, np.append(now, ahead))[1:]))


@helper
def set_inputs(block: Floats, lanes: int, inputs: Floats, index: int) -> None:
    """Set a block's time and covariates to a row of `Schedule.inputs`, heading for the next row."""
    fill(block, TIME, lanes, inputs[index, 0])
    duration = inputs[index + 1, 0] - inputs[index, 0]
    for covariate in range(inputs.shape[1] - 1):
        value = inputs[index, 1 + covariate]
        later = inputs[index + 1, 1 + covariate]
        fill(block, COVARIATES + covariate * LANES, lanes, value)
        fill(block, COVARIATE_SLOPES + covariate * LANES, lanes, (later - value) / duration if duration else 0.0)
