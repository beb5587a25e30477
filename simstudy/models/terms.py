"""Formulas that a model may give by name: those of conf/terms.yaml, and the built-in models' responses."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import yaml

from simstudy.errors import InputError, suggest
from simstudy.util.folders import CONF

# A lone word of this length is taken for a misspelt term, not for a parameter.
_WORD = 5


class Default(tuple[Any, ...]):
    """A range that no user gave. A search begins in it, and may leave it."""


@dataclass(frozen=True)
class Term:
    formula: str
    bounds: dict[str, list[str | float]] = field(default_factory=dict)


@cache
def built_in(folder: str = "model") -> dict[str, dict[str, Any]]:
    """The content of each file in conf/model, or in conf/system."""
    return {path.stem: yaml.safe_load(path.read_bytes()) for path in sorted((CONF / folder).glob("*.yaml"))}


@cache
def terms() -> dict[str, dict[str, Term]]:
    """By the part of a model, and then by name."""
    listed = yaml.safe_load((CONF / "terms.yaml").read_bytes())
    responses = {
        name: Term(each["response"], each.get("bounds", {}))
        for name, each in built_in().items()
        if each["response"] not in built_in()
    }
    return {part: {name: Term(**each) for name, each in named.items()} for part, named in listed.items()} | {
        "response": responses
    }


def resolve(part: str, text: str) -> Term:
    """The term of this name, or else the text as a formula of the user's own."""
    known = terms()[part]
    word = text.strip()
    if word.isidentifier() and len(word) >= _WORD and word not in known:
        raise InputError(f"unknown name {word} for the {part}; give a formula, or {suggest(word, known)}")
    return known.get(word, Term(text))


def is_built_in_range(parameter: str, edges: Sequence[Any]) -> bool:
    return any(term.bounds.get(parameter) == list(edges) for named in terms().values() for term in named.values())
