"""In which directions can the unknowns move together without changing any reading?

A path without noise is fixed by its derivatives at the start (Pohjanpalo 1978), and a map's path by its first steps.
The derivatives of those by the unknowns are taken at a random point, for several jars with starts and covariates of
their own. Their rank there is the rank almost everywhere (Sedoglavic 2002).
"""

import ast
import decimal
import itertools
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from simstudy.errors import InputError
from simstudy.inference.structure.taylor import PRECISELY, Decimals, Taylor, functions_up_to
from simstudy.models.dynamics import TIME, Dynamics
from simstudy.models.formula import parse, tree_of
from simstudy.models.written import start_of

NUDGE, NOTHING = Decimal("1e-33"), Decimal("1e-17")
_STEEPEST = 10**8  # beyond it, a difference is no longer a derivative to within NOTHING
_JARS, _MOST_LEVELS, _ATTEMPTS = 4, 6, 4


class Span:
    """All combinations of some rows, in reduced echelon form."""

    def __init__(self) -> None:
        self.rows: dict[int, Decimals] = {}
        """By the first column that is not 0."""

    def __len__(self) -> int:
        return len(self.rows)

    def beyond(self, row: Decimals) -> Decimals:
        """What is left of a row whose entries are at most about 1."""
        for column, own in self.rows.items():
            if row[column]:
                row = row - row[column] * own
        return np.where(np.abs(row) > NOTHING, row, np.array(Decimal(0)))

    def holds(self, row: Decimals) -> bool:
        return not self.beyond(row).any()

    def add(self, row: Decimals, first: int = 0) -> bool:
        """Returns whether it was new. Its leading column is one of those before `first`, if it has any of them."""
        row = self.beyond(row)
        if not row.any():
            return False
        column = int(np.abs(row[:first] if row[:first].any() else row).argmax())
        row = row / row[column]
        self.rows = {at: own - own[column] * row if own[column] else own for at, own in self.rows.items()}
        self.rows[column] = row
        return True


@dataclass(frozen=True)
class Knowable:
    values: dict[str, Decimal]
    """The random point, by the names of the unknowns."""
    span: Span
    """A function of the unknowns can be determined if this holds its derivatives by their logarithms."""

    def slopes_of(self, formula: str) -> Decimals:
        values = np.array(list(self.values.values()))
        nudged = values * (1 + NUDGE * np.eye(len(values) + 1, len(values), -1, dtype=object))
        scope = {name: Taylor([column]) for name, column in zip(self.values, nudged.T, strict=True)}
        centre, *others = parse(formula).evaluate(scope, functions_up_to(1))[0]
        slopes = (np.array(others) - centre) / NUDGE
        return slopes / max(np.abs(slopes).max(), abs(centre))

    def determines(self, formula: str) -> bool:
        return self.span.holds(self.slopes_of(formula))


def knowable(
    dynamics: Dynamics, known: Mapping[str, float | None], exponents: Collection[str], typical: Mapping[str, float]
) -> Knowable:
    """The unknowns are the parameters and the first jar's starts. `exponents` are drawn below 1.

    Values near 1 may miss one side of a min or a max, or make a term vanish in the digits. So before anything is called
    undetermined, starts and inputs of other sizes are tried, and then parameters near their `typical` values.
    """
    if {*dynamics.parameters, *map(start_of, dynamics.states)} <= set(known):
        return Knowable({}, Span())
    levels = _levels_for(dynamics)
    tries: list[tuple[list[float], Mapping[str, float]]] = [([], {})]
    tries += [(levels, {})] * bool(levels) + [(levels, typical)] * bool(typical)
    best = None
    with decimal.localcontext(PRECISELY):
        for sizes in tries:
            jars = (_Jars(dynamics, known, exponents, *sizes, np.random.default_rng(seed)) for seed in range(_ATTEMPTS))
            found = next(filter(None, map(_Jars.knowable, jars)), None)
            if found and not (best and len(best.span) >= len(found.span)):
                best = found
            if best and len(best.span) == len(best.values):
                break
    if not best:
        raise InputError("its formulas have no value at any of the random points that were tried; check them")
    return best


def _levels_for(dynamics: Dynamics) -> list[float]:
    """The numbers in the formulas that are far from 1, as 293.15 is beside a temperature."""
    nodes = [node for _, text in (*dynamics.changes, *dynamics.terms) for node in ast.walk(tree_of(text))]
    numbers = {float(ast.unparse(node)) for node in nodes if isinstance(node, ast.Constant)}
    numbers |= {1 / each for each in numbers if 0 < each < 0.01}  # such as Boltzmann's constant
    has_kinks = any(isinstance(node, ast.Name) and node.id in ("min", "max") for node in nodes)
    levels = [factor * each for each in sorted(numbers, reverse=True) if each > 2 for factor in (1, 2)[: 1 + has_kinks]]
    return [*[0.02, 50.0] * has_kinks, *levels][:_MOST_LEVELS]


