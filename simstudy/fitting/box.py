"""The box that a search stays in, set by the series' own scales."""

import itertools
import math
import sys
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy.arrays import Bools, Floats, Ints
from simstudy.errors import InputError, suggest
from simstudy.models.model import SCATTER, Model
from simstudy.native.lanes import LANES, PARAMETERS

Bounds = Mapping[str, Sequence[float | None]]

# Columns of Box.axes. After them comes one column for each coordinate: its weight in this parameter.
LOW, HIGH, ROW, IS_LOG, WEIGHTS = range(5)

# Where a user moves one edge, the other gives way to keep at least this factor between them.
_LEAST_SPAN = 300.0
_ON_BOUND = 1e-3
_MARGIN = 0.3


@dataclass(frozen=True)
class Box:
    """The coordinates of a search: one for each parameter, most of them logarithms.

    Where a parameter's unit depends on an exponent, as that of `a` does on `m` in aN/P^m, its
    coordinate leaves that part out. The box is then the same in any units.
    """

    names: tuple[str, ...]
    axes: Floats
    likely: Floats  # (2, coordinate): the part of the box that starts are drawn from
    begins: Floats  # where every start has the same value, that coordinate; otherwise NaN
    firm: Bools  # (2, coordinate): whether an edge is a real limit, and not only that of a search
    leaders: Ints  # the coordinate whose random start each one shares

    def values(self, points: Floats) -> Floats:
        """The parameters at one point or at many, along the last axis."""
        values = points @ self.axes[:, WEIGHTS:].T
        return np.exp(values, out=values, where=self.axes[:, IS_LOG] > 0)

    def points_at(self, values: Floats) -> Floats:
        """The inverse of `values`."""
        logged = np.log(values, out=values.astype(float), where=self.axes[:, IS_LOG] > 0)
        return np.asarray(np.linalg.solve(self.axes[:, WEIGHTS:], logged.T)).T

    def parameters(self, point: Floats) -> dict[str, float]:
        return dict(zip(self.names, self.values(point).tolist(), strict=True))

    def coordinates(self, parameters: Mapping[str, float]) -> Floats:
        return self.points_at(np.array([parameters[name] for name in self.names], dtype=float))

    def points(self, guesses: Sequence[Mapping[str, float]]) -> Floats:
        """The nearest point in the box to each set of parameters."""
        wanted = np.reshape([self.coordinates(guess) for guess in guesses], (-1, len(self.names)))
        return np.clip(wanted, self.axes[:, LOW], self.axes[:, HIGH])

    def divided(self, name: str, rows: Mapping[str, int]) -> "Box":
        """With several parameters in place of one, each in its range. `rows` has their names and their rows."""
        at, size = self.names.index(name), len(rows)
        origin = np.array([*range(at), *[at] * size, *range(at + 1, len(self.names))])
        copies = np.arange(at + 1, at + size)
        weights = self.axes[:, WEIGHTS:][np.ix_(origin, origin)]
        weights[:, copies] = 0
        weights[copies, at], weights[copies, copies] = 0, weights[at, at]
        axes = np.column_stack((self.axes[origin, :WEIGHTS], weights))
        axes[at : at + size, ROW] = list(rows.values())
        names = (*self.names[:at], *rows, *self.names[at + 1 :])
        leaders = np.searchsorted(origin, self.leaders[origin])
        return Box(names, axes, self.likely[:, origin], self.begins[origin], self.firm[:, origin], leaders)

    def extended(self, name: str, row: int, edges: tuple[float, float], unit: float) -> "Box":
        """With one more parameter, on a linear scale. It lies between these multiples of the unit."""
        axes = np.pad(self.axes, (0, 1))
        axes[-1, [LOW, HIGH, ROW, -1]] = *edges, row, unit
        likely, firm = np.column_stack((self.likely, edges)), np.column_stack((self.firm, (True, True)))
        leaders = np.append(self.leaders, len(self.names))
        return Box((*self.names, name), axes, likely, np.append(self.begins, np.nan), firm, leaders)

    def without(self, name: str) -> "Box":
        """Less a parameter on which no other depends."""
        kept = np.flatnonzero([each != name for each in self.names])
        axes = self.axes[np.ix_(kept, [*range(WEIGHTS), *(WEIGHTS + kept)])]
        names, leaders = tuple(self.names[at] for at in kept), np.searchsorted(kept, self.leaders[kept])
        return Box(names, axes, self.likely[:, kept], self.begins[kept], self.firm[:, kept], leaders)

    def row_of(self, name: str) -> int:
        return int(self.axes[self.names.index(name), ROW])

    def values_along(self, axis: int, coordinates: ArrayLike) -> Floats:
        """What a parameter is at these coordinates, in a `plain` box."""
        values = self.axes[axis, WEIGHTS + axis] * np.asarray(coordinates)
        return np.exp(values) if self.axes[axis, IS_LOG] else values

    def coordinates_along(self, axis: int, values: Floats) -> Floats:
        """The inverse of `values_along`."""
        return (np.log(values) if self.axes[axis, IS_LOG] else values) / self.axes[axis, WEIGHTS + axis]

    def tilted_by(self, name: str) -> list[str]:
        """The exponents whose part the coordinate of this parameter leaves out."""
        weights = self.axes[self.names.index(name), WEIGHTS:]
        return [other for other, weight in zip(self.names, weights, strict=True) if weight and other != name]

    def untilted(self, names: Collection[str]) -> "Box":
        """With coordinates for these parameters that leave nothing out. Their edges then have no meaning."""
        axes = self.axes.copy()
        for axis in map(self.names.index, names):
            axes[axis, WEIGHTS:] *= np.arange(len(axes)) == axis
        return replace(self, axes=axes)

    @property
    def free(self) -> Bools:
        """Whether each coordinate has room to move."""
        return self.axes[:, LOW] < self.axes[:, HIGH]

    @property
    def lowest(self) -> Floats:
        """What each parameter cannot be below, in any box."""
        return np.where((self.axes[:, IS_LOG] > 0) | (self.firm[0] & (self.axes[:, LOW] >= 0)), 0, -np.inf)

    def inward(self, points: Floats) -> Floats:
        """The points within the middle of the box. Far out, a parameter may have no effect, and feel no pull back."""
        low, high = self.axes[:, LOW], self.axes[:, HIGH]
        return np.clip(points, low + _MARGIN * (high - low), high - _MARGIN * (high - low))

    def plain(self, reach: float) -> "Box":
        """A box whose coordinates are one parameter each. It holds this one, and `reach` more beyond soft edges."""
        # What each coordinate adds to each parameter, at its low and at its high edge.
        units = self.axes[:, WEIGHTS:].diagonal()
        corners = self.axes[:, WEIGHTS:, None] * self.axes[:, LOW : HIGH + 1] / units[:, None, None]
        edges = np.array([corners.min(axis=2).sum(axis=1) - reach, corners.max(axis=2).sum(axis=1) + reach])
        edges = np.where(self.firm, self.axes[:, LOW : HIGH + 1].T, edges)
        return replace(self, axes=np.column_stack((*edges, self.axes[:, ROW:WEIGHTS], np.diag(units))))

    def on_bound(self, point: Floats) -> tuple[str, ...]:
        low, high = self.axes[:, LOW], self.axes[:, HIGH]
        touching = (np.minimum(point - low, high - point) < _ON_BOUND) & self.free
        return tuple(name for name, touches in zip(self.names, touching, strict=True) if touches)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Random points, (count, coordinate), denser in the middle. Paths start at the first observation."""
        low, high = self.likely
        points = low + (high - low) * rng.triangular(0, 0.5, 1, (count, len(low))).take(self.leaders, axis=1)
        return self.restarted(points, self.names)

    def restarted(self, points: Floats, names: Sequence[str]) -> Floats:
        """The points, with those of these parameters that have a common beginning set to it."""
        back = ~np.isnan(self.begins) & [name in names for name in self.names]
        return np.where(back, np.clip(self.begins, *self.likely), points)


def check_bounds(bounds: Bounds, parameters: Sequence[str], signed: Collection[str] = ()) -> None:
    """Only the `signed` parameters may be negative."""
    for name, edges in bounds.items():
        if name not in parameters:
            raise InputError(f"there is no parameter {name!r} to bound; {suggest(name, parameters)}")
        least = -sys.float_info.max if name in signed else 0
        try:
            low, high = edges
            usable = all(edge is None or least <= edge < math.inf for edge in edges)
        except (TypeError, ValueError):
            usable = False
        if not usable or (high is not None and (least if low is None else low) > high):
            raise InputError(
                f"the bounds of {name} are {edges!r}; give [low, high] with {'' if least else '0 <= '}low <= high, "
                "both finite, or leave an edge empty (None, null) for its default"
            )


class Extra(NamedTuple):
    """A parameter that a method adds to the model's."""

    row: int
    low: float
    high: float
    begin: float = math.nan
    """The value that every start has, if any."""


