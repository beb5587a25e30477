"""The cells of a simulation study."""

import itertools
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator

from simstudy.settings import Count, NonNegative, Several, settings
from simstudy.studies.base import ModelName


def _none_for_cv(value: Any) -> Any:
    return None if value == "cv" else value


@settings
class Noise:
    """See conf/noise. A sigma of None, written `cv`, follows the observation error."""

    cv: Several[NonNegative]
    sigma: Annotated[Several[NonNegative] | None, BeforeValidator(_none_for_cv)]


@settings
class Design:
    """See `design` in conf/study/identification.yaml."""

    truths: Several[ModelName] | None
    parameter_sets: Count
    replicates: Count
    samples: Count


@dataclass(frozen=True)
class Scenario:
    """One cell of the design."""

    cv: float
    sigma: float
    samples: int

    @property
    def label(self) -> str:
        return f"cv {self.cv:g}, σ {self.sigma:g}"


def scenarios(noise: Noise, design: Design) -> list[Scenario]:
    levels = itertools.product(noise.cv, noise.sigma) if noise.sigma else zip(noise.cv, noise.cv, strict=True)
    return [Scenario(cv, sigma, design.samples) for cv, sigma in levels]
