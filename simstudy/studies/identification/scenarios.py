"""From the keys to the cells of a simulation study. Whatever is given as a list is crossed with the other lists."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Sized
from dataclasses import field, replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from simstudy.errors import InputError, suggest
from simstudy.experiment.jars import MOST_JARS
from simstudy.experiment.series import SPECIES
from simstudy.models.noise_names import SIZES, NoiseNames
from simstudy.simulation.apparatus import Apparatus
from simstudy.simulation.complications import Complication
from simstudy.simulation.given import Given
from simstudy.simulation.noise import Noise, OneOrEach
from simstudy.simulation.persistence import Persistent
from simstudy.simulation.sampling import SamplingRules
from simstudy.studies.identification.own_methods import OwnRule
from simstudy.studies.identification.scenario import Rules, Scenario
from simstudy.studies.identification.treatments import (
    Groups,
    Times,
    Timetable,
    Treatment,
)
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
_RANGES = ("uniform", "log_uniform", "limits", "ranges", "start_below", "duration", "models")
_AS_THEY_ARE = ("draws",)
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
    sd: Several[NonNegative] = (0.0,)
    of_species: dict[str, NonNegative] = field(default_factory=dict)

    @property
    def levels(self) -> list[tuple[float, float]]:
        """Of cv and sigma."""
        return list(itertools.product(self.cv, self.sigma) if self.sigma else zip(self.cv, self.cv, strict=True))

    def crossed(self, volume: float | None, species: Sequence[str] = SPECIES) -> Iterator[Noise]:
        names = NoiseNames(species, species)
        known = [name for size in SIZES for name in names.by_species[size]]
        for name in self.of_species:
            if name not in known:
                raise InputError(f"noise.of_species.{name}: there is no such size; {suggest(name, known)}")

        def by_species(size: str, shared: float, of_the_last: float | None = None) -> OneOrEach:
            own = ({} if of_the_last is None else {names.by_species[size][-1]: of_the_last}) | self.of_species
            each = tuple(own.get(name, shared) for name in names.by_species[size])
            return each if set(own) & set(names.by_species[size]) else shared

        further = itertools.product(self.sd, self.slips, self.sigma_predator, self.cv_predator, self.levels)
        for sd, slips, own_sigma, own_cv, (cv, sigma) in further:
            sizes = by_species("cv", cv, own_cv), by_species("sigma", sigma, own_sigma)
            yield Noise(*sizes, slips, volume, by_species("sd", sd))


@settings
class Design:
    """See `design` in conf/study/identification.yaml."""

    truths: Several[str] | None
    counted: Several[str] | None = None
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
    times: Times = ()
    treatments: Several[Groups] = ({},)
    spreads: dict[str, NonNegative] = field(default_factory=dict)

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


def scenarios(
    noise: NoiseLevels,
    design: Design,
    sampling: Mapping[str, Any],
    complications: Mapping[str, Complication],
    species: tuple[str, ...] = SPECIES,
    with_code: Callable[[OwnRule], OwnRule] = lambda rule: rule,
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
    timetables = [Timetable.of(each, species, f"timetable {number}") for number, each in enumerate(design.times, 1)]
    samplings: list[tuple[float, int, Timetable | None]] = [(1.0, len(each.times), each) for each in timetables]
    factors = (
        [(label, with_code(rules) if isinstance(rules, OwnRule) else rules) for label, rules in _rule_sets(sampling)],
        worlds,
        [tuple(step.among(species) for step in treatment) for treatment in design.manipulations],
        starts,
        design.treatments,
        apparatuses,
        samplings or [(length, samples, None) for length in design.length for samples in design.samples],
    )
    sizes = noise.cv or [None], noise.sigma or [None], noise.cv_predator, noise.sigma_predator, noise.slips, noise.sd
    _check_crossing([*factors, design.volume, *sizes])
    noises = [each for volume in design.volume for each in noise.crossed(volume, species)]
    cells = [
        Scenario(
            noise=level,
            apparatus=apparatus,
            samples=samples,
            length=length,
            start=start,
            treatment=treatment,
            complication=name,
            strength=strength,
            rules=rules,
            rule_label=label,
            setting="",
            added=complications.get(name),
            species=species,
            timetable=timetable,
            groups=groups,
            spreads=design.spreads,
        )
        for (label, rules), (name, strength), treatment, start, groups, apparatus, times, level in itertools.product(
            *factors, noises
        )
        for length, samples, timetable in [times]
    ]
    differing = [heading for heading in cells[0].equipment if len({cell.equipment[heading] for cell in cells}) > 1]

    def setting(cell: Scenario) -> str:
        parts = (
            *(cell.equipment[heading] for heading in differing),
            str(cell.timetable) if len(timetables) > 1 else "",
            f"{cell.samples} samples" if len(design.samples) > 1 and not timetables else "",
            f"length {cell.length:g}" if len(design.length) > 1 and not timetables else "",
            f"start {cell.start:g}" if len(starts) > 1 else "",
            cell.manipulation if len(design.manipulations) > 1 else "",
            cell.complication if len(design.complications) > 1 else "",
            f"strength {cell.strength:g}" if len(design.strength) > 1 and cell.added else "",
            cell.rule_label,
        )
        return ", ".join(filter(None, parts))

    cells = [replace(cell, setting=setting(cell)) for cell in cells]
    if len({cell.label for cell in cells}) < len(cells):
        if len({tuple(each) for each in design.treatments}) < len(design.treatments):
            raise InputError("design.treatments: two alternatives give their treatments the same names; rename some")
        raise InputError("sampling: a list of alternatives has the same one twice; list it once")
    return cells


def _check_crossing(lists: Sequence[Sized]) -> None:
    count = math.prod(map(len, lists))
    if count > MOST_SCENARIOS:
        raise InputError(
            f"the lists cross into {count:,} scenarios, over the limit of {MOST_SCENARIOS:,}; shorten them"
        )


def _rule_sets(sampling: Mapping[str, Any]) -> Iterator[tuple[str, Rules]]:
    for labels, values in _alternatives(sampling, ()):
        kind: Any = {"given": Given, "persistent": Persistent, "own": OwnRule}.get(
            str(values.get("regime")), SamplingRules
        )
        try:
            yield ", ".join(labels), TypeAdapter(kind).validate_python(values)
        except ValidationError as error:
            raise InputError(f"sampling.{explain(error, values, kind)}") from None


def _alternatives(value: Any, path: tuple[str, ...]) -> list[tuple[list[str], Any]]:
    """Every way to take one value from each list of alternatives, with labels for those taken."""
    if isinstance(value, Mapping) and path != _AS_THEY_ARE:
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
