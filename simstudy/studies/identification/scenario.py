"""One cell of a simulation study: its labels, and the experiment that it runs on a world."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from simstudy.experiment.series import SPECIES, Series
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.problem.wiring import level_name
from simstudy.models.noise_names import SIZES
from simstudy.models.schedule import Schedule
from simstudy.models.system import System
from simstudy.simulation.apparatus import Apparatus
from simstudy.simulation.complications import Complication
from simstudy.simulation.given import Given
from simstudy.simulation.jars import sample_times
from simstudy.simulation.noise import Noise, in_a_new_jar, with_every_noise
from simstudy.simulation.persistence import Persistent
from simstudy.simulation.sampling import SamplingRules
from simstudy.simulation.world import World
from simstudy.studies.identification.own_methods import OwnRule
from simstudy.studies.identification.treatments import (
    TREATMENT,
    Group,
    Step,
    Timetable,
    label_of,
)

Rules = SamplingRules | Persistent | Given | OwnRule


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
