"""A user's methods, and a user's rule for the true parameters: how they are called, and what is kept of that."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, InstanceOf

from simstudy.errors import InputError, suggest
from simstudy.execution.own_code.function import OwnFunction
from simstudy.execution.store import DONE, Variable
from simstudy.experiment.jars import Experiment
from simstudy.fitting.status import Status
from simstudy.models.solutions.equilibria import equilibrium
from simstudy.models.system import System
from simstudy.simulation.given import Given
from simstudy.simulation.world import World
from simstudy.studies.records.fits import in_order
from simstudy.util.failures import Failure
from simstudy.util.settings import Positive, settings

SEEDS = 2**32  # many libraries take no larger seed
_KEYS = ("score", "parameters", "intervals")
_LONGEST_ERROR = 300


class Described(NamedTuple):
    """As a report describes a built-in method."""

    name: str
    label: str
    description: str


@dataclass(frozen=True)
class Scored:
    """What a method says of one model."""

    score: float
    parameters: dict[str, float] = field(default_factory=dict)
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)

    @classmethod
    def read(cls, names: Sequence[str], answer: Any) -> "Scored":
        given = dict(answer) if isinstance(answer, Mapping) else {"score": answer}
        for key in given:
            if key not in _KEYS:
                raise InputError(f"it returned the key {key!r}; {suggest(key, _KEYS)}")
        parameters = {name: _number(name, each) for name, each in _by_name("parameters", given, names).items()}
        intervals = {name: _interval(name, each) for name, each in _by_name("intervals", given, names).items()}
        return cls(_number("the score", given.get("score")), parameters, intervals)

    def values(self, model: System, experiment: Experiment, names: Sequence[str]) -> dict[str, Any]:
        """Models are chosen by the store's `aicc`, so the score goes there. One that is not finite is no fit."""
        if not math.isfinite(self.score):
            return {DONE: Status.FAILED.code}
        return {
            "aicc": self.score,
            "loss": self.score,
            "estimates": in_order(self.parameters, names),
            "eigenvalue": self._eigenvalue(model, experiment),
            "degrees_of_freedom": int(np.isfinite(experiment.readings).sum()) - len(self.parameters),
            DONE: Status.OK.code,
        }

    def _eigenvalue(self, model: System, experiment: Experiment) -> float:
        values = dict(zip(model.parameters, in_order(self.parameters, model.parameters), strict=True))
        if model.inputs or not all(math.isfinite(values[name]) for name in model.rate_parameters):
            return math.nan
        seen = (column[column > 0] for column in experiment.densities.T)
        near = [
            np.exp(np.log(each).mean()) if len(each) else level
            for each, level in zip(seen, model.nominal_state, strict=True)
        ]
        rest = equilibrium(model, {name: np.nan_to_num(each, nan=1.0) for name, each in values.items()}, near)
        return rest.eigenvalue.real if rest else math.nan


def _number(what: str, value: Any) -> float:
    with suppress(TypeError, ValueError):
        if not isinstance(value, str | bytes | bool | np.bool_):
            return float(np.asarray(value).item())
    if hasattr(value, "aicc"):
        raise InputError(f"it returned a whole fit as {what}; return one number, such as fit.aicc")
    raise InputError(f"it returned {value!r:.60} as {what}; return one number")


def read_yes_or_no(answer: Any) -> bool:
    if not isinstance(answer, bool | np.bool_):
        raise InputError(
            f"it returned {answer!r:.60}; return True if the experiment has reached its aim, or else False"
        )
    return bool(answer)


def _interval(name: str, edges: Any) -> tuple[float, float]:
    if np.shape(edges) != (2,):
        raise InputError(f"it returned {edges!r:.60} as the interval of {name}; return (low, high)")
    low, high = (_number(f"an end of the interval of {name}", each) for each in edges)
    if low > high:
        raise InputError(f"it returned ({low:g}, {high:g}) as the interval of {name}; put the lower end first")
    return low, high


def _by_name(key: str, given: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    values = given.get(key)
    if values is not None and not hasattr(values, "items"):
        raise InputError(f"it returned its {key} as a {type(values).__name__}; return a dict by their names")
    values = {} if values is None else dict(values.items())
    for name in values:
        if name not in names:
            raise InputError(f"it returned {name!r} among its {key}, which is no parameter; {suggest(name, names)}")
    return values


def scores_of(
    function: OwnFunction, experiment: Experiment, models: Sequence[System], seed: int, limit: float | None
) -> tuple[list[Scored] | Failure, float]:
    """With the seconds that it took. All models get one seed, so that a method can give each the same chance events."""
    scores, seconds = [], 0.0
    for model in models:
        answer, took = function(
            partial(Scored.read, _names_of(model)), limit, as_passed(experiment), model, seed % SEEDS
        )
        seconds += took
        if isinstance(answer, Failure):
            return Failure(f"With {model.name}, {answer.cause}", answer.details), seconds
        scores.append(answer)
    return scores, seconds


def _names_of(model: System) -> list[str]:
    return [*model.parameters, *model.starts, *model.noise_names.all]


def as_passed(experiment: Experiment) -> Any:
    """As `simstudy.fit` takes it."""
    return experiment.as_given() if experiment.is_joint else experiment.jars[0]


def call_variables(dims: Sequence[str]) -> dict[str, Variable]:
    return {
        "seconds": Variable(tuple(dims), "how long a function of your own took for this series"),
        "error": Variable(tuple(dims), "why a function of your own gave no answer", "str"),
    }


def call_values(answer: Any, seconds: float) -> dict[str, Any]:
    return {"seconds": seconds, "error": answer.cause[:_LONGEST_ERROR] if isinstance(answer, Failure) else ""}


@settings
class OwnRule:
    """See conf/sampling/own.yaml."""

    regime: Literal["own"] = "own"
    rule: str | None
    duration: Positive | None = None
    function: Annotated[InstanceOf[OwnFunction] | None, Field(exclude=True)] = None
    time_limit: float | None = None

    def check(self, model: System) -> None:
        if not self.function:
            raise InputError("sampling.rule: give your function with its file, as in sampling.rule=mine.py:my_rule")

    def world(self, model: System, rng: np.random.Generator) -> World:
        assert self.function
        drawn, _ = self.function(_read_parameters, self.time_limit, model, int(rng.integers(SEEDS)))
        if isinstance(drawn, Failure):
            raise InputError(f"sampling.rule: {self.rule} failed for {model.name}: {drawn.cause}")
        duration = drawn.pop("duration", self.duration) if "duration" not in model.parameters else self.duration
        return self.world_of(model, drawn, duration)

    def world_of(self, model: System, parameters: dict[str, float], duration: float | None) -> World:
        given = Given(parameters={model.name: parameters}, duration=duration)
        given.check(model, f"what {self.rule} returned for {model.name}")
        return given.world(model, np.random.default_rng(0))


def _read_parameters(answer: Any) -> dict[str, float]:
    if not hasattr(answer, "items"):
        raise InputError(f"it returned {answer!r:.60}; return a dict of the parameters and the first values")
    values = {str(name): _number(name, each) for name, each in answer.items()}
    for name, value in values.items():
        if not math.isfinite(value) or (name == "duration" and value <= 0):
            raise InputError(f"it returned {value:g} as {name}; return a usable number")
    return values
