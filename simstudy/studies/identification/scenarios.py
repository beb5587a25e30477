"""The cells of a simulation study. Whatever is given as a list is crossed with the other lists."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from simstudy.errors import InputError, suggest
from simstudy.experiment.jars import MOST_JARS
from simstudy.experiment.series import SPECIES, Manipulation
from simstudy.fitting.problem.objective import Problem
from simstudy.models.schedule import Schedule
from simstudy.simulation.apparatus import Apparatus
from simstudy.simulation.complications import Complication
from simstudy.simulation.given import Given
from simstudy.simulation.jars import sample_times
from simstudy.simulation.noise import Noise
from simstudy.simulation.sampling import SamplingRules
from simstudy.simulation.world import World
from simstudy.util.settings import (
    MOST_SAMPLES,
    Count,
    NonNegative,
    Positive,
    Repeats,
    Samples,
    Several,
    explain,
    settings,
)

# Rules whose one value is already a list, [low, high].
_RANGES = ("uniform", "log_uniform", "limits", "start_below", "duration", "models")
PLAIN = "none"
MOST_SCENARIOS = 10_000
_MOST_OF_A_KIND = MOST_JARS // 5
Controls = Annotated[int, Field(ge=0, le=_MOST_OF_A_KIND)]


@settings
class NoiseLevels:
    """See conf/noise, and `noise` in conf/study/identification.yaml. A sigma of None, written `cv`, follows cv."""

    cv: Several[NonNegative]
    sigma: Annotated[Several[NonNegative] | None, BeforeValidator(lambda value: None if value == "cv" else value)]
    cv_predator: Several[NonNegative | None] = (None,)
    sigma_predator: Several[NonNegative | None] = (None,)
    slips: Several[Annotated[float, Field(ge=0, lt=0.5)]] = (0.0,)

    @property
    def levels(self) -> list[tuple[float, float]]:
        """Of cv and sigma."""
        return list(itertools.product(self.cv, self.sigma) if self.sigma else zip(self.cv, self.cv, strict=True))

    def crossed(self, volume: float | None) -> Iterator[Noise]:
        further = itertools.product(self.slips, self.sigma_predator, self.cv_predator, self.levels)
        for slips, own_sigma, own_cv, (cv, sigma) in further:
            yield Noise(
                cv if own_cv is None else (cv, own_cv),
                sigma if own_sigma is None else (sigma, own_sigma),
                slips,
                volume,
            )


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
    jars: Several[Annotated[Count, Field(le=_MOST_OF_A_KIND)]] = (1,)
    prey_controls: Several[Controls] = (0,)
    predator_controls: Several[Controls] = (0,)
    sampled: Several[Positive | None] = (None,)
    sampled_predator: Several[Positive | None] = (None,)
    volume: Several[Positive | None] = (None,)
    trials: Several[Annotated[int, Field(ge=0, le=MOST_SAMPLES)]] = (0,)
    dispersion: Annotated[float, Field(ge=1)] = 4.0

    def __post_init__(self) -> None:
        if None in self.sampled and any(self.sampled_predator):
            raise InputError("design.sampled_predator: the prey must be counted too; give design.sampled")

    @property
    def apparatuses(self) -> list[Apparatus]:
        lists = self.trials, self.sampled_predator, self.sampled, self.predator_controls, self.prey_controls, self.jars
        _check_crossing(lists)
        return [
            Apparatus(jars, of_prey, of_predator, (sampled, own or sampled) if sampled else None, trials)
            for trials, own, sampled, of_predator, of_prey, jars in itertools.product(*lists)
        ]


@dataclass(frozen=True)
class Scenario:
    """One cell of the design."""

    noise: Noise
    apparatus: Apparatus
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
    def cv(self) -> float:
        """The prey's, which is the predator's too unless that has its own. Likewise `sigma`."""
        return self.noise.named["cv_prey"]

    @property
    def sigma(self) -> float:
        return self.noise.named["sigma_prey"]

    @property
    def noise_label(self) -> str:
        noise = self.noise
        parts = [f"cv {self.cv:.12g}", f"σ {self.sigma:.12g}"]
        parts += [
            f"predator's {name} {size[1]:.12g}"
            for name, size in (("cv", noise.cv), ("σ", noise.sigma))
            if isinstance(size, tuple)
        ]
        return ", ".join([*parts, f"{100 * noise.slips:g}% slips"] if noise.slips else parts)

    @property
    def label(self) -> str:
        return self.noise_label + (f", {self.setting}" if self.setting else "")

    @property
    def numbers(self) -> dict[str, float]:
        """Seeds depend on these alone, so that designs which differ otherwise meet the same chance events."""
        return {"cv": self.cv, "sigma": self.sigma, "samples": self.samples, "length": self.length}

    @property
    def is_as_in_the_papers(self) -> bool:
        return self.apparatus == Apparatus() and self.noise == Noise(self.cv, self.sigma)

    @property
    def further_numbers(self) -> dict[str, float]:
        """Those that the papers' experiments lack. A volume that is not given is 0."""
        apparatus, noise = self.apparatus, self.noise
        numbers: dict[str, float] = {
            name: getattr(apparatus, name) for name in ("jars", "prey_controls", "predator_controls", "trials")
        }
        numbers |= zip(("sampled_prey", "sampled_predator"), apparatus.sampled or (0.0, 0.0), strict=True)
        numbers |= {name: noise.named[name] for name in ("cv_predator", "sigma_predator")}
        return numbers | {"slips": noise.slips, "volume": noise.volume or 0.0}

    @property
    def equipment(self) -> dict[str, str]:
        """The apparatus in words, by heading."""
        apparatus, volume = self.apparatus, self.noise.volume
        controls = [
            f"{count} {kind} {'control' if count == 1 else 'controls'}"
            for kind, count in zip(SPECIES, (apparatus.prey_controls, apparatus.predator_controls), strict=True)
            if count
        ]
        volumes = "/".join(f"{each:g}" for each in dict.fromkeys(apparatus.sampled or ()))
        return {
            "Jars": f"{apparatus.jars} {'jar' if apparatus.jars == 1 else 'jars'}",
            "Controls": " + ".join(controls) or "no controls",
            "Trials": f"{apparatus.trials or 'no'} feeding trials",
            "Counted": f"counts in {volumes}" if volumes else "densities",
            "Jar size": f"jar size {volume:g}" if volume else "large jars",
        }

    def truth_for(self, problem: Problem, parameters: Mapping[str, float]) -> dict[str, float]:
        """The true values by the names in a fit's box, where each jar may have a start. Their logarithms must exist."""
        known = {**parameters, **{name: size or 1e-9 for name, size in self.noise.named.items()}}
        return {name: known[name.partition("[")[0]] for name in problem.box.names}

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
        times = sample_times(duration, self.samples)
        manipulations = []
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
    apparatuses = design.apparatuses
    factors = (
        list(_rule_sets(sampling)),
        worlds,
        design.manipulations,
        starts,
        apparatuses,
        design.length,
        design.samples,
    )
    sizes = noise.cv or [None], noise.sigma or [None], noise.cv_predator, noise.sigma_predator, noise.slips
    _check_crossing([*factors, design.volume, *sizes])
    noises = [each for volume in design.volume for each in noise.crossed(volume)]
    cells = [
        Scenario(
            level,
            apparatus,
            samples,
            length,
            start,
            treatment,
            name,
            strength,
            rules,
            rule_label,
            "",
            complications.get(name),
        )
        for (rule_label, rules), (
            name,
            strength,
        ), treatment, start, apparatus, length, samples, level in itertools.product(*factors, noises)
    ]
    differing = [heading for heading in cells[0].equipment if len({cell.equipment[heading] for cell in cells}) > 1]

    def setting(cell: Scenario) -> str:
        parts = (
            *(cell.equipment[heading] for heading in differing),
            f"{cell.samples} samples" if len(design.samples) > 1 else "",
            f"length {cell.length:g}" if len(design.length) > 1 else "",
            f"start {cell.start:g}" if len(starts) > 1 else "",
            cell.manipulation if len(design.manipulations) > 1 else "",
            cell.complication if len(design.complications) > 1 else "",
            f"strength {cell.strength:g}" if len(design.strength) > 1 and cell.added else "",
            cell.rule_label,
        )
        return ", ".join(filter(None, parts))

    cells = [replace(cell, setting=setting(cell)) for cell in cells]
    if len({cell.label for cell in cells}) < len(cells):
        raise InputError("sampling: a list of alternatives has the same one twice; list it once")
    return cells


def _check_crossing(lists: Sequence[Sized]) -> None:
    count = math.prod(map(len, lists))
    if count > MOST_SCENARIOS:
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