class _Jars:
    """Each value is an array (jar, lane). In the first lane nothing is nudged, and in each other lane one unknown."""

    def __init__(
        self,
        dynamics: Dynamics,
        known: Mapping[str, float | None],
        exponents: Collection[str],
        levels: list[float],
        typical: Mapping[str, float],
        rng: np.random.Generator,
    ) -> None:
        self.dynamics = dynamics
        starts = set(map(start_of, dynamics.states))
        rates = [name for name in dynamics.parameters if name not in starts]
        self.rates = [name for name in rates if name not in known]
        self.states = [name for name in dynamics.states if start_of(name) not in known]
        lanes = [None, *self.rates, *self.states]
        self.count = _JARS + 3 * (len(levels) + bool(levels))

        def scattered() -> np.ndarray:
            further = rng.permutation(np.resize([1.0, *levels], self.count - _JARS))
            return np.append(np.ones(_JARS), further) * rng.uniform(0.8, 1.25, self.count)

        def drawn(name: str, sizes: np.ndarray) -> Decimals:
            factors = np.array([1 + NUDGE * (name == lane) for lane in lanes])
            return np.outer([Decimal(size) for size in np.resize(sizes, self.count)], factors)

        self.parameters = {
            name: drawn(name, typical.get(name, 1) * rng.uniform(0.3, 0.9 if name in exponents else 1.5, 1))
            for name in rates
        }
        # These two values can take a term away. Any other is as good as a random one.
        self.parameters |= {
            name: drawn(name, np.array([known[name]], float)) for name in rates if known.get(name) in (0, 1)
        }
        self.starts = {name: drawn(name, scattered()) for name in dynamics.states}
        self.inputs = {
            name: [drawn("", scattered()), drawn("", rng.uniform(0.1, 0.5, self.count))] for name in dynamics.covariates
        }
        if TIME not in dynamics.parameters:
            self.inputs[TIME] = [drawn("", scattered()), Decimal(1)]

    def knowable(self) -> Knowable | None:
        """None if the formulas have no value here."""
        named = len(self.rates) + len(self.states)
        others = (self.count - 1) * len(self.states)
        span = Span()
        has_value = np.ones(self.count, bool)
        stalls = 0
        for order, readings in enumerate(self._steps() if self.dynamics.is_map else self._derivatives()):
            before = len(span)
            for reading, jar in itertools.product(readings, range(self.count)):
                row = self._row(jar, np.broadcast_to(reading, (self.count, 1 + named))[jar])
                has_value[jar] &= row is not None
                if has_value[jar]:
                    span.add(row, others)
            if order == 1 and has_value.sum() < _JARS / 2:
                return None
            stalls = stalls + 1 if len(span) == before else 0
            if stalls == 2 or len(span) == others + named:
                break
        own = Span()
        own.rows = {column - others: row[others:] for column, row in span.rows.items() if column >= others}
        values = {name: self.parameters[name][0, 0] for name in self.rates}
        values |= {start_of(name): self.starts[name][0, 0] for name in self.states}
        return Knowable(values, own) if has_value[0] else None

    def _row(self, jar: int, lanes: Decimals) -> Decimals | None:
        """The columns are the other jars' starts, then the rates, and then the first jar's starts."""
        slopes = (lanes[1:] - lanes[0]) / NUDGE
        if not all(each.is_finite() for each in slopes) or np.abs(slopes).max() > _STEEPEST * abs(lanes[0]) > 0:
            return None
        slopes /= max(np.abs(slopes).max(), abs(lanes[0]), NOTHING)
        starts = np.full((self.count, len(self.states)), Decimal(0))
        starts[jar] = slopes[len(self.rates) :]
        return np.concatenate((*starts[1:], slopes[: len(self.rates)], starts[0]))

    def _evaluated(self, given: Mapping[str, list[Decimals]], order: int) -> tuple[list[Taylor], list[Taylor]]:
        """Each state's change, and each reading."""
        scope = {name: Taylor([value], order) for name, value in self.parameters.items()}
        scope |= {start_of(name): Taylor([value], order) for name, value in self.starts.items()}
        scope |= {name: Taylor(terms, order) for name, terms in given.items()}
        functions, like = functions_up_to(order), Taylor([Decimal(0)], order).like

        def value_of(text: str) -> Taylor:
            return like(parse(text).evaluate(scope, functions))

        for name, text in self.dynamics.terms:
            scope[name] = value_of(text)
        return [value_of(text) for _, text in self.dynamics.changes], list(map(value_of, self.dynamics.counted))

    def _derivatives(self) -> Iterator[list[Decimals]]:
        paths = {name: [start] for name, start in self.starts.items()}
        for order in itertools.count():
            changes, readings = self._evaluated(paths | self.inputs, order + 1)
            yield [each[order] for each in readings]
            for path, change in zip(paths.values(), changes, strict=True):
                path.append(change[order] / (order + 1))

    def _steps(self) -> Iterator[list[Decimals]]:
        states = {name: [start] for name, start in self.starts.items()}
        for step in itertools.count():
            inputs = {name: [first + step * slope] for name, (first, slope) in self.inputs.items()}
            changes, readings = self._evaluated(states | inputs, 1)
            yield [each[0] for each in readings]
            states = {name: [change[0]] for name, change in zip(states, changes, strict=True)}
