"""The box in which a search begins, from a model's ranges in the series' own scales and from the user's bounds."""

import math
import sys
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simstudy.errors import InputError, suggest
from simstudy.fitting.box import Box
from simstudy.fitting.problem.covariate_ranges import Range, adapted, only_in_differences
from simstudy.models.system import System
from simstudy.models.units import STEEPEST, input_scales
from simstudy.native.lanes import LANES, PARAMETERS
from simstudy.util.arrays import Floats

Bounds = Mapping[str, Sequence[float | None]]

# Where a user moves one edge, the other gives way to keep at least this factor between them.
_LEAST_SPAN = 300.0
# A search takes steps of about 1. A linear range of another width than these gets a unit of its own.
_USUAL_WIDTHS = 1.0, 30.0


def check_bounds(bounds: Bounds, parameters: Sequence[str], signed: Collection[str] = ()) -> None:
    """Only the `signed` parameters may be negative. K[food=poor] counts as K here."""
    for name, edges in bounds.items():
        plain = str(name).partition("[")[0]
        if plain not in parameters:
            raise InputError(f"there is no parameter {name!r} to bound; {suggest(name, parameters)}")
        least = -sys.float_info.max if plain in signed else 0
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


def bounds_for(model: System, bounds: Bounds) -> Bounds:
    """Those that concern a model, when they were given for several."""
    known = (*model.parameters, *model.starts, *model.scatter)
    return {name: edges for name, edges in bounds.items() if name.partition("[")[0] in known}


class Extra(NamedTuple):
    """A parameter that a method adds to the model's."""

    row: int
    low: float
    high: float
    begin: float = math.nan
    """The value that every start has, if any."""
    cannot_be_lower: bool = False


def make_box(
    model: System,
    scopes: Sequence[dict[str, float]],
    extras: Mapping[str, Extra],
    bounds: Bounds,
    covariates: Mapping[str, Floats] | None = None,
) -> Box:
    """It holds the model's ranges for each set of scales. `covariates` has their values at every sample."""
    if clash := set(extras) & set(model.parameters):
        raise InputError(f"the name {min(clash)} has a meaning in this method; rename that parameter of {model.name}")
    ranges = _default_ranges(model, scopes, only_in_differences(model) if covariates else ())
    ranges = adapted(model, ranges, covariates) if covariates else ranges
    rows = [PARAMETERS + index * LANES for index in range(len(ranges))] + [each.row for each in extras.values()]
    ranges |= {name: Range(each.low, each.high, each.low > 0, each.begin) for name, each in extras.items()}

    axes, likely, begins, firm, units, tilts = [], [], [], [], [], []
    for (name, own), row in zip(ranges.items(), rows, strict=True):
        given = bounds.get(name, (None, None))
        if own.is_log and any(edge and edge < 0 for edge in given):  # it turns out to have either sign
            own = Range(-STEEPEST * own.middle, STEEPEST * own.middle, False)
        unit = _unit_of(own)
        *default, begin = (math.log(each) if own.is_log else each for each in (own.low, own.high, own.begin))
        low, high = _with_given_edges(name, default, given, own.is_log)
        shared = max(low, default[0]), min(high, default[1])
        axes.append([low / unit, high / unit, row, own.is_log])
        likely.append([each / unit for each in (shared if shared[0] < shared[1] else (low, high))])
        is_given = [bool(edge) if own.is_log else edge is not None for edge in given]  # a log scale has no 0
        is_least = own.low == 0 or (name in extras and extras[name].cannot_be_lower)
        firm.append([is_given[0] or name in model.walls or is_least, is_given[1] or name in model.walls])
        tilts.append([own.tilts.get(other, 0.0) * (name not in bounds) for other in ranges])
        begins.append(begin / unit)
        units.append(unit)
    weights = np.diag(units)
    if any(map(any, tilts)):
        weights = np.linalg.solve(np.eye(len(ranges)) - tilts, weights)
        weights[np.abs(weights) < 1e-12 * np.abs(weights.diagonal())[:, None]] = 0  # rounding is no tilt
    arrays = np.array(likely).T, np.array(begins), np.array(firm).T
    return Box(tuple(ranges), np.column_stack((axes, weights)), *arrays, leaders=np.arange(len(ranges)))


def _unit_of(own: Range) -> float:
    width = own.high - own.low
    is_usual = _USUAL_WIDTHS[0] <= width <= _USUAL_WIDTHS[1] and own.low != -own.high
    return 1.0 if own.is_log or is_usual or not width else width / 10


def _default_ranges(model: System, scopes: Sequence[dict[str, float]], relative: Sequence[str]) -> dict[str, Range]:
    """Each with every exponent at 0, and tilted by how far its logarithm moves with each."""
    at_zero = [dict.fromkeys(model.parameters, 0.0) | scope for scope in scopes]
    edges = {
        name: [model.range_of(name, _with_sizes(() if name in model.walls else relative, each)) for each in at_zero]
        for name in model.parameters
    }
    exponents = [name for name, ((low, _), *_) in edges.items() if low <= 0 and name not in scopes[0]]
    ranges = {}
    for name, each in edges.items():
        for low, high in each:
            if not low <= high:
                raise InputError(
                    f"for this series {model.name} bounds {name} from {low:g} to {high:g}; widen its bounds"
                )
        low = min(each)[0]
        high = max(high for _, high in each)
        scope = _with_sizes(() if name in model.walls else relative, at_zero[0])
        moved = {other: model.range_of(name, scope | {other: 1.0})[0] for other in exponents if low > 0}
        tilts = {other: math.log(at_one / each[0][0]) for other, at_one in moved.items()}
        ranges[name] = Range(low, high, low > 0, 0.0 if low == -high != 0 else math.nan, tilts)  # a slope begins at 0
    return ranges


def _with_sizes(relative: Sequence[str], scope: dict[str, float]) -> dict[str, float]:
    """Where only differences of a covariate count, as in (temp - Topt) / w, its range is its size."""
    return scope | {size: scope[spread] for size, spread in map(input_scales, relative)}


def time_powers(model: System, scope: dict[str, float]) -> dict[str, float]:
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
        low, high = (math.log(edge) if edge else None for edge in given)
        span = math.log(_LEAST_SPAN)
    if low is None:
        low = default[0] if high is None else min(default[0], high - span)
    if high is None:
        high = default[1] if low == default[0] else max(default[1], low + span)
    return low, high
