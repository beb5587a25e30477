"""Models by name: the built-in ones under conf/model and conf/system, and users' files of the same kinds."""

import os
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from simstudy.errors import InputError, suggest
from simstudy.models.model import Model
from simstudy.models.system import KEYS, System
from simstudy.models.terms import built_in, terms
from simstudy.util.folders import user_path
from simstudy.util.yaml_limits import read_yaml

ModelLike: TypeAlias = str | os.PathLike[str] | System
FILE_SUFFIXES = (".yaml", ".yml")
_OF_A_MODEL = [field.name for field in fields(Model) if field.name != "name"]


def library() -> dict[str, Model]:
    """The built-in models of a prey and its predator."""
    return {name: _predator_and_prey(name) for name in built_in()}


def systems() -> dict[str, System]:
    """The other built-in ones."""
    return {name: named(name) for name in built_in("system")}


def get_model(model: ModelLike) -> System:
    """A model itself, the path of its file, or a name."""
    if isinstance(model, System):
        return model
    return read_model(Path(model)) if is_file_name(model) else named(str(model))


def is_file_name(model: object) -> bool:
    return isinstance(model, os.PathLike) or str(model).lower().endswith(FILE_SUFFIXES)


@cache
def named(name: str) -> System:
    return define(name, built_in("system")[name]) if name in built_in("system") else _predator_and_prey(name)


@cache
def _predator_and_prey(name: str) -> Model:
    """In `holling2+gompertz` it has another growth, and the like goes for mortality."""
    base, *exchanges = name.split("+")
    if base not in built_in():
        raise InputError(
            f"unknown model {base!r}; {suggest(base, [*built_in(), *built_in('system')])}, or a .yaml file of your own"
        )
    parts = {term: part for part in ("growth", "mortality") for term in terms()[part]}
    definition = dict(built_in()[base])
    for term in exchanges:
        if term not in parts:
            raise InputError(f"unknown growth or mortality {term!r} in {name}; {suggest(term, parts)}")
        definition |= {parts[term]: term, "title": f"{definition['title']}; {term.replace('_', ' ')} {parts[term]}"}
    return Model(name, **definition)


def define(name: str, definition: Any) -> System:
    """A `Model` if it has a response."""
    if not (isinstance(definition, Mapping) and {"response", "changes", "steps"} & set(definition)):
        raise InputError(
            f"model {name}: it has no response, changes or steps; give one, as in response: a * N / (1 + a * h * N), "
            "or changes: {N: r * N * (1 - N / K)}"
        )
    kind, keys = (Model, _OF_A_MODEL) if "response" in definition else (System, KEYS)
    for key in definition:
        if key not in keys:
            raise InputError(f"model {name}: unknown key {key}; {suggest(key, keys)}")
    return kind(name, **definition)


def read_model(path: Path) -> System:
    """The model is called after its file, unless that has a `name`."""
    definition = read_yaml(user_path(path), "model")
    return define(str(definition.pop("name", path.stem)) if isinstance(definition, dict) else path.stem, definition)
