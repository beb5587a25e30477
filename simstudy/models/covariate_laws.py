"""Where a model's formulas use a covariate: the rates that depend on it, and the parameters that say how."""

import ast
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy.models.formula import ON_ARRAYS, parse, parts_of, tree_of
from simstudy.models.system import System


@dataclass(frozen=True)
class Law:
    """A part of the formulas that has a covariate and no state, such as r * exp(q * (temp - 20))."""

    formula: str
    terms: Mapping[str, str]
    """The parameters that are nearest to the covariate, each with the part that joins them, such as q * (temp - 20)."""

    def at(self, values: Mapping[str, Any]) -> Any:
        return _evaluated(self.formula, values)

    def neutral_value(self, term: str, covariate: str, values: Mapping[str, Any]) -> float:
        """The value of a term's parameter at which the covariate drops out: 0, 1, or NaN if there is none."""
        for value in (0.0, 1.0):
            scope = {**values, term: value}
            part, whole = _evaluated(self.terms[term], scope), self.at(scope)
            is_needed = np.all(whole == 0) and values[term] > 0 and "-" not in self.formula  # as in K * food
            if np.ptp(part) == 0 < np.ptp(values[covariate]) and np.isfinite(whole).all() and not is_needed:
                return value
        return np.nan


def _evaluated(formula: str, values: Mapping[str, Any]) -> Any:
    with np.errstate(all="ignore"):
        return parse(formula).evaluate({name: np.asarray(each, float) for name, each in values.items()}, ON_ARRAYS)


def laws_of(model: System, covariate: str) -> list[Law]:
    """Of those that share their terms, only the first."""
    fixed: dict[str, str] = {}  # the terms that have no state, written out
    changing = set(model.states)
    for name, text in model.terms.items():
        if changing & set(parse(text).names):
            changing.add(name)
        else:
            fixed[name] = parse(text).with_names(fixed)
    texts = [parse(text).with_names(fixed) for text in model.all_formulas if changing & set(parse(text).names)]
    laws: dict[tuple[str, ...], Law] = {}
    for formula in (each for text in (*texts, *fixed.values()) for each in _without_states(tree_of(text), changing)):
        if covariate in parse(formula).names:
            terms = dict(_nearest(tree_of(formula), covariate, model.parameters))
            laws.setdefault(tuple(terms), Law(formula.replace(" ** ", "^"), terms))
    return list(laws.values())


def _names(node: ast.AST) -> set[str]:
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def _without_states(node: ast.expr, states: Collection[str]) -> Iterator[str]:
    """The largest such parts. Of a product or a sum, all such factors or terms are one."""
    if not _names(node).intersection(states):
        yield ast.unparse(node)
        return
    for same, opposite, neutral in ((ast.Mult, ast.Div, 1), (ast.Add, ast.Sub, 0)):
        parts = list(parts_of(node, same, opposite))
        if len(parts) > 1:
            joined: ast.expr | None = None
            for part, sign in (each for each in parts if not _names(each[0]).intersection(states)):
                is_first = joined is None and (sign > 0 or same is ast.Add)
                joined = (
                    part
                    if is_first
                    else ast.BinOp(joined or ast.Constant(neutral), (same if sign > 0 else opposite)(), part)
                )
            yield from [ast.unparse(joined)] if joined else []
            for part in (part for part, _ in parts if _names(part).intersection(states)):
                yield from _without_states(part, states)
            return
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.expr):
            yield from _without_states(child, states)


def _nearest(node: ast.expr, covariate: str, parameters: Collection[str]) -> Iterator[tuple[str, str]]:
    """The parameters in each smallest part that has both the covariate and a parameter."""
    children = (each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr))
    found = [each for child in children for each in _nearest(child, covariate, parameters)]
    if found or covariate not in _names(node):
        yield from found
    else:
        yield from ((name, ast.unparse(node)) for name in parameters if name in _names(node))
