"""The keys that every command has, and those of every study."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import field, replace
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, TypeAdapter, ValidationError

from simstudy.errors import InputError
from simstudy.execution.cluster import Cluster
from simstudy.models.library import define, named
from simstudy.models.model import Model
from simstudy.models.system import System
from simstudy.models.terms import built_in
from simstudy.util.progress import tell
from simstudy.util.settings import explain, settings

if TYPE_CHECKING:
    import xarray as xr

# What these keys were in the stores of earlier releases. The command that began such a store must still go on in it.
_EARLIER_DEFAULTS = (
    ("explanations", ()),
    ("explanations", ("crowding", "seasonality", "trend", "uneaten_prey", "delay", "hidden_predator")),
    ("questions", ()),
    ("simplex_tolerances", ()),
    ("simulation.steps", 500),
    ("fit.widen", False),
    ("fit.exact", False),
    ("fit.random", ()),
)
_REMEDY = "use +experiment=analyse, or simstudy.fit and simulate"


@settings
class Command:
    """Something to run, as its checked config. These keys are those of conf/config.yaml."""

    study: str
    name: str
    description: str
    output: str | None
    definitions: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def _own_models(self) -> dict[str, System]:
        if taken := set(self.definitions) & set(built_in()):
            raise InputError(f"a built-in model is called {min(taken)} already; give yours another name")
        return {name: define(name, definition) for name, definition in self.definitions.items()}

    def as_defined(self, name: str) -> System:
        """One of the user's own, or a built-in one."""
        return self._own_models.get(name) or named(name)

    def system(self, name: str) -> System:
        """With the readings that this command has."""
        return self.as_defined(name)

    def systems_named(self, names: Iterable[str]) -> list[System]:
        return [self.system(name) for name in names]

    def model(self, name: str) -> Model:
        """For the experiments that are about a functional response."""
        model = self.as_defined(name)
        if not isinstance(model, Model):
            raise InputError(f"this experiment needs a prey and its predator, which {name} does not mark; {_REMEDY}")
        return model

    def models_named(self, names: Iterable[str]) -> list[Model]:
        return [self.model(name) for name in names]

    def check_models(self, key: str, names: Sequence[str], only_plain: bool = True) -> None:
        try:
            self.systems_named(names)
            for model in self.models_named(names) if only_plain else ():
                model.require_plain("this experiment", _REMEDY)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None

    @classmethod
    def checked(cls, config: dict[str, Any]) -> Self:
        """Hydra itself accepts any key after a `+`."""
        try:
            return TypeAdapter(cls).validate_python(config)
        except ValidationError as error:
            raise InputError(explain(error, config, cls)) from None

    def as_dict(self) -> dict[str, Any]:
        return dict(TypeAdapter(type(self)).dump_python(self, mode="json"))


@settings
class Study(Command, ABC):
    """A command that fills a store. These keys are those of conf/study/common.yaml."""

    seed: Annotated[int, Field(ge=0)]
    cluster: Cluster
    dry_run: bool = False

    @property
    @abstractmethod
    def used_models(self) -> Sequence[str]:
        """The store records their formulas."""

    def length(self) -> float:
        """Roughly how long all its tasks take, as a multiple of the start of a cluster."""
        return math.inf

    def prepared(self) -> Self:
        """The study with whatever it takes from files filled in, so that its store needs none of them."""
        return self

    def matched(self, earlier: Self) -> tuple[Self, Self]:
        """This study and an earlier one, made alike in the keys that need not keep it from going on."""
        study = self
        for key, before in _EARLIER_DEFAULTS:
            path = key.split(".")
            if hasattr(study, path[0]) and _value_at(earlier, path) == before != _value_at(study, path):
                text = json.dumps(before)
                tell(f"This folder was begun with {key}={text}, and goes on so. Choose another folder to change that.")
                study = _with_value(study, path, before)
        if hasattr(study, "fit") and study.fit.effort is None:  # earlier releases spelt the default out
            study = _with_value(study, ["fit", "effort"], _value_at(earlier, ["fit", "effort"]))
        return study, earlier

    def after(self, earlier: Self) -> Self:
        """The study that goes on in the store of an earlier one."""
        return self

    def still_valid(self, stored: "xr.Dataset") -> "xr.Dataset":
        """What it can use of the store in which it goes on."""
        return stored


def _value_at(keys: Any, path: Sequence[str]) -> Any:
    return reduce(lambda group, name: getattr(group, name, None), path, keys)


def _with_value(keys: Any, path: Sequence[str], value: Any) -> Any:
    return replace(keys, **{path[0]: _with_value(getattr(keys, path[0]), path[1:], value) if path[1:] else value})
