"""The keys of the studies of real series."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import Self

from simstudy.comparison.problems import Comparison
from simstudy.comparison.procedure import BOOTSTRAPPED, Bootstrap, Procedure
from simstudy.data.api import read_experiments
from simstudy.data.options import DataOptions
from simstudy.errors import InputError, suggest
from simstudy.experiment.jars import JAR, Experiment, Jars
from simstudy.experiment.series import Manipulation
from simstudy.fitting.problem.posing import LIKELIHOOD, STATE_SPACE, VERDICT
from simstudy.keys.fitting import FittingKeys
from simstudy.models.system import System
from simstudy.util.settings import settings

_USABLE = (LIKELIHOOD, STATE_SPACE, *BOOTSTRAPPED, "lad_omega", "lad_nu")
_BRIEF_REFITS = 500
_BRIEF_SAMPLES = 80  # for all models together


@settings
class RealKeys(FittingKeys):
    """See conf/study/real.yaml."""

    bootstrap: Bootstrap

    def __post_init__(self) -> None:
        super().__post_init__()
        for method in self.methods:
            if method == VERDICT:
                raise InputError("methods: real series get their verdict from the likelihood; list that in its place")
            if method not in _USABLE:
                raise InputError(f"methods: {method} has no criterion here; use {', '.join(_USABLE)}")
            partner = method.replace("lad", "x2")
            if partner not in self.methods:
                raise InputError(f"methods: {method} is acceptable only if {partner} is; add {partner}")

    @abstractmethod
    def load(self) -> Sequence[Jars | Experiment]: ...

    @cached_property
    def experiments(self) -> list[Experiment]:
        return list(map(Experiment.of, self.load()))

    @cached_property
    def comparisons(self) -> list[Comparison]:
        procedure = self.procedure
        return [Comparison(each, procedure) for each in self.experiments]

    def length(self) -> float:
        return self.length_for(self.experiments)

    def length_for(self, experiments: Sequence[Experiment]) -> float:
        samples = sum(map(len, experiments)) * len(self.models)
        return samples / _BRIEF_SAMPLES * max(self.procedure.refit_count / _BRIEF_REFITS, 1)

    @property
    def procedure(self) -> Procedure:
        rivals = tuple(self.systems_named(self.models))
        settings = self.fit, self.bootstrap, self.calibration, self.seed
        return Procedure(
            rivals, self.methods, *settings, explanations=self.other_explanations, questions=self.questions
        )

    @property
    def gives_verdicts(self) -> bool:
        return bool(self.procedure.lead)

    @property
    def fitted_models(self) -> tuple[str, ...]:
        return tuple(self.procedure.models)


@settings
class SeriesData(DataOptions):
    """See conf/study/data.yaml."""

    path: str | None
    manipulations: tuple[Manipulation, ...] = ()
    jar_manipulations: dict[str, tuple[Manipulation, ...]] = field(default_factory=dict)

    def experiments(self) -> list[Experiment]:
        return list(map(self.manipulated, read_experiments(self.path, self))) if self.path else []

    @property
    def named_species(self) -> Sequence[str]:
        return self.species_names if self.counted or self.prey or self.predator else ()

    def with_species(self, species: Sequence[str], is_additive: bool) -> Self:
        """Unless the table's species are named, it is searched for these."""
        keys = replace(self, negatives=True) if is_additive and self.negatives is None else self
        return keys if tuple(species) == self.species_names else replace(keys, counted=dict.fromkeys(species))

    def with_covariates(self, models: Sequence[System], varying: Mapping[str, str]) -> Self:
        """Unless covariates are listed, those columns are read that the fits ask for."""
        needed = [name for model in models for name in (*model.covariates, *model.likely_covariates)]
        needed += [name for name in varying.values() if name != JAR]
        return replace(self, covariates=tuple(dict.fromkeys(needed))) if needed and self.covariates is None else self

    def manipulated(self, experiment: Experiment) -> Experiment:
        """With these manipulations besides its own. A jar is spared those of a species that it never holds."""
        for name in self.jar_manipulations:
            if name not in experiment.names:
                raise InputError(f"data.jar_manipulations: there is no jar {name!r}; {suggest(name, experiment.names)}")
        jars = []
        notes = [f"The fits allow for: {each}." for each in self.manipulations]
        for name, jar in zip(experiment.names, experiment.jars, strict=True):
            own = self.jar_manipulations.get(name, ())
            is_joint = experiment.is_joint
            shared = [each for each in self.manipulations if not (is_joint and each.species in jar.absent)]
            notes += [f"In jar {name}, the fits allow for: {each}." for each in own]
            try:
                jars.append(replace(jar, manipulations=(*jar.manipulations, *shared, *own)))
            except InputError as error:
                raise InputError(f"data.manipulations: {f'jar {name}: ' * is_joint}{error}") from None
        source = replace(experiment.source, notes=(*experiment.source.notes, *notes))
        return replace(experiment, jars=tuple(jars), source=source)
