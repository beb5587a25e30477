"""What becomes of a formula when a species is absent.

Putting 0 in its place will not do, since a N / P × P would then be 0 / 0. So a product that has the species as a
factor is taken as a whole: it is gone, whatever else is in it.
"""

import ast
from collections.abc import Callable, Collection, Mapping
from copy import copy
from dataclasses import dataclass, field

from simstudy.models.formula import Formula, tree_of


def presence_of(state: str) -> str:
    """The name of the factor that is 1 if the species is there, and otherwise 0."""
    return f"_{state}_is_there"


@dataclass(frozen=True)
class Absence:
    terms: Mapping[str, str]
    needs: Mapping[str, str] = field(default_factory=dict)
    """Terms that are gone without a state, whatever their formulas say, and that are otherwise kept whole."""

    def is_gone(self, node: ast.expr, state: str) -> bool:
        match node:
            case ast.Name(id=name) if name in self.needs:
                return self.needs[name] == state
            case ast.Name(id=name):
                return self.is_gone(tree_of(self.terms[name]), state) if name in self.terms else name == state
            case ast.BinOp(left=left, op=ast.Mult(), right=right):
                return self.is_gone(left, state) or self.is_gone(right, state)
            case ast.BinOp(left=left, op=ast.Add() | ast.Sub(), right=right):
                return self.is_gone(left, state) and self.is_gone(right, state)
            case ast.BinOp(op=ast.Pow(), right=ast.UnaryOp(op=ast.USub())):
                return False
            case ast.BinOp(left=inner) | ast.UnaryOp(operand=inner) | ast.Call(func=ast.Name(id="sqrt"), args=[inner]):
                return self.is_gone(inner, state)
        return False

    def weighed(self, text: str, states: Collection[str]) -> Formula:
        """With `presence_of` each state as a factor on all that would be gone without it."""
        return Formula(text, self._weighed(tree_of(text), states))

    def _weighed(self, node: ast.expr, states: Collection[str]) -> ast.expr:
        gone = [state for state in states if self.is_gone(node, state)]
        others = [state for state in states if state not in gone]
        if others and isinstance(node, ast.Name) and node.id in self.terms and node.id not in self.needs:
            node = self._weighed(tree_of(self.terms[node.id]), others)
        elif others:
            node = _with_operands(node, lambda operand: self._weighed(operand, others))
        for state in gone:
            node = ast.BinOp(node, ast.Mult(), ast.Name(presence_of(state)))
        return node

    def without(self, text: str, states: Collection[str]) -> str:
        """Less all that is gone without these states."""

        def left_of(node: ast.expr) -> ast.expr:
            is_gone = any(self.is_gone(node, state) for state in states)
            return ast.Constant(0) if is_gone else _less_zeros(_with_operands(node, left_of))

        return ast.unparse(left_of(tree_of(text)))


def _with_operands(node: ast.expr, changed: Callable[[ast.expr], ast.expr]) -> ast.expr:
    node = copy(node)
    if isinstance(node, ast.BinOp):
        node.left, node.right = changed(node.left), changed(node.right)
    elif isinstance(node, ast.UnaryOp):
        node.operand = changed(node.operand)
    elif isinstance(node, ast.Call):
        node.args = list(map(changed, node.args))
    return node


def _less_zeros(node: ast.expr) -> ast.expr:
    match node:
        case ast.BinOp(left=left, op=ast.Add() | ast.Sub(), right=ast.Constant(value=0)):
            return left
        case ast.BinOp(left=ast.Constant(value=0), op=ast.Add(), right=right):
            return right
    return node
