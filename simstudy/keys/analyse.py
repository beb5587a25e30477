"""See conf/study/analyse.yaml."""

from collections.abc import Sequence
from dataclasses import field, replace
from typing import Self

from simstudy.comparison.problems import Comparison, suited
from simstudy.comparison.procedure import PosteriorSettings, Procedure
from simstudy.data.trials import TrialOptions
from simstudy.errors import InputError, suggest
from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.posing import LIKELIHOOD
from simstudy.keys.real import RealKeys, SeriesData
from simstudy.util.progress import tell
from simstudy.util.settings import settings


@settings
class AnalysisKeys(RealKeys):
    data: SeriesData
    trials: TrialOptions = field(default_factory=TrialOptions)
    posterior: PosteriorSettings = field(default_factory=PosteriorSettings)
    priors: dict[str, str | dict[str, str]] = field(default_factory=dict)
    left_out: tuple[str, ...] = ()
    """Filled in by `suited_to`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.priors and not self.procedure.sampled_models:
            raise InputError(
                "priors: no posterior is drawn; list the likelihood in methods, and leave posterior.draws out"
            )
        for key, given in self.priors.items():
            known = self.parameter_names() if isinstance(given, str) else self.procedure.sampled_models
            if key.partition("[")[0] not in known:
                kind = "no model has this parameter" if isinstance(given, str) else "no such model is fitted"
                raise InputError(f"priors.{key}: {kind}; {suggest(key, known)}")

    @property
    def named_species(self) -> Sequence[str]:
        return self.data.named_species

    @property
    def may_have_one_model(self) -> bool:
        return bool(self.posterior.report and not self.calibration.samples and self.methods == (LIKELIHOOD,))

    def matched(self, earlier: Self) -> tuple[Self, Self]:
        study, earlier = super().matched(earlier)
        if study.posterior.draws and not (earlier.posterior.draws or study.procedure.reports_posterior):
            tell("This folder was begun with posterior.draws=0, and goes on so. Choose another folder to change that.")
            study = replace(study, posterior=earlier.posterior)
        return study, earlier

    def after(self, earlier: Self) -> Self:
        study = super().after(earlier)
        study._check_trials_are_used(bool(self.trials.path))
        return study

    def _check_trials_are_used(self, has_trials: bool) -> None:
        if has_trials and self.procedure.lead != LIKELIHOOD:
            raise InputError("methods: only the likelihood can use feeding trials; list it first, in a new folder")

    def load(self) -> list[Experiment]:
        if not self.data.path:
            raise InputError(
                "data.path: there is nothing to analyse; name a file, or a published series such as edPhy90"
            )
        data = self.data.with_species(self.species, self.fit.errors == "normal" or self.fit.sd is not None)
        experiments = data.with_covariates(self.systems_named(self.models), self.fit.varying).experiments()
        return list(map(self.trials.added_to, experiments))

    def prepared(self) -> Self:
        return self.suited_to(self.experiments)[0] if self.data.path else self

    def suited_to(self, experiments: Sequence[Experiment]) -> tuple[Self, list[Comparison]]:
        """Without the methods that cannot take these data."""
        self._check_trials_are_used(any(each.feeding for each in experiments))
        procedure = self.procedure
        for each in experiments if procedure.has_only_models else ():
            _check_has_both_species(each)
        # All series get one kind of error, which the stored keys then tell.
        if any(self.fit.with_errors(each).is_additive for each in experiments):
            procedure = replace(procedure, fit=replace(self.fit, errors="normal"))
        comparisons = suited([Comparison(each, procedure) for each in experiments])
        procedure = comparisons[0].procedure
        keys = replace(self, fit=procedure.fit, methods=procedure.methods, left_out=procedure.left_out)
        vars(keys).update(experiments=[each.experiment for each in comparisons], comparisons=comparisons)
        return keys, comparisons

    @property
    def procedure(self) -> Procedure:
        return replace(super().procedure, left_out=self.left_out, posterior=self.posterior, priors=self.priors)


def _check_has_both_species(experiment: Experiment) -> None:
    if not experiment.present.all(axis=1).any():
        raise InputError(
            f"{experiment.source.name} has only one species, and so cannot tell the models apart; analyse it together "
            "with jars that hold both (data.jar in place of data.group), or leave it out by data.select"
        )
