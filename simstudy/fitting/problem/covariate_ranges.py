"""Ranges for the parameters that act on a covariate, from what each does in its formula.

Units alone do not give them, since a covariate has an origin too. In r exp(q temp), with temp near 290 kelvin, the
factor may be 1e9, and r must make up for it. So a search sees r at the mean temp, and q by the spread of temp.
"""

import ast
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, TypeGuard

import numpy as np

from simstudy.models.formula import FUNCTIONS, ON_ARRAYS, parse, parts_of, tree_of
from simstudy.models.system import System
from simstudy.models.units import STEEPEST
from simstudy.util.arrays import Floats

_LARGEST_LOG = 300.0  # of a factor at the covariate's mean, so that the floats can hold it
_AROUND = 2.0  # a location, such as an optimum, may lie this many ranges of the covariate from its mean
_ABOVE_USUAL = 6.0


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    is_log: bool
    begin: float = math.nan
    """The value that every start has, if any."""
    tilts: Mapping[str, float] = field(default_factory=dict)
    """How far the range moves with each of these parameters. Each counts by its logarithm if it `is_log`."""

    @property
    def middle(self) -> float:
        return math.sqrt(self.low * self.high) if self.is_log else (self.low + self.high) / 2


def adapted(model: System, ranges: Mapping[str, Range], covariates: Mapping[str, Floats]) -> dict[str, Range]:
    """`covariates` has their values at every sample. The time may be one of them."""
    reader = _Reader(dict(ranges), covariates, model.walls)
    trees = [tree_of(text) for text in model.all_formulas]
    with np.errstate(all="ignore"):
        for read in (reader.locations, reader.slopes):
            for tree in trees:
                read(tree)
    return reader.ranges


@lru_cache(maxsize=256)
def only_in_differences(model: System) -> list[str]:
    """The covariates from which something is subtracted, or which are subtracted, wherever they stand."""
    nodes = [node for text in model.all_formulas for node in ast.walk(tree_of(text))]
    sides = [side for node in nodes if _is_difference(node) for side in (node.left, node.right)]
    elsewhere = {node.id for node in nodes if isinstance(node, ast.Name) and node not in sides}
    return [name for name in model.inputs if name not in elsewhere]


