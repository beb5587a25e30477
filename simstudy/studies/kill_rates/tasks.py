"""One job for each table and method."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from simstudy.data.kills import COLUMNS
from simstudy.errors import InputError
from simstudy.execution.store import Layout, Record, Variable
from simstudy.native.jit import Buildable
from simstudy.papers.kill_rates.fits import KillAnalysis, one_density, responses_for, why_not
from simstudy.papers.kill_rates.regression import LIKELIHOODS, pose
from simstudy.studies.base import Task, Work
from simstudy.studies.kill_rates.config import Config
from simstudy.studies.shared.jobs import jobs_left, with_jobs
from simstudy.studies.shared.regressions import FIT, refits_record, regression_layout, solution_values


def rehearse(study: Config) -> list[str]:
    notes = study.notes()
    for name, kills in zip(study.names, study.subjects, strict=True):
        if not responses_for(kills, study.responses):
            raise InputError(f"models: {name}: {one_density(kills)} List one without it, such as holling2")
        reasons = [reason for method in study.methods if (reason := why_not(method, kills))]
        if study.methods == ("integrated",) and reasons:
            raise InputError(
                f"data.duration: integrated fits need the duration of each row of {name}; "
                "name its column, or give a number"
            )
        if not study.methods_for(kills):
            raise InputError(f"methods: none is left, as {name} {reasons[0]}; add instantaneous")
        notes += [f"{name} {reason}." for reason in dict.fromkeys(reasons)]
    return notes


def compiled_parts(study: Config) -> list[Buildable]:
    regressions = (pose(study.subjects[0], study.model(model), method) for model, method in study.fits)
    return [part for each in regressions for part in each.compiled_parts]


def layout(study: Config) -> Layout:
    r_squared = Variable((*FIT, "window"), "share of the variance explained, in moving averages of this many rows")
    own = Layout({"window": range(1, study.longest_window + 1)}, {"r_squared": r_squared}, {})
    return with_jobs(regression_layout(study, COLUMNS, ["rate"], own), _jobs(study))


def tasks(study: Config, done: np.ndarray) -> Iterator[Task]:
    return jobs_left(_jobs(study), done)


def _jobs(study: Config) -> dict[str, Work]:
    return {
        f"{kills.source.name}/{method}": partial(_analyse, study, series, method)
        for series, kills in enumerate(study.subjects)
        for method in study.methods_for(kills)
    }


def _analyse(study: Config, series: int, method: str) -> list[Record]:
    kills = study.subjects[series]
    analysis = KillAnalysis(kills, responses_for(kills, study.responses), method, study.bootstrap.samples, study.seed)
    records = [Record({"series": series}, {"data": kills.table})]
    is_least_squares = method not in LIKELIHOODS
    for model in analysis.responses:
        at = study.at(series, model.name, method)
        solution = analysis.solutions[model.name]
        records.append(Record(at, solution_values(study, solution)))
        if is_least_squares:
            records.append(Record(at, {"r_squared": analysis.r_squared(model, study.longest_window)}))
        if np.isfinite(solution.loss):
            records.append(refits_record(study, at, analysis.refits(model.name)))
    for (worse, better), gains in analysis.gains().items() if is_least_squares else ():
        rival = {"rival": study.fits.index((better, method))}
        records.append(Record(study.at(series, worse, method) | rival, {"gains": gains}))
    return records
