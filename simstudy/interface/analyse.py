"""`analyse`: which model made this series?"""

import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from simstudy.comparison.examination import Examined, compiled_for, examine, label_of
from simstudy.comparison.findings import Findings
from simstudy.comparison.procedure import FitSettings
from simstudy.data.trials import TrialsLike
from simstudy.errors import InputError
from simstudy.execution.cluster import Serial, for_work
from simstudy.execution.dispatch import job_progress
from simstudy.execution.store import Layout
from simstudy.experiment.jars import Experiment, Jars
from simstudy.fitting.result import Optimum
from simstudy.fitting.status import Status
from simstudy.inference.fit import with_trials
from simstudy.interface.overrides import command_for
from simstudy.interface.run import stopping_plainly
from simstudy.models.library import ModelLike
from simstudy.native.jit import Buildable
from simstudy.studies import runner
from simstudy.studies.analyse.config import Config, check_has_both_species
from simstudy.studies.base import Task
from simstudy.studies.shared.real_keys import SeriesData
from simstudy.studies.shared.real_records import real_layout
from simstudy.studies.shared.real_tasks import examining
from simstudy.util import wording
from simstudy.util.failures import Failure
from simstudy.util.progress import progress

_OF_A_FIT = [each.name for each in fields(FitSettings)]


def analyse(
    series: Jars,
    models: Sequence[ModelLike] | None = None,
    seed: int = 0,
    *,
    trials: TrialsLike | None = None,
    **settings: Any,
) -> "Analysis":
    """Fit rival models to a series or to several jars at once, and give a verdict that knows its own error rate.

    A model is named only if its lead also survives other explanations, such as crowding or a season.
    It works on all the machine's cores, and gives the numbers of `+experiment=analyse`.

    Args:
        series: The data, with its manipulations if it had any. Jars in a list or dict get one joint verdict.
        models: The rivals, each a name, a `Model` or a YAML file. By default "holling2" and "ratio2".
        seed: The same seed gives the same result.
        trials: Feeding trials or observed kills that join the series, as for `fit`.
        **settings: The keys of that experiment, as in `explanations=["crowding", "mine.yaml"]`,
            `calibration={"samples": 99}`, `priors={"r": scipy.stats.lognorm(0.5)}` or `cluster={"workers": 2}`.
            Those under `fit` may also stand alone, as in `cv=0.1` or `varying={"K": "food"}`.

    Raises:
        InputError: If an argument is unusable, or the series is too short for a model.
    """
    study = _study(models, seed, settings)
    experiment = with_trials(study.trials.added_to(study.data.manipulated(Experiment.of(series))), trials)
    check_has_both_species(experiment)
    study = study.suited_to([experiment])
    if not experiment.is_joint:  # the saved config then tells all that was done to the series
        study = replace(study, data=SeriesData(path=None, manipulations=experiment.jars[0].manipulations))
    procedure = study.procedure
    parts = compiled_for(procedure, [experiment])
    with progress("Compiling (a first run takes up to a minute)"):
        for part in parts:
            part.build()

    jobs = [
        partial(examine, experiment, model, method, procedure, model == procedure.rival_names[0])
        for method in study.methods
        for model in procedure.models
    ]
    examined = {}
    cluster = for_work(study.cluster, lambda: study.is_brief_for([experiment]))
    with cluster.start() as run_jobs, job_progress(run_jobs, "Fitting", len(jobs)) as counted:
        for job, outcome in counted(jobs):
            _, model, method, *_ = job.args
            examined[model, method] = (
                _crashed(experiment, model, method, outcome) if isinstance(outcome, Failure) else outcome
            )
    result = Analysis(experiment, procedure, examined, study)
    if failed := [failure.task for each in examined.values() for failure in each.failures]:
        warnings.warn(f"The analysis lacks {wording.listing(failed)}; its warnings say why", stacklevel=2)
    if study.output:
        result.save(study.output)
    return result


def _study(models: Sequence[ModelLike] | None, seed: int, settings: dict[str, Any]) -> Config:
    overrides = {f"fit.{key}" if key in _OF_A_FIT else key: value for key, value in settings.items()}
    overrides |= {"seed": seed} if models is None else {"seed": seed, "models": models}
    study = cast(Config, command_for("analyse", overrides))
    if replace(study.data, manipulations=(), jar_manipulations={}) != SeriesData(path=None):
        raise InputError("data: the series has been read already; give these options to simstudy.read_series")
    return study


def _crashed(series: Experiment, model: str, method: str, failure: Failure) -> Examined:
    nothing = Optimum.missing(model, method, len(series), Status.CRASHED)
    return Examined(nothing, failures=[replace(failure, task=label_of(series, model, method))])


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Findings):
    """What `analyse` returns: a verdict with its reason and its warnings, and the fits behind it."""

    _study: Config

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the folder that the command line writes, and return the path of its report."""
        with stopping_plainly():
            study = replace(self._study, output=os.fspath(folder), cluster=Serial())
            return runner.run(study, _DoneAlready(self)).page.path


@dataclass(frozen=True)
class _DoneAlready:
    """In place of the study's tasks, whose results are at hand."""

    findings: Findings

    def rehearse(self, study: Config) -> list[str]:
        return []

    def layout(self, study: Config) -> Layout:
        return real_layout(study, [self.findings.experiment])

    def compiled_parts(self, study: Config) -> list[Buildable]:
        return []

    def tasks(self, study: Config, done: np.ndarray) -> Iterator[Task]:
        def look_up(series: Experiment, model: str, method: str, *rest: Any) -> Examined:
            return self.findings.examined.get((model, method)) or examine(series, model, method, *rest)

        return examining(study, [self.findings.experiment], done, look_up)
