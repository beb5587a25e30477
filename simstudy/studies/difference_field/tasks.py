"""One job for each series and model, with every model of the errors."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from simstudy.errors import InputError
from simstudy.execution.store import Layout, Record, Variable
from simstudy.experiment.series import SPECIES
from simstudy.native.jit import Buildable
from simstudy.papers.bootstrap import resample_errors
from simstudy.papers.difference.questions import STATISTICS, statistics, usable_steps
from simstudy.papers.difference.regression import ERROR_MODELS, Difference, pose
from simstudy.studies.base import Task, Work
from simstudy.studies.difference_field.config import Config, Subject
from simstudy.studies.shared.jobs import jobs_left, with_jobs
from simstudy.studies.shared.regressions import FIT, refits_record, regression_layout, solution_values
from simstudy.util.seeds import rng_for

_LEAST_STEPS = 12


def rehearse(study: Config) -> list[str]:
    notes = study.notes()
    for name, each in zip(study.names, study.subjects, strict=True):
        usable = usable_steps(each.series, study.longest_step)
        count = usable.sum()
        if count < _LEAST_STEPS:
            raise InputError(
                f"{name} has {count} steps with both species before and the prey after, and a fit needs "
                f"{_LEAST_STEPS}; give more samples, or raise longest_step"
            )
        if count < len(usable):
            notes.append(f"{name}: {len(usable) - count} of {len(usable)} steps span a gap, and are left out.")
    return notes


def _pose(study: Config, subject: Subject, model: str, errors: str) -> Difference:
    usable = usable_steps(subject.series, study.longest_step)
    return pose(subject.series.abundances, usable, study.model(model), study.loss, subject.log_sd, errors)


def compiled_parts(study: Config) -> list[Buildable]:
    return [part for fit in study.fits for part in _pose(study, study.subjects[0], *fit).compiled_parts]


def layout(study: Config) -> Layout:
    variables = {name: Variable(FIT, description) for name, description in STATISTICS.items()}
    return with_jobs(regression_layout(study, ["time", *SPECIES], ["prey"], Layout({}, variables, {})), _jobs(study))


def tasks(study: Config, done: np.ndarray) -> Iterator[Task]:
    return jobs_left(_jobs(study), done)


def _jobs(study: Config) -> dict[str, Work]:
    return {
        f"{name}/{model}": partial(_analyse, study, series, model)
        for series, name in enumerate(study.names)
        for model in study.models
    }


def _analyse(study: Config, series: int, model: str) -> list[Record]:
    records = [Record({"series": series}, {"data": study.inputs()[series][1]})]
    for errors in ERROR_MODELS:
        regression = _pose(study, study.subjects[series], model, errors)
        at = study.at(series, model, errors)
        solution = regression.fit(rng_for(study.seed, "fit", model))
        records.append(Record(at, solution_values(study, solution)))
        if np.isfinite(solution.loss):
            refits = resample_errors(
                regression, solution, study.bootstrap.samples, rng_for(study.seed, "errors")
            ).solutions
            records += [refits_record(study, at, refits), Record(at, statistics(regression, solution, refits))]
    return records
