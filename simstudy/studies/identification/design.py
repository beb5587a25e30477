"""The cells of a simulation study. Whatever is given as a list is crossed with the other lists."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Annotated, Any

from pydantic import BeforeValidator, TypeAdapter, ValidationError

from simstudy.errors import InputError
from simstudy.settings import Count, NonNegative, Positive, Several, explain, settings
from simstudy.simulation.sampling import SamplingRules
from simstudy.studies.base import ModelName

# Rules whose one value is already a list, [low, high].
_RANGES = ("uniform", "log_uniform", "start_below", "duration")


@settings
class Noise:
    """See conf/noise. A sigma of None, written `cv`, follows the observation error."""

    cv: Several[NonNegative]
    sigma: Annotated[Several[NonNegative] | None, BeforeValidator(lambda value: None if value == "cv" else value)]


@settings
class Design:
    """See `design` in conf/study/identification.yaml."""

    truths: Several[ModelName] | None
    parameter_sets: Count
    replicates: Count
    samples: Several[Count]
    length: Several[Positive]


@settings
class Coordinates:
    """One series of a study. See conf/study/replay.yaml."""

    scenario: int | str
    truth: int | str
    parameter_set: int
    replicate: int


@dataclass(frozen=True)
class Scenario:
    """One cell of the design."""

    cv: float
    sigma: float
    samples: int
    length: float
    rules: SamplingRules
    rule_label: str
    """The sampling rules that differ between scenarios; empty if none does."""
    setting: str
    """Everything but the noise that differs between scenarios."""

    @property
    def label(self) -> str:
        return f"cv {self.cv:.12g}, σ {self.sigma:.12g}" + (f", {self.setting}" if self.setting else "")

    @property
    def numbers(self) -> dict[str, float]:
        return {field.name: getattr(self, field.name) for field in fields(self)[:4]}


def scenarios(noise: Noise, design: Design, sampling: Mapping[str, Any]) -> list[Scenario]:
    levels = itertools.product(noise.cv, noise.sigma) if noise.sigma else zip(noise.cv, noise.cv, strict=True)
    cells = []
    for (rule_label, rules), length, samples, (cv, sigma) in itertools.product(
        _rule_sets(sampling), design.length, design.samples, levels
    ):
        parts = f"{samples} samples" * (len(design.samples) > 1), f"length {length:g}" * (len(design.length) > 1)
        setting = ", ".join(filter(None, (*parts, rule_label)))
        cells.append(Scenario(cv, sigma, samples, length, rules, rule_label, setting))
    if len({cell.label for cell in cells}) < len(cells):
        raise InputError("sampling: a list of alternatives has the same one twice; list it once")
    return cells


def _rule_sets(sampling: Mapping[str, Any]) -> Iterator[tuple[str, SamplingRules]]:
    for labels, values in _alternatives(sampling, ()):
        try:
            yield ", ".join(labels), TypeAdapter(SamplingRules).validate_python(values)
        except ValidationError as error:
            raise InputError(f"sampling.{explain(error, values)}") from None


def _alternatives(value: Any, path: tuple[str, ...]) -> list[tuple[list[str], Any]]:
    """Every way to take one value from each list of alternatives, with labels for those taken."""
    if isinstance(value, Mapping):
        options = (_alternatives(inner, (*path, name)) for name, inner in value.items())
        return [
            (
                [label for labels, _ in taken for label in labels],
                dict(zip(value, (each for _, each in taken), strict=True)),
            )
            for taken in itertools.product(*options)
        ]
    if isinstance(value, list) and value and (path[0] not in _RANGES or isinstance(value[0], list)):
        return [([f"{path[-1]} {each}"] * (len(value) > 1), each) for each in value]
    return [([], value)]
