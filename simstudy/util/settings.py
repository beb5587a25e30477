"""Settings are frozen dataclasses that check their fields when they are made."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Annotated, Any, TypeVar, cast, dataclass_transform, get_args, get_origin

import pydantic
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from simstudy.errors import suggest

Class = TypeVar("Class")
MOST_LISTED = 10_000
MOST_SAMPLES = 5000


@dataclass_transform(frozen_default=True, kw_only_default=True)
def settings(cls: type[Class]) -> type[Class]:
    config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)
    return cast(type[Class], pydantic.dataclasses.dataclass(cls, frozen=True, kw_only=True, config=config))


def ordered(edges: tuple[float, float]) -> tuple[float, float]:
    if edges[0] > edges[1]:
        raise ValueError(f"{list(edges)} is backwards; give [low, high]")
    return edges


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _distinct(values: tuple[object, ...]) -> tuple[object, ...]:
    if not values:
        raise ValueError("the list is empty; give at least one value")
    if len(values) > MOST_LISTED:
        raise ValueError(f"the list is longer than the limit of {MOST_LISTED:,}; shorten it")
    for index, value in enumerate(values):
        if value in values[:index]:
            raise ValueError(f"{value} is listed twice; list it once")
    return values


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
Samples = Annotated[Count, Field(le=MOST_SAMPLES)]
Repeats = Annotated[Count, Field(le=1_000_000)]
Resamples = Annotated[int, Field(ge=0, le=100_000)]
Range = Annotated[tuple[Positive, Positive], AfterValidator(ordered)]
# One value, or a list of different ones.
Several = Annotated[tuple[Class, ...], BeforeValidator(_listed), AfterValidator(_distinct)]
NoneOrSeveral = Annotated[
    tuple[Class, ...],
    BeforeValidator(lambda value: () if value is None else _listed(value)),
    AfterValidator(lambda values: values and _distinct(values)),
]


def explain(error: pydantic.ValidationError, config: Mapping[str, Any], kind: type) -> str:
    """The first fault in one line: its key and the remedy. `config` was meant to make a `kind`."""
    # A misspelt key also leaves the right one missing, and is the better message.
    problem: Any = min(error.errors(), key=lambda each: each["type"] != "unexpected_keyword_argument")
    path = [part for part in problem["loc"] if isinstance(part, str) and part.isidentifier()]
    # A choice between classes puts the chosen kind into the path.
    if len(path) > 1 and isinstance(config.get(path[0]), Mapping) and config[path[0]].get("kind") == path[1]:
        del path[1]
    key = ".".join(path)
    match problem["type"]:
        case "unexpected_keyword_argument":
            written = next(_leaves(key, problem["input"]))
            return f"{written}: unknown key; {suggest(path[-1], _known_keys(kind, path[:-1]))}"
        case "value_error":
            message = str(problem["ctx"]["error"])
            return message if message.startswith(f"{key}." if key else "") else f"{key}: {message}"
        case "missing" if isinstance(problem["loc"][-1], str):
            return f"{key}: it has no value; set it, as in {key}=..."
        case "missing" | "too_long" | "tuple_type":
            return f"{key}: {problem['input']!r} will not do; give [low, high]"
        case "less_than_equal":
            return f"{key}: {problem['input']!r} is over the limit of {problem['ctx']['le']:,.10g}; give less"
        case "dataclass_type" | "dict_type":
            return f"{key}: this is a group of keys; set one of them, as in {key}.NAME=VALUE"
    wanted = problem["msg"].removeprefix("Input should be ").split(", unable")[0]
    return f"{key}: {problem['input']!r} will not do; it must be {wanted}"


def _known_keys(kind: Any, path: list[str]) -> list[str]:
    """The fields of the dataclasses at this path, also within lists and unions."""
    if get_origin(kind) is dict:  # the path has the user's own name here
        return _known_keys(get_args(kind)[1], path[1:])
    if not is_dataclass(kind):
        return [*dict.fromkeys(key for inner in get_args(kind) for key in _known_keys(inner, path))]
    types = {field.name: field.type for field in fields(kind)}
    return _known_keys(types.get(path[0]), path[1:]) if path else list(types)


def _leaves(key: str, value: Any) -> Iterator[str]:
    if isinstance(value, Mapping) and value:
        for name, inner in value.items():
            yield from _leaves(f"{key}.{name}", inner)
    else:
        yield key