def make_box(model: Model, scopes: Sequence[dict[str, float]], extras: Mapping[str, Extra], bounds: Bounds) -> Box:
    """It holds the model's ranges for each set of scales."""
    if clash := set(extras) & set(model.parameters):
        raise InputError(f"the name {min(clash)} has a meaning in this method; rename that parameter of {model.name}")
    ranges, tilts = _default_ranges(model, scopes[0])
    for other, _ in (_default_ranges(model, scope) for scope in scopes[1:]):
        ranges = {name: (min(low, other[name][0]), max(high, other[name][1])) for name, (low, high) in ranges.items()}
    rows = [PARAMETERS + index * LANES for index in range(len(ranges))] + [each.row for each in extras.values()]
    begins = [math.nan] * len(ranges) + [
        math.log(each.begin) if each.low > 0 else each.begin for each in extras.values()
    ]
    ranges |= {name: (each.low, each.high) for name, each in extras.items()}

    axes, likely, firm = [], [], []
    for index, ((name, (low, high)), row) in enumerate(zip(ranges.items(), rows, strict=True)):
        is_log, given = low > 0, bounds.get(name, (None, None))
        default = np.array((math.log(low), math.log(high)) if is_log else (low, high))
        edges, unit = np.array(_with_given_edges(name, default.tolist(), given, is_log)), 1.0
        if low == -high != 0:  # a slope, of any size: its coordinate goes from -5 to 5, and begins at 0
            unit, begins[index] = high / 5, 0.0
        tilt = {} if name in bounds else tilts.get(name, {})
        weights = [unit if other == name else tilt.get(other, 0) for other in ranges]
        axes.append([*edges / unit, row, is_log, *weights])
        shared = np.array((max(edges[0], default[0]), min(edges[1], default[1])))
        likely.append((shared if shared[0] < shared[1] else edges) / unit)
        is_given = [bool(edge) if is_log else edge is not None for edge in given]  # a log scale has no 0
        firm.append([each or not (is_log or low == -high) or name in SCATTER for each in is_given])
    arrays = np.array(axes, dtype=float), np.array(likely).T, np.array(begins), np.array(firm).T
    return Box(tuple(ranges), *arrays, leaders=np.arange(len(ranges)))