@dataclass
class _Reader:
    ranges: dict[str, Range]
    covariates: Mapping[str, Floats]
    walls: set[str]
    held: dict[str, float] = field(default_factory=dict)
    """The locations, each in the middle of the data."""

    def locations(self, tree: ast.expr) -> None:
        """Topt in temp - Topt, or Th in 1/Th - 1/temp."""
        differences = filter(_is_difference, ast.walk(tree))
        for own, other in (pair for each in differences for pair in ((each.left, each.right), (each.right, each.left))):
            names = _names(own)
            if len(names) != 1 or names[0] not in self.ranges or not self._is_of_covariates(other):
                continue
            name = names[0]
            covariate = _names(other)[0]
            is_alike = re.sub(rf"\b{name}\b", covariate, ast.unparse(own)) == ast.unparse(other)
            if isinstance(own, ast.Name) or is_alike:
                values = self._value(other, {}) if isinstance(own, ast.Name) else self.covariates[covariate]
                self.held[name] = float(values.mean())
                reach = _AROUND * float(np.ptp(values))
                if reach > 0 and name not in self.walls:
                    self.ranges[name] = Range(self.held[name] - reach, self.held[name] + reach, False)

    def slopes(self, node: ast.expr) -> None:
        """In a factor such as exp(q temp), Q^(temp/10) or temp^z, and in a sum such as r + q temp."""
        factors = list(parts_of(node, ast.Mult, ast.Div))
        partners = [(each.id, sign) for each, sign in factors if isinstance(each, ast.Name) and self._is_size(each.id)]
        for factor, sign in factors:
            match factor:
                case ast.Call(func=ast.Name(id="exp"), args=[inner]):
                    is_read = self._read_factor(inner, "", partners, sign)
                case ast.BinOp(left=base, op=ast.Pow(), right=power):
                    logarithm = ast.BinOp(ast.Call(ast.Name("log"), [base], []), ast.Mult(), power)
                    is_read = self._read_factor(logarithm, ast.unparse(base), partners, sign)
                case _:
                    is_read = self._read_sum(factor)
            for inner in () if is_read and self._is_of_conditions(factor) else _operands(factor):
                self.slopes(inner)

    def _read_factor(self, logarithm: ast.expr, base: str, partners: list[tuple[str, int]], sign: int) -> bool:
        line = self._line([(logarithm, 1)], base)
        if not line:
            return False
        _, slopes, constants = line
        self._set_slopes(slopes, 1.0, base, _LARGEST_LOG)
        if constants:  # as in exp(b + q temp)
            self._set_level(*constants[0], Range(-STEEPEST, STEEPEST, False), slopes)
        elif partners:
            name, own_sign = partners[0]
            self._set_level(name, sign * own_sign, self.ranges[name], slopes)
        return True

    def _read_sum(self, node: ast.expr) -> bool:
        terms = [term for term in parts_of(node, ast.Add, ast.Sub) if self._is_of_conditions(term[0])]
        if len(terms) < 2 or not (line := self._line(terms, "")):
            return False
        offset, slopes, constants = line
        if not constants:  # as in 1 + q (temp - 20)
            return bool(offset) and self._set_slopes(slopes, abs(offset), "", math.inf)
        name, weight = constants[0]
        own = self.ranges[name]
        self._set_slopes(slopes, abs(weight) * (own.middle or own.high), "", math.inf)
        level = Range(own.low, _ABOVE_USUAL * own.middle, False, own.middle, own.tilts) if own.is_log else own
        self._set_level(name, weight, level, slopes)
        return True

    def _line(
        self, terms: list[tuple[ast.expr, int]], base: str
    ) -> tuple[float, dict[str, Floats], list[tuple[str, float]]] | None:
        """If the terms add up to a mean offset, slopes times covariates, and parameters times constants: those."""
        if not all(self._is_of_conditions(term) for term, _ in terms):
            return None
        names = [each for term, _ in terms for each in _names(term) if each in self.ranges and each not in self.held]
        names = list(dict.fromkeys(names))

        def total(sizes: Floats) -> Floats:
            values = {name: np.exp(size) if name == base else size for name, size in zip(names, sizes, strict=True)}
            return np.sum([sign * self._value(term, values) for term, sign in terms], axis=0)

        offset = total(np.zeros(len(names)))
        trial = np.sqrt(np.arange(len(names)) + 2.0)
        columns = [total(one) - offset for one in np.eye(len(names))]
        if not (
            names and np.isfinite([offset, *columns]).all() and np.allclose(total(trial), offset + trial @ columns)
        ):
            return None
        varies = {name: np.ptp(each) > 1e-9 * np.abs(each).max() for name, each in zip(names, columns, strict=True)}
        slopes = {name: each for name, each in zip(names, columns, strict=True) if varies[name]}
        constants = [(name, each[0]) for name, each in zip(names, columns, strict=True) if each[0] and not varies[name]]
        return (float(offset.mean()), slopes, constants) if slopes else None

    def _set_slopes(self, slopes: Mapping[str, Floats], size: float, base: str, most: float) -> bool:
        """Each goes by what its covariate adds to the ones before, as temp² does to temp."""
        before: dict[str, Floats] = {}
        for name, values in slopes.items():
            if name in self.walls:
                # A tilt by it needs it on the scale on which it acts.
                self.ranges[name] = replace(self.ranges[name], is_log=name == base and self.ranges[name].is_log)
                continue
            left = centred = values - values.mean()
            if before:
                shares = np.linalg.lstsq(table := np.column_stack(list(before.values())), centred)[0]
                if np.ptp(centred - table @ shares) > 1e-9 * np.ptp(centred):
                    left = centred - table @ shares
                    for other, share in zip(before, shares, strict=True):
                        self.ranges[other] = _tilted(self.ranges[other], {name: -share})
            high = STEEPEST * size / np.ptp(left)
            high = high if before else min(high, most / (abs(values.mean()) + 1e-300))
            as_base = Range(math.exp(-min(high, _LARGEST_LOG)), math.exp(min(high, _LARGEST_LOG)), True, 1.0)
            self.ranges[name] = as_base if name == base else Range(-high, high, False, 0.0)
            before[name] = centred
        return True

    def _set_level(self, name: str, weight: float, own: Range, slopes: Mapping[str, Floats]) -> None:
        """The range is that at the covariates' means."""
        if name not in self.walls:
            self.ranges[name] = _tilted(own, {slope: -values.mean() / weight for slope, values in slopes.items()})

    def _is_size(self, name: str) -> bool:
        return name in self.ranges and self.ranges[name].is_log

    def _is_of_covariates(self, node: ast.expr) -> bool:
        return bool(names := _names(node)) and set(names) <= set(self.covariates)

    def _is_of_conditions(self, node: ast.expr) -> bool:
        return set(_names(node)) <= {*self.covariates, *self.ranges}

    def _value(self, node: ast.expr, parameters: Mapping[str, Any]) -> Floats:
        value = parse(ast.unparse(node)).evaluate({**self.held, **self.covariates, **parameters}, ON_ARRAYS)
        return np.broadcast_to(value, len(next(iter(self.covariates.values()))))


def _tilted(own: Range, tilts: Mapping[str, float]) -> Range:
    return replace(own, tilts={**own.tilts, **tilts})


def _is_difference(node: ast.AST) -> TypeGuard[ast.BinOp]:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub)


def _names(node: ast.expr) -> list[str]:
    return list(
        dict.fromkeys(each.id for each in ast.walk(node) if isinstance(each, ast.Name) and each.id not in FUNCTIONS)
    )


def _operands(node: ast.expr) -> list[ast.expr]:
    terms = [term for term, _ in parts_of(node, ast.Add, ast.Sub)]
    if len(terms) > 1:
        return terms
    return [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
