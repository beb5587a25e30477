"""Models by name: the built-in ones under conf/model, and users' files of the same kind."""

import os
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from simstudy.errors import InputError, suggest
from simstudy.models.model import Model
from simstudy.models.terms import built_in, terms
from simstudy.util.folders import user_path
from simstudy.util.yaml_limits import read_yaml

ModelLike: TypeAlias = str | os.PathLike[str] | Model
FILE_SUFFIXES = (".yaml", ".yml")
_KEYS = [field.name for field in fields(Model) if field.name != "name"]


def library() -> dict[str, Model]:
    return {name: named(name) for name in built_in()}


def get_model(model: ModelLike) -> Model:
    """A model itself, the path of its file, or a name."""
    if isinstance(model, Model):
        return model
    return read_model(Path(model)) if is_file_name(model) else named(str(model))


def is_file_name(model: object) -> bool:
    return isinstance(model, os.PathLike) or str(model).lower().endswith(FILE_SUFFIXES)


@cache
def named(name: str) -> Model:
    """A built-in model. In `holling2+gompertz` it has another growth, and the like goes for mortality."""
    base, *exchanges = name.split("+")
    if base not in built_in():
        raise InputError(f"unknown model {base!r}; {suggest(base, built_in())}, or a .yaml file of your own")
    parts = {term: part for part in ("growth", "mortality") for term in terms()[part]}
    definition = dict(built_in()[base])
    for term in exchanges:
        if term not in parts:
            raise InputError(f"unknown growth or mortality {term!r} in {name}; {suggest(term, parts)}")
        definition |= {parts[term]: term, "title": f"{definition['title']}; {term.replace('_', ' ')} {parts[term]}"}
    return Model(name, **definition)


def define(name: str, definition: Any) -> Model:
    if not isinstance(definition, Mapping) or "response" not in definition:
        raise InputError(f"model {name}: it has no response; give one, as in response: a * N / (1 + a * h * N)")
    for key in definition:
        if key not in _KEYS:
            raise InputError(f"model {name}: unknown key {key}; {suggest(key, _KEYS)}")
    return Model(name, **definition)


def read_model(path: Path) -> Model:
    """The model is called after its file, unless that has a `name`."""
    definition = read_yaml(user_path(path), "model")
    return define(str(definition.pop("name", path.stem)) if isinstance(definition, dict) else path.stem, definition)
