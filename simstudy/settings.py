"""Settings are frozen dataclasses that check their fields when they are made."""

from typing import Annotated, TypeVar, cast, dataclass_transform

import pydantic
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

Class = TypeVar("Class")


@dataclass_transform(frozen_default=True, kw_only_default=True)
def settings(cls: type[Class]) -> type[Class]:
    config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)
    return cast(type[Class], pydantic.dataclasses.dataclass(cls, frozen=True, kw_only=True, config=config))


def _ordered(edges: tuple[float, float]) -> tuple[float, float]:
    if edges[0] > edges[1]:
        raise ValueError(f"{list(edges)} is backwards; give [low, high]")
    return edges


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _distinct(values: tuple[object, ...]) -> tuple[object, ...]:
    if not values:
        raise ValueError("the list is empty; give at least one value")
    for index, value in enumerate(values):
        if value in values[:index]:
            raise ValueError(f"{value} is listed twice; list it once")
    return values


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
Range = Annotated[tuple[Positive, Positive], AfterValidator(_ordered)]
# One value, or a list of different ones.
Several = Annotated[tuple[Class, ...], BeforeValidator(_listed), AfterValidator(_distinct)]
