"""What every kind of experiment has: a checked config, tasks that fill a store, and a report on it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Protocol, Self

import numpy as np
from pydantic import AfterValidator, Field, TypeAdapter

from simstudy.errors import InputError
from simstudy.execution.cluster import Cluster
from simstudy.execution.failures import Failure
from simstudy.execution.store import Layout, Record
from simstudy.fitting.api import FITTED, Cv, fit_globally, pose
from simstudy.fitting.box import Bounds, check_bounds
from simstudy.fitting.methods import get_method
from simstudy.fitting.objective import Problem, compiled_parts
from simstudy.fitting.result import Fit
from simstudy.fitting.search import get_effort
from simstudy.models.equilibria import newton
from simstudy.models.library import define, named
from simstudy.models.model import INITIAL_STATE, NOISE, Model
from simstudy.models.paths import trace
from simstudy.models.terms import built_in
from simstudy.native.jit import Compiled
from simstudy.series import Series
from simstudy.settings import Positive, Samples, Several, settings

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from simstudy.reporting.page import Page

MethodName = Annotated[str, AfterValidator(lambda name: get_method(name).name)]


def _known_effort(name: str) -> str:
    get_effort(name)
    return name


@settings
class FitSettings:
    """Arguments of `simstudy.fit`. See `fit` in conf/study/common.yaml."""

    effort: Annotated[str, AfterValidator(_known_effort)]
    horizon: Samples | None
    cv: Positive | Literal["fit"] | None
    bounds: dict[str, tuple[float | None, float | None]]
    allow_aliased: bool

    def pose(
        self,
        series: Series,
        model: Model,
        method: str,
        cv: Cv,
        horizon: int | None = None,
        bounds: Bounds | None = None,
    ) -> Problem:
        """`cv`, `horizon` and `bounds` are the study's own, which these settings override."""
        names = model.parameters + INITIAL_STATE + NOISE
        own = {name: edges for name, edges in {**(bounds or {}), **self.bounds}.items() if name in names}
        return pose(series, model, method, self.horizon or horizon, self.cv_for(method) or cv, own)

    def cv_for(self, method: str) -> Cv | None:
        """Only a method that fits the noise can fit cv. The others then take the study's own."""
        return None if self.cv == FITTED and not get_method(method).fits_noise else self.cv

    def run(self, problem: Problem, seed: int) -> Fit:
        return fit_globally(problem, seed, get_effort(self.effort), self.allow_aliased)


class Task(Protocol):
    """A share of the work that a worker can do alone, with no file of the run."""

    @property
    def label(self) -> str: ...

    @property
    def fits(self) -> list[dict[str, int]]:
        """The position of each of its fits in the store."""

    def __call__(self) -> Sequence[Record | Failure]:
        """What it found, and the parts of it that failed."""


@dataclass(frozen=True)
class Summary:
    """What the terminal shows at the end."""

    title: str
    table: "pd.DataFrame"
    notes: list[str]
    report: Path | None = None
    complete: bool = True


@settings
class Command:
    """Something to run, as its checked config. These keys are those of conf/config.yaml."""

    study: str
    name: str
    description: str
    output: str | None
    definitions: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def _own_models(self) -> dict[str, Model]:
        if taken := set(self.definitions) & set(built_in()):
            raise InputError(f"a built-in model is called {min(taken)} already; give yours another name")
        return {name: define(name, definition) for name, definition in self.definitions.items()}

    def model(self, name: str) -> Model:
        """One of the user's own, or a built-in one."""
        return self._own_models.get(name) or named(name)

    def check_models(self, key: str, names: Sequence[str]) -> None:
        try:
            for name in names:
                self.model(name)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None

    def as_dict(self) -> dict[str, Any]:
        return dict(TypeAdapter(type(self)).dump_python(self, mode="json"))


@settings
class Direct(Command, ABC):
    """A command that fills no store."""

    @abstractmethod
    def execute(self) -> Summary: ...


@settings
class Study(Command, ABC):
    """A command that fills a store. These keys are those of conf/study/common.yaml."""

    unit: ClassVar[str] = "fits"
    """What the entries of its `status` are."""

    seed: Annotated[int, Field(ge=0)]
    cluster: Cluster

    @property
    @abstractmethod
    def used_models(self) -> Sequence[str]:
        """The store records their formulas."""

    def prepared(self) -> Self:
        """The study with whatever it takes from files filled in, so that its store needs none of them."""
        return self

    def after(self, earlier: Self) -> Self:
        """The study that goes on in the store of an earlier one."""
        return self

    @abstractmethod
    def layout(self) -> Layout:
        """The shape of the store."""

    def compiled_parts(self) -> list[Compiled]:
        """The compiled code that the tasks need."""
        return []

    @abstractmethod
    def rehearse(self) -> list[str]:
        """Raise, before any cluster starts, the InputError that tasks would. Return what to tell the user."""

    @abstractmethod
    def tasks(self, done: np.ndarray) -> Iterator[Task]:
        """The work that is left, given which entries of the store's `status` are done."""

    @abstractmethod
    def report(self, results: "xr.Dataset", page: "Page") -> Summary:
        """Write the tables, the figures and the page."""


@settings
class FittingStudy(Study, ABC):
    """A study that puts series through `fit`. These keys are those of conf/study/fitting.yaml."""

    models: Several[str]
    methods: Several[MethodName]
    fit: FitSettings

    def __post_init__(self) -> None:
        self.check_models("models", self.models)
        if len(self.models) < 2:
            raise InputError("models: a choice needs two; list rivals, as in 'models=[holling2,ratio2]'")
        for name, edges in self.fit.bounds.items():
            try:
                # A default bound on e must not stop models that have none.
                check_bounds({name: edges}, [*self.parameter_names(), "e"])
            except InputError as error:
                raise InputError(f"fit.bounds.{name}: {error}") from None

    @property
    def fitted_models(self) -> tuple[str, ...]:
        """The rivals, and any model that is fitted for its parameters alone."""
        return self.models

    @property
    def used_models(self) -> Sequence[str]:
        return self.fitted_models

    def parameter_names(self) -> list[str]:
        names = dict.fromkeys(name for model in self.used_models for name in self.model(model).parameters)
        return [*names, *INITIAL_STATE, *NOISE * any(get_method(name).fits_noise for name in self.methods)]

    def after(self, earlier: Self) -> Self:
        methods = tuple(dict.fromkeys((*earlier.methods, *self.methods)))
        return self if methods == self.methods else replace(self, methods=methods)

    def compiled_parts(self) -> list[Compiled]:
        models = list(map(self.model, self.fitted_models))
        return [newton, trace, *compiled_parts(models, map(get_method, self.methods))]
