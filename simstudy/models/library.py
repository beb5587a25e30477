"""The built-in models: one YAML file each, under conf/model."""

from functools import cache

import yaml

from simstudy.errors import InputError, suggest
from simstudy.folders import CONF
from simstudy.models.model import Model


@cache
def library() -> dict[str, Model]:
    return {
        path.stem: Model(path.stem, **yaml.safe_load(path.read_text(encoding="utf-8")))
        for path in sorted((CONF / "model").glob("*.yaml"))
    }


def get_model(model: str | Model) -> Model:
    if isinstance(model, Model):
        return model
    if model not in library():
        raise InputError(f"unknown model {model!r}; {suggest(model, library())}")
    return library()[model]
