"""A model within a larger world: parameters that change with time, or a third species that nobody counts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from simstudy.arrays import Floats
from simstudy.errors import InputError, suggest
from simstudy.models.formula import ON_ARRAYS, parse
from simstudy.models.model import STATE, Model
from simstudy.settings import settings

HIDDEN, TIME = "Z", "t"
Text = Annotated[str, AfterValidator(lambda text: parse(text).text)]


@settings
class Complication:
    """See conf/study/misspecified.yaml."""

    title: str = ""
    varying: dict[str, Text] = field(default_factory=dict)
    prey: Text = "0"
    predator: Text = "0"
    hidden: Text = "0"
    hidden_start: Text = "1"
    counted_prey: Text = "N"


@dataclass(frozen=True)
class Web:
    """It has a `rates` kernel like a model's. Its parameters are the model's, then the complication's constants."""

    model: Model
    complication: Complication = field(hash=False)

    @cached_property
    def varying(self) -> dict[str, str]:
        return {name: text for name, text in self.complication.varying.items() if name in self.model.parameters}

    @property
    def formulas(self) -> tuple[object, ...]:
        added = self.complication
        return *self.model.formulas, added.prey, added.predator, added.hidden, *self.varying.items()

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        added = self.complication
        texts = added.prey, added.predator, added.hidden, *self.varying.values()
        names = dict.fromkeys([*self.model.parameters, *(name for text in texts for name in parse(text).names)])
        return tuple(name for name in names if name not in (*STATE, HIDDEN, TIME))

    def vector(self, values: Mapping[str, float]) -> Floats:
        if self.complication.varying and not self.varying:
            raise InputError(f"{self.model.name} has none of the parameters that vary; name one of its own")
        if {HIDDEN, TIME} & set(self.model.parameters):
            raise InputError(f"{HIDDEN} and {TIME} have a meaning here; rename that parameter of {self.model.name}")
        for name in self.parameters:
            if name not in values:
                raise InputError(f"unknown name {name} for {self.model.name}; {suggest(name, values)}")
        return np.array([values[name] for name in self.parameters], dtype=float)

    def hidden_start(self, values: Mapping[str, float]) -> float:
        return float(parse(self.complication.hidden_start).evaluate(values))

    def counted(self, values: Mapping[str, float], path: Floats) -> Floats:
        """What an observer takes for prey and predator."""
        scope = {**values, **dict(zip((*STATE, HIDDEN), path.T, strict=True))}
        return np.column_stack(
            np.broadcast_arrays(parse(self.complication.counted_prey).evaluate(scope, ON_ARRAYS), path[:, 1])
        )
