"""The coordinates of a search, and the edges within which it stays."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.native import lanes
from simstudy.util.arrays import Bools, Floats, Ints

# Columns of Box.axes. After them comes one column for each coordinate: its weight in this parameter.
LOW, HIGH, ROW, IS_LOG, WEIGHTS = range(5)

_ON_BOUND = 1e-3
_MARGIN = 0.3
# An edge gives way by this factor at a time or, on a linear scale, by this many times the width of the box.
_OPENING, _LINEAR_OPENING = 30.0, 1.5
# The sections of a block that hold parameters, by their first rows. A pickle without its own has those of the second.
_SECTIONS = lanes.STATE, lanes.PARAMETERS, lanes.SIGMA, lanes.READING_ERROR, lanes.DISPERSION, lanes.WAITING
_EARLIER_SECTIONS = tuple(lanes.LANES * row for row in (2, 24, 58, 60, 64, 190))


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
    firm: Bools  # (2, coordinate): whether an edge is a wall. Any other gives way to an optimum that presses on it
    leaders: Ints  # the coordinate whose random start each one shares

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"sections": _SECTIONS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A block may have been laid out otherwise when this was pickled."""
        then = np.array(state.pop("sections", _EARLIER_SECTIONS))
        axes = state["axes"].copy()
        axes[:, ROW] += (_SECTIONS - then)[np.searchsorted(then, axes[:, ROW], "right") - 1]
        vars(self).update(state, axes=axes)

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
        at = self.names.index(name)
        size = len(rows)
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

    def with_added(self, name: str, row: int, low: float, high: float, begin: float) -> "Box":
        """With one more parameter, on a log scale."""
        edges = np.log([low, high])
        axes = np.pad(self.axes, ((0, 1), (0, 1)))
        axes[-1, :WEIGHTS], axes[-1, -1] = (*edges, row, True), 1
        likely, firm = np.column_stack((self.likely, edges)), np.pad(self.firm, ((0, 0), (0, 1)))
        begins, leaders = np.append(self.begins, math.log(begin)), np.append(self.leaders, len(self.names))
        return Box((*self.names, name), axes, likely, begins, firm, leaders)

    def with_range(self, name: str, other: "Box", its_name: str) -> "Box":
        """With the range for one parameter that another box has."""
        at, there = self.names.index(name), other.names.index(its_name)
        axes, likely, firm = self.axes.copy(), self.likely.copy(), self.firm.copy()
        # On a linear scale the two may have different units.
        scale = other.axes[there, WEIGHTS + there] / axes[at, WEIGHTS + at]
        axes[at, [LOW, HIGH]], likely[:, at] = scale * other.edges[:, there], scale * other.likely[:, there]
        firm[:, at] = other.firm[:, there]
        if not other.tilted_by(its_name):
            axes[at, WEIGHTS:] *= np.arange(len(axes)) == at
        return replace(self, axes=axes, likely=likely, firm=firm)

    def without(self, name: str) -> "Box":
        """Less a parameter on which no other depends."""
        kept = np.flatnonzero([each != name for each in self.names])
        axes = self.axes[np.ix_(kept, [*range(WEIGHTS), *(WEIGHTS + kept)])]
        names = tuple(self.names[at] for at in kept)
        leaders = np.searchsorted(kept, self.leaders[kept])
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
    def limits(self) -> Floats:
        """What each parameter cannot pass, as (2, parameter): a wall, or else 0 or infinity."""
        is_log = self.axes[:, IS_LOG] > 0
        units = self.axes[:, WEIGHTS:].diagonal()
        is_wall = self.firm & (np.count_nonzero(self.axes[:, WEIGHTS:], axis=1) == 1)  # a tilted one moves
        values = np.where(is_wall, self.edges * units, [[-np.inf], [np.inf]])
        return np.exp(values, out=values, where=is_log)

    def run_out(self, parameters: Mapping[str, float], names: Collection[str]) -> dict[str, float]:
        """With each of these, which lie on a bound, at the limit on its side."""
        is_high = self.coordinates(parameters) > self.likely.mean(axis=0)
        limits = dict(zip(self.names, np.where(is_high, self.limits[1], self.limits[0]).tolist(), strict=True))
        return {name: limits[name] if name in names else value for name, value in parameters.items()}

    def inward(self, points: Floats) -> Floats:
        """The points within the middle of the box. Far out, a parameter may have no effect, and feel no pull back."""
        low, high = self.likely
        return np.clip(points, low + _MARGIN * (high - low), high - _MARGIN * (high - low))

    @property
    def edges(self) -> Floats:
        """As (2, coordinate)."""
        return self.axes[:, LOW : HIGH + 1].T

    def with_edges(self, edges: Floats) -> "Box":
        """Its walls stay where they are."""
        return replace(self, axes=np.column_stack((*np.where(self.firm, self.edges, edges), self.axes[:, ROW:])))

    @property
    def openings(self) -> Floats:
        """The move with which each edge gives way, as (2, coordinate)."""
        sizes = np.where(self.axes[:, IS_LOG] > 0, math.log(_OPENING), _LINEAR_OPENING * np.ptp(self.edges, axis=0))
        return np.array([-sizes, sizes])

    def opened(self, which: ArrayLike) -> "Box":
        """With these edges, as (2, coordinate), further out."""
        return self.with_edges(self.edges + np.asarray(which) * self.openings)

    def beyond(self, point: Floats) -> Bools:
        """Whether the point lies outside each edge."""
        return np.sign(self.openings) * (point - self.edges) > _ON_BOUND

    def holding(self, point: Floats) -> "Box":
        """With room around a point that lies outside, unless a wall is in the way."""
        return self.with_edges(np.where(self.beyond(point), point + self.openings, self.edges))

    def plain(self, reach: float) -> "Box":
        """A box whose coordinates are one parameter each. It holds this one, and `reach` more beyond soft edges."""
        weights = self.axes[:, WEIGHTS:]
        units = self.axes[:, WEIGHTS:].diagonal()

        def around(edges: Floats) -> Floats:
            # What each coordinate adds to each parameter, at its low and at its high edge.
            corners = weights[:, :, None] * edges.T / units[:, None, None]
            return np.array([corners.min(axis=2).sum(axis=1), corners.max(axis=2).sum(axis=1)])

        is_tilted = (weights != np.diag(units)).any(axis=1)
        edges = around(self.edges) + np.where(self.firm, 0, [[-reach], [reach]])
        axes = np.column_stack((*edges, self.axes[:, ROW:WEIGHTS], np.diag(units)))
        return replace(self, axes=axes, likely=np.where(is_tilted, around(self.likely), self.likely))

    def touching(self, points: Floats) -> Bools:
        """Whether each point lies on each edge, as (..., 2, coordinate)."""
        return (np.abs(points[..., None, :] - self.edges) < _ON_BOUND) & self.free

    def reached(self, point: Floats) -> Bools:
        """Whether each coordinate lies on an edge, or beyond."""
        return np.asarray((self.touching(point) | self.beyond(point)).any(axis=0))

    def named(self, which: ArrayLike) -> tuple[str, ...]:
        return tuple(name for name, is_chosen in zip(self.names, np.asarray(which), strict=True) if is_chosen)

    def on_bound(self, point: Floats) -> tuple[str, ...]:
        return self.named(self.touching(point).any(axis=0))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Random points, (count, coordinate), denser in the middle. Paths start at the first observation."""
        low, high = self.likely
        points = low + (high - low) * rng.triangular(0, 0.5, 1, (count, len(low))).take(self.leaders, axis=1)
        return self.restarted(points, self.names)

    def restarted(self, points: Floats, names: Sequence[str]) -> Floats:
        """The points, with those of these parameters that have a common beginning set to it."""
        back = ~np.isnan(self.begins) & [name in names for name in self.names]
        return np.where(back, np.clip(self.begins, *self.likely), points)
