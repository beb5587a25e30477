"""The box that a search stays in, set by the series' own scales."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.arrays import Floats
from simstudy.errors import InputError, suggest
from simstudy.models.model import INITIAL_STATE, Model
from simstudy.native.lanes import LANES, PARAMETERS, PREDATOR, PREY
from simstudy.series import Series

Bounds = Mapping[str, Sequence[float | None]]

# Columns of Box.axes. After them comes one column for each coordinate: its weight in this parameter.
LOW, HIGH, ROW, IS_LOG, WEIGHTS = range(5)

_INITIAL_STATE_FACTOR = 9.0
# Where a user moves one edge, the other gives way to keep at least this factor between them.
_LEAST_SPAN = 300.0
_ON_BOUND = 1e-3


@dataclass(frozen=True)
class Box:
    """The coordinates of a search: one for each parameter, most of them logarithms.

    Where a parameter's unit depends on an exponent, as that of `a` does on `m` in aN/P^m, its
    coordinate leaves that part out. The box is then the same in any units.
    """

    names: tuple[str, ...]
    axes: Floats
    likely: Floats  # (2, coordinate): the part of the box that starts are drawn from
    first_state: Floats  # the coordinates of the first observation

    def parameters(self, point: Floats) -> dict[str, float]:
        values = self.axes[:, WEIGHTS:] @ point
        np.exp(values, out=values, where=self.axes[:, IS_LOG] > 0)
        return dict(zip(self.names, values.tolist(), strict=True))

    def coordinates(self, parameters: Mapping[str, float]) -> Floats:
        values = np.array([parameters[name] for name in self.names], dtype=float)
        np.log(values, out=values, where=self.axes[:, IS_LOG] > 0)
        return np.linalg.solve(self.axes[:, WEIGHTS:], values)

    def points(self, guesses: Sequence[Mapping[str, float]]) -> Floats:
        """The nearest point in the box to each set of parameters."""
        wanted = np.reshape([self.coordinates(guess) for guess in guesses], (-1, len(self.names)))
        return np.clip(wanted, self.axes[:, LOW], self.axes[:, HIGH])

    def on_bound(self, point: Floats) -> tuple[str, ...]:
        low, high = self.axes[:, LOW], self.axes[:, HIGH]
        touching = (np.minimum(point - low, high - point) < _ON_BOUND) & (low < high)
        return tuple(name for name, touches in zip(self.names, touching, strict=True) if touches)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Random points, (count, coordinate), denser in the middle. Paths start at the first observation."""
        low, high = self.likely
        points = low + (high - low) * rng.triangular(0, 0.5, 1, (count, len(low)))
        if self.names[-1] in INITIAL_STATE:
            points[:, -2:] = np.clip(self.first_state, low[-2:], high[-2:])
        return points


def scales(series: Series) -> dict[str, float]:
    """The names that a model's bounds may use."""
    logs, slopes = [], []
    for values in (series.prey, series.predator):
        present = ~np.isnan(values)
        logs.append(np.log(values[present]))
        slopes.append(np.abs(np.diff(logs[-1]) / np.diff(series.time[present])).max())
    if max(slopes) == 0:
        raise InputError("neither species changes, so no rate can be fitted; give a series with dynamics")
    return {
        "k": float(max(slopes)),
        "N_mean": math.exp(logs[0].mean()),
        "P_mean": math.exp(logs[1].mean()),
        "N_max": math.exp(logs[0].max()),
    }


def check_bounds(bounds: Bounds, parameters: Sequence[str]) -> None:
    for name, edges in bounds.items():
        if name not in parameters:
            raise InputError(f"there is no parameter {name!r} to bound; {suggest(name, parameters)}")
        try:
            low, high = edges
            usable = all(edge is None or 0 <= edge < math.inf for edge in edges)
        except (TypeError, ValueError):
            usable = False
        if not usable or (high is not None and (low or 0) > high):
            raise InputError(
                f"the bounds of {name} are {edges!r}; give [low, high] with 0 <= low <= high, "
                "both finite, or leave an edge empty (None, null) for its default"
            )


def make_box(series: Series, model: Model, whole_path: bool, bounds: Bounds) -> Box:
    check_bounds(bounds, model.parameters + INITIAL_STATE)
    ranges, tilts = _default_ranges(model, scales(series))
    rows = [PARAMETERS + index * LANES for index in range(len(ranges))]
    first_state = []
    for name, row, values in zip(INITIAL_STATE, (PREY, PREDATOR), series.abundances.T, strict=True):
        first = int(np.argmax(~np.isnan(values)))
        first_state.append(math.log(values[first]))
        if whole_path:
            factor = _INITIAL_STATE_FACTOR ** (2 if first else 1)  # a late first value says less
            ranges[name] = (values[first] / factor, values[first] * factor)
            rows.append(row)

    axes, likely = [], []
    for (name, (low, high)), row in zip(ranges.items(), rows, strict=True):
        is_log = low > 0
        default = (math.log(low), math.log(high)) if is_log else (low, high)
        edges = _with_given_edges(name, default, bounds.get(name, (None, None)), is_log)
        tilt = {} if name in bounds else tilts.get(name, {})
        axes.append([*edges, row, is_log, *(tilt.get(other, other == name) for other in ranges)])
        shared = max(edges[0], default[0]), min(edges[1], default[1])
        likely.append(shared if shared[0] < shared[1] else edges)
    return Box(tuple(ranges), np.array(axes, dtype=float), np.array(likely).T, np.array(first_state))


def _default_ranges(
    model: Model, scope: dict[str, float]
) -> tuple[dict[str, tuple[float, float]], dict[str, dict[str, float]]]:
    """Each range with every exponent at 0, and how far its logarithm moves per unit of each exponent."""
    at_zero = scope | dict.fromkeys(model.parameters, 0.0)
    ranges = {name: model.range_of(name, at_zero) for name in model.parameters}
    exponents = [name for name, (low, _) in ranges.items() if low <= 0]
    tilts = {
        name: {other: math.log(model.range_of(name, at_zero | {other: 1.0})[0] / low) for other in exponents}
        for name, (low, _) in ranges.items()
        if low > 0
    }
    return ranges, tilts


def _with_given_edges(
    name: str, default: tuple[float, float], given: Sequence[float | None], is_log: bool
) -> tuple[float, float]:
    low, high = given
    span = 0.0
    if is_log:
        if high == 0:
            raise InputError(f"{name} is searched on a log scale and cannot be 0; raise its upper bound")
        low, high = (math.log(edge) if edge else None for edge in given)
        span = math.log(_LEAST_SPAN)
    if low is None:
        low = default[0] if high is None else min(default[0], high - span)
    if high is None:
        high = default[1] if low == default[0] else max(default[1], low + span)
    return low, high
