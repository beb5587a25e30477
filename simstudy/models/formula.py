"""Arithmetic read from text. A formula is checked against a whitelist and walked, never executed."""

import ast
import keyword
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np

from simstudy.errors import InputError, suggest

OF_ONE_ARGUMENT = ("exp", "log", "sqrt", "sin", "cos")
FUNCTIONS: dict[str, Callable[..., Any]] = {name: getattr(math, name) for name in OF_ONE_ARGUMENT}
FUNCTIONS |= {"min": min, "max": max}
ON_ARRAYS = {name: getattr(np, name) for name in OF_ONE_ARGUMENT} | {"min": np.minimum, "max": np.maximum}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_ALLOWED = "use numbers, names, + - * / ^, brackets, exp(x), log(x), sqrt(x), sin(x), cos(x), min(x, y) and max(x, y)"
_LONGEST = 500
_WAVE = re.compile(r"\b(sin|cos) ?\(")
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")  # not the e of 1e-3
_WORDS_OF_PYTHON = set(keyword.kwlist) - {"True", "False", "None"}
_KEYWORD = "__keyword"
MOST_EXPONENT = 100
# Signs that come along when a formula is copied from a paper.
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "²": "**2", "³": "**3", "^": "**"})

_Term = Callable[[Mapping[str, Any]], Any]


class Formula:
    """A parsed formula. `names` lists its variables in order of appearance, and `exponents` those of each power."""

    def __init__(self, text: str, tree: ast.expr | None = None) -> None:
        """A `tree` stands for the text, which then only serves messages."""
        self.text = text
        self.names: tuple[str, ...] = ()
        self.exponents: list[set[str]] = []
        if len(text) > _LONGEST:
            raise InputError(f"the formula {text[:30]!r}... has over {_LONGEST} characters; simplify it")
        try:
            self._term = self._read(tree or tree_of(text))
        except (SyntaxError, RecursionError, MemoryError, OverflowError, UnicodeError):
            raise InputError(f"cannot read the formula {text!r}; {_ALLOWED}") from None

    def evaluate(self, values: Mapping[str, Any], functions: Mapping[str, Any] = FUNCTIONS) -> Any:
        """The formula's value, for numbers, or for symbols along with their own `functions`."""
        for name in self.names:
            if name not in values:
                raise InputError(f"unknown name {name} in {self.text!r}; {suggest(name, values)}")
        return self._term({**values, **functions})

    def with_names(self, formulas: Mapping[str, str]) -> str:
        """The text, with a formula in place of each of these names."""

        def replaced(name: re.Match[str]) -> str:
            text = formulas.get(name[0], name[0])
            return text if text.isidentifier() else f"({text})"

        return _NAME.sub(replaced, _plain(self.text)) if set(formulas) & set(self.names) else self.text

    def _read(self, node: ast.expr) -> _Term:
        term = self._term_of(node)
        if not _has_variables(node):
            try:
                is_number = math.isfinite(term(FUNCTIONS))
            except (ArithmeticError, ValueError, TypeError):
                is_number = False
            if not is_number:
                raise InputError(f"{ast.unparse(node)} in the formula {self.text!r} cannot be computed; check it")
        return term

    def _check_exponent(self, node: ast.expr, term: _Term) -> None:
        """Algebra on (2 N)^387420489 would try to write that power of 2 out."""
        if not _has_variables(node) and abs(value := term(FUNCTIONS)) > MOST_EXPONENT:
            raise InputError(
                f"the formula {self.text!r} has the exponent {value:.10g}, over the limit of {MOST_EXPONENT}; "
                "write a smaller power"
            )

    def _term_of(self, node: ast.expr) -> _Term:
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                value = float(number)  # integer powers could grow without limit
                return lambda scope: value
            case ast.Name(id=name) if name not in FUNCTIONS:
                if name not in self.names:
                    self.names += (name,)
                return lambda scope: scope[name]
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                combine = _OPERATORS[type(sign)]
                first = self._read(left)
                second = self._read(right)
                if isinstance(sign, ast.Pow):
                    self._check_exponent(right, second)
                    self.exponents.append({each.id for each in ast.walk(right) if isinstance(each, ast.Name)})
                return lambda scope: combine(first(scope), second(scope))
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                apply = _OPERATORS[type(sign)]
                inner = self._read(operand)
                return lambda scope: apply(inner(scope))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in FUNCTIONS:
                if len(arguments) == 1 + (name in ("min", "max")):
                    terms = list(map(self._read, arguments))
                    return lambda scope: scope[name](*(term(scope) for term in terms))
            case ast.Call(func=ast.Name(id=name)):
                raise InputError(f"unknown name {name} is used as a function in {self.text!r}; {_ALLOWED}")
        raise InputError(f"{ast.unparse(node)!r} in the formula {self.text!r} is not arithmetic; {_ALLOWED}")


def _plain(text: str) -> str:
    plain = " ".join(text.translate(_TYPESET).split())
    # Without a wave, pi may be the name of a parameter.
    return re.sub(r"\b(pi|π)\b", repr(math.pi), plain) if _WAVE.search(plain) else plain


def tree_of(text: str) -> ast.expr:
    """Python's own words, such as lambda, are names here. They pass its parser with a suffix."""
    marked = _NAME.sub(lambda name: name[0] + _KEYWORD * (name[0] in _WORDS_OF_PYTHON), _plain(text))
    tree = ast.parse(marked, mode="eval").body
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = node.id.removesuffix(_KEYWORD)
    return tree


def parts_of(node: ast.expr, same: type, opposite: type, sign: int = 1) -> Iterator[tuple[ast.expr, int]]:
    """The factors of a product, or the terms of a sum, each with 1, or with -1 if it divides or is subtracted."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, same | opposite):
        yield from parts_of(node.left, same, opposite, sign)
        yield from parts_of(node.right, same, opposite, sign if isinstance(node.op, same) else -sign)
    else:
        yield node, sign


def names_behind(text: str, terms: Mapping[str, str]) -> list[str]:
    """The names that a formula uses, itself or through these terms. Each term's own follow it."""
    behind = ([name, *names_behind(terms[name], terms)] if name in terms else [name] for name in parse(text).names)
    return list(dict.fromkeys(name for names in behind for name in names))


def _has_variables(node: ast.AST) -> bool:
    return any(isinstance(part, ast.Name) and part.id not in FUNCTIONS for part in ast.walk(node))


@cache
def parse(text: str) -> Formula:
    return Formula(text)
