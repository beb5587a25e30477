"""The cells of a simulation study. Whatever is given as a list is crossed with the other lists."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from simstudy.errors import InputError, suggest
from simstudy.experiment.jars import MOST_JARS
from simstudy.experiment.series import SPECIES, Series
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.problem.wiring import level_name
from simstudy.models.noise_names import SIZES, NoiseNames
from simstudy.models.schedule import Schedule
from simstudy.models.system import System
from simstudy.simulation.apparatus import Apparatus
from simstudy.simulation.complications import Complication
from simstudy.simulation.given import Given
from simstudy.simulation.jars import sample_times
from simstudy.simulation.noise import Noise, OneOrEach, in_a_new_jar, with_every_noise
from simstudy.simulation.persistence import Persistent
from simstudy.simulation.sampling import SamplingRules
from simstudy.simulation.world import World
from simstudy.studies.identification.own_methods import OwnRule
from simstudy.studies.identification.treatments import (
    TREATMENT,
    Group,
    Groups,
    Step,
    Times,
    Timetable,
    Treatment,
    label_of,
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
Rules = SamplingRules | Persistent | Given | OwnRule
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
    rules: Rules
    rule_label: str
    """The sampling rules that differ between scenarios; empty if none does."""
    setting: str
    """Everything but the noise that differs between scenarios."""
    added: Complication | None
    """The complication of that name."""
    species: tuple[str, ...] = SPECIES
    timetable: Timetable | None = None
    """In place of samples at equal steps."""
    groups: Mapping[str, Group] = field(default_factory=dict)
    """The treatments, each of which has the whole apparatus."""
    spreads: Mapping[str, float] = field(default_factory=dict)

    @property
    def all_jars(self) -> int:
        return self.apparatus.all_jars * max(len(self.groups), 1)

    @property
    def counted(self) -> Sequence[str]:
        return self.timetable.counted if self.timetable else self.species

    @property
    def cv(self) -> float:
        """That of the first species, which the others share unless they have their own. Likewise `sigma`."""
        return float(np.ravel(self.noise.cv)[0])

    @property
    def sigma(self) -> float:
        return float(np.ravel(self.noise.sigma)[0])

    @property
    def noise_label(self) -> str:
        noise = self.noise
        parts = [f"cv {self.cv:.12g}", f"σ {self.sigma:.12g}"]
        parts += [f"sd {np.ravel(noise.sd)[0]:.12g}"] if np.any(noise.sd) else []
        parts += [
            f"{species}'s {name} {size:.12g}"
            for name, sizes in (("cv", noise.cv), ("σ", noise.sigma), ("sd", noise.sd))
            if isinstance(sizes, tuple)
            for species, size in zip(self.species[1:], sizes[1:], strict=True)
            if size != sizes[0] or species == self.species[-1]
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
        is_usual = not (self.timetable or self.groups or self.spreads)
        return is_usual and self.apparatus == Apparatus() and self.noise == Noise(self.cv, self.sigma)

    @property
    def further_numbers(self) -> dict[str, float]:
        """Those that the papers' experiments lack. A volume that is not given is 0."""
        apparatus, noise = self.apparatus, self.noise
        numbers: dict[str, float] = {
            name: getattr(apparatus, name) for name in ("jars", "prey_controls", "predator_controls", "trials")
        }
        numbers |= zip(("sampled_prey", "sampled_predator"), apparatus.sampled or (0.0, 0.0), strict=True)
        numbers |= {f"{size}_predator": float(np.ravel(getattr(noise, size))[-1]) for size in ("cv", "sigma")}
        numbers |= {"sd": float(np.ravel(noise.sd)[0])} if np.any(noise.sd) else {}
        return numbers | {"slips": noise.slips, "volume": noise.volume or 0.0}

    @property
    def equipment(self) -> dict[str, str]:
        """The apparatus in words, by heading."""
        apparatus, volume = self.apparatus, self.noise.volume
        controls = [
            f"{count} {kind} {'control' if count == 1 else 'controls'}"
            for kind, count in zip(
                (self.species[0], self.species[-1]), (apparatus.prey_controls, apparatus.predator_controls), strict=True
            )
            if count
        ]
        volumes = "/".join(f"{each:g}" for each in dict.fromkeys(apparatus.sampled or ()))
        return {
            "Treatments": f"treatments {' / '.join(self.groups)}" if self.groups else "no treatments",
            "Jars": f"{apparatus.jars} {'jar' if apparatus.jars == 1 else 'jars'}{' each' * bool(self.groups)}",
            "Controls": " + ".join(controls) or "no controls",
            "Trials": f"{apparatus.trials or 'no'} feeding trials",
            "Counted": f"counts in {volumes}" if volumes else "densities",
            "Jar size": f"jar size {volume:g}" if volume else "large jars",
        }

    def truth_for(self, problem: Problem, parameters: Mapping[str, float]) -> dict[str, float]:
        """The true values by the names in a fit's box, where each jar may have a start. Their logarithms must exist."""
        sizes = {name: size or 1e-9 for name, size in self.noise.named(problem.model.noise_names).items()}
        known = with_every_noise(sizes | dict(parameters), problem.model)
        return {name: known[name if name in known else name.partition("[")[0]] for name in problem.box.names}

    @property
    def manipulation(self) -> str:
        return " and ".join(map(str, self.treatment)) or "no manipulation"

    def stage(self, world: World) -> tuple[World, Schedule]:
        """The experiment that this scenario runs on a world."""
        duration = world.duration * self.length
        if self.timetable:
            duration = float(self.timetable.times[-1])
        elif world.model.is_map:  # its samples are whole steps apart
            duration = self.samples * max(int(duration / self.samples + 1e-9), 1)
        world = replace(world.starting_below(self.start) if self.start else world, duration=duration)
        world = world.complicated(self.added, self.strength) if self.added else world
        return world, self.schedule(duration, world.model.is_map)

    def schedule(self, duration: float, is_by_steps: bool = False, further: Sequence[Step] = ()) -> Schedule:
        times = self.timetable.times if self.timetable else sample_times(duration, self.samples)
        manipulations = []
        for each in (step.within(duration) for step in (*self.treatment, *further)):
            # One that rounding puts beside a sample is meant to follow it. One after the last has no effect.
            time = next((time for time in times.tolist() if math.isclose(time, each.time)), each.time)
            time = float(round(time)) if is_by_steps else time
            if time < times[-1]:
                manipulations.append(replace(each, time=time))
        return Schedule(times, sorted(manipulations, key=lambda each: each.time), species=self.species)

    def duration_behind(self, first_interval: float) -> float:
        """Of a stored series."""
        return float(self.timetable.times[-1]) if self.timetable else first_interval * self.samples

    def plans(self, duration: float, model: System) -> dict[str, Series]:
        """The jars by name, with a mark for each reading that is to be taken."""
        plans = {}
        for label, group in (self.groups or {"": Group()}).items():
            schedule = self.schedule(duration, model.is_map, [step.among(self.species) for step in group.manipulations])
            for name, plan in self.apparatus.plans(schedule).items():
                if self.timetable:
                    plan = plan.with_readings(np.where(self.timetable.is_read, plan.readings, np.nan))
                if self.groups:
                    conditions: dict[str, Any] = {
                        key: each for key, each in group.set.items() if key not in _own_names(model)
                    }
                    conditions[TREATMENT] = label
                    plan = replace(plan, covariates=conditions)
                if np.isfinite(plan.readings).any():  # nobody keeps a control of a species that is not counted
                    plans[f"{label} {name}".strip()] = plan
        return plans

    def noise_in(self, world: World) -> Noise:
        """A world from a pilot's posterior may bring sizes of its own."""
        names = world.model.noise_names.by_species
        own: dict[str, Any] = {
            size: tuple(world.parameters.get(name, 0.0) for name in names[size])
            for size in SIZES
            if size in world.parameters and size in world.model.scatter
        }
        return replace(self.noise, **own) if own else self.noise

    def in_jar(self, world: World, plan: Series, rng: np.random.Generator) -> World:
        """With its treatment's parameters, and its own chance difference from them."""
        if not (self.groups or self.spreads):
            return world
        group = self.groups[plan.covariates[TREATMENT][0]] if self.groups else Group()
        spreads = {name: size for name, size in self.spreads.items() if name in world.parameters}
        return replace(world, parameters=in_a_new_jar(group.parameters_from(world.parameters), spreads, rng))

    def varying_in(self, models: Sequence[System], asked: Mapping[str, str]) -> dict[str, str]:
        """What the fits let differ by treatment: what the keys ask for, and any rate that a treatment changes."""
        rates = {name for model in models for name in model.rate_parameters}
        changed = (name for group in self.groups.values() for name in (*group.set, *group.scale) if name in rates)
        return dict.fromkeys(changed, TREATMENT) | dict(asked) if self.groups else {}

    def levels(self, varying: Mapping[str, str]) -> dict[str, tuple[str, Group]]:
        """Names such as K[treatment=rich], each with its parameter and a group in which it holds."""
        return {
            level_name(name, by, label_of(group.set.get(by, label))): (name, group)
            for name, by in varying.items()
            for label, group in self.groups.items()
        }


def _own_names(model: System) -> set[str]:
    return {*model.parameters, *model.starts}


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