def _default_ranges(
    model: Model, scope: dict[str, float]
) -> tuple[dict[str, tuple[float, float]], dict[str, dict[str, float]]]:
    """Each range with every exponent at 0, and how far its logarithm moves per unit of each exponent."""
    at_zero = dict.fromkeys(model.parameters, 0.0) | scope
    ranges = {name: model.range_of(name, at_zero) for name in model.parameters}
    for name, (low, high) in ranges.items():
        if not low <= high:
            raise InputError(f"for this series {model.name} bounds {name} from {low:g} to {high:g}; widen its bounds")
    exponents = [name for name, (low, _) in ranges.items() if low <= 0 and name not in scope]
    tilts: dict[str, dict[str, float]] = {name: {} for name in ranges}
    for (name, (low, _)), exponent in itertools.product(ranges.items(), exponents):
        if low > 0:
            low_at_one, _ = model.range_of(name, at_zero | {exponent: 1.0})
            tilts[name][exponent] = math.log(low_at_one / low)
    return ranges, tilts


def time_powers(model: Model, scope: dict[str, float]) -> dict[str, float]:
    """The power of 1 / time in each parameter's unit, as its range shows it; 0 where that is on a linear scale."""
    at_zero = dict.fromkeys(model.parameters, 0.0) | scope
    doubled = at_zero | {"k": 2 * scope["k"]}
    lows = {name: (model.range_of(name, at_zero)[0], model.range_of(name, doubled)[0]) for name in model.parameters}
    return {name: math.log2(fast / slow) if min(slow, fast) > 0 else 0.0 for name, (slow, fast) in lows.items()}


def _with_given_edges(
    name: str, default: Sequence[float], given: Sequence[float | None], is_log: bool
) -> tuple[float, float]:
    low, high = given
    span = 0.0
    if is_log:
        if high == 0:
            raise InputError(f"{name} is searched on a log scale and cannot be 0; raise its upper bound")
        if any(edge and edge < 0 for edge in given):
            raise InputError(f"{name} is searched on a log scale; to let it be negative, bound it in the model itself")
        low, high = (math.log(edge) if edge else None for edge in given)
        span = math.log(_LEAST_SPAN)
    if low is None:
        low = default[0] if high is None else min(default[0], high - span)
    if high is None:
        high = default[1] if low == default[0] else max(default[1], low + span)
    return low, high
