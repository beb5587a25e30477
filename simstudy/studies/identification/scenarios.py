"""The cells of a simulation study. Whatever is given as a list is crossed with the other lists."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from simstudy.errors import InputError, suggest
from simstudy.models.schedule import Schedule
from simstudy.series import Manipulation
from simstudy.settings import NonNegative, Positive, Repeats, Samples, Several, explain, settings
from simstudy.simulation.complications import Complication
from simstudy.simulation.given import Given
from simstudy.simulation.noise import sample_times
from simstudy.simulation.sampling import SamplingRules
from simstudy.simulation.world import World

# Rules whose one value is already a list, [low, high].
_RANGES = ("uniform", "log_uniform", "limits", "start_below", "duration", "models")
PLAIN = "none"
MOST_SCENARIOS = 10_000


@settings
class NoiseLevels:
    """See conf/noise. A sigma of None, written `cv`, follows the observation error."""

    cv: Several[NonNegative]
    sigma: Annotated[Several[NonNegative] | None, BeforeValidator(lambda value: None if value == "cv" else value)]

    @property
    def levels(self) -> list[tuple[float, float]]:
        return list(itertools.product(self.cv, self.sigma) if self.sigma else zip(self.cv, self.cv, strict=True))


@settings
class Step:
    """A manipulation in a design. `at` gives its time as a share of the duration, which differs between worlds."""

    species: str
    at: Annotated[float, Field(ge=0, lt=1)] | None = None
    time: NonNegative | None = None
    scale: Positive | None = None
    set: Positive | None = None

    def __post_init__(self) -> None:
        if (self.at is None) == (self.time is None):
            raise InputError("a manipulation needs one time; give either at, as a share of the duration, or time")
        self.within(1)

    def within(self, duration: float) -> Manipulation:
        return Manipulation(self.time or (self.at or 0) * duration, self.species, self.scale, self.set)

    def __str__(self) -> str:
        return str(self.within(1)) if self.at is None else f"{self.within(1).change} at {100 * self.at:g}%"


# The manipulations of one experiment: none, one, or a list.
Treatment = Annotated[
    tuple[Step, ...], BeforeValidator(lambda value: [value] if isinstance(value, Mapping) else value or ())
]


@settings
class Design:
    """See `design` in conf/study/identification.yaml."""

    truths: Several[str] | None
    parameter_sets: Repeats
    replicates: Repeats
    samples: Several[Samples]
    length: Several[Annotated[Positive, Field(le=1000)]]
    start: Several[Positive] | None = None
    manipulations: Several[Treatment] = ((),)
    complications: Several[str] = (PLAIN,)
    strength: Several[Positive] = (1.0,)


@dataclass(frozen=True)
class Scenario:
    """One cell of the design."""

    cv: float
    sigma: float
    samples: int
    length: float
    start: float | None
    treatment: tuple[Step, ...]
    complication: str
    strength: float
    rules: SamplingRules | Given
    rule_label: str
    """The sampling rules that differ between scenarios; empty if none does."""
    setting: str
    """Everything but the noise that differs between scenarios."""
    added: Complication | None
    """The complication of that name."""

    @property
    def label(self) -> str:
        return f"cv {self.cv:.12g}, σ {self.sigma:.12g}" + (f", {self.setting}" if self.setting else "")

    @property
    def numbers(self) -> dict[str, float]:
        return {"cv": self.cv, "sigma": self.sigma, "samples": self.samples, "length": self.length}

    @property
    def true_noise(self) -> dict[str, float]:
        """As parameters of a fit, whose logarithms must exist."""
        return {"cv": self.cv or 1e-9, "sigma": self.sigma or 1e-9}

    @property
    def manipulation(self) -> str:
        return " and ".join(map(str, self.treatment)) or "no manipulation"

    def stage(self, world: World) -> tuple[World, Schedule]:
        """The experiment that this scenario runs on a world."""
        world = replace(
            world.starting_below(self.start) if self.start else world, duration=world.duration * self.length
        )
        return world.complicated(self.added, self.strength) if self.added else world, self.schedule(world.duration)

    def schedule(self, duration: float) -> Schedule:
        times, manipulations = sample_times(duration, self.samples), []
        for each in (step.within(duration) for step in self.treatment):
            # One that rounding puts beside a sample is meant to follow it. One after the last has no effect.
            time = next((time for time in times.tolist() if math.isclose(time, each.time)), each.time)
            if time < times[-1]:
                manipulations.append(replace(each, time=time))
        return Schedule(times, sorted(manipulations, key=lambda each: each.time))


def scenarios(
    noise: NoiseLevels, design: Design, sampling: Mapping[str, Any], complications: Mapping[str, Complication]
) -> list[Scenario]:
    for name in design.complications:
        if name not in (PLAIN, *complications):
            raise InputError(
                f"design.complications: there is none called {name}; {suggest(name, (PLAIN, *complications))}"
            )
    worlds = [
        (name, size) for name in design.complications for size in (design.strength if name in complications else (0.0,))
    ]
    starts = design.start or (None,)
    factors = list(_rule_sets(sampling)), worlds, design.manipulations, starts, design.length, design.samples
    _check_crossing([*factors, noise.cv or [None], noise.sigma or [None]])
    cells = []
    for (rule_label, rules), (name, strength), treatment, start, length, samples, (cv, sigma) in itertools.product(
        *factors, noise.levels
    ):
        cell = Scenario(
            cv, sigma, samples, length, start, treatment, name, strength, rules, rule_label, "", complications.get(name)
        )
        parts = (
            f"{samples} samples" if len(design.samples) > 1 else "",
            f"length {length:g}" if len(design.length) > 1 else "",
            f"start {start:g}" if len(starts) > 1 else "",
            cell.manipulation if len(design.manipulations) > 1 else "",
            name if len(design.complications) > 1 else "",
            f"strength {strength:g}" if len(design.strength) > 1 and name in complications else "",
            rule_label,
        )
        cells.append(replace(cell, setting=", ".join(filter(None, parts))))
    if len({cell.label for cell in cells}) < len(cells):
        raise InputError("sampling: a list of alternatives has the same one twice; list it once")
    return cells


def _check_crossing(lists: Sequence[Sized]) -> None:
    if (count := math.prod(map(len, lists))) > MOST_SCENARIOS:
        raise InputError(
            f"the lists cross into {count:,} scenarios, over the limit of {MOST_SCENARIOS:,}; shorten them"
        )


def _rule_sets(sampling: Mapping[str, Any]) -> Iterator[tuple[str, SamplingRules | Given]]:
    for labels, values in _alternatives(sampling, ()):
        kind: Any = Given if values.get("regime") == "given" else SamplingRules
        try:
            yield ", ".join(labels), TypeAdapter(kind).validate_python(values)
        except ValidationError as error:
            raise InputError(f"sampling.{explain(error, values, kind)}") from None


def _alternatives(value: Any, path: tuple[str, ...]) -> list[tuple[list[str], Any]]:
    """Every way to take one value from each list of alternatives, with labels for those taken."""
    if isinstance(value, Mapping):
        options = [_alternatives(inner, (*path, name)) for name, inner in value.items()]
        _check_crossing(options)
        combinations = []
        for taken in itertools.product(*options):
            labels = [label for own, _ in taken for label in own]
            combinations.append((labels, {name: each for name, (_, each) in zip(value, taken, strict=True)}))
        return combinations
    if isinstance(value, list) and value and (path[0] not in _RANGES or isinstance(value[0], list)):
        return [([f"{path[-1]} {each}"] if len(value) > 1 else [], each) for each in value]
    return [([], value)]
