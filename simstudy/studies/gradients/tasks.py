"""For each series, a job for the formulas and one for each form of spline. One more recovers a known response."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from simstudy.execution.store import Layout, Record, Variable
from simstudy.experiment.series import SPECIES
from simstudy.native.jit import Buildable
from simstudy.papers.bootstrap import resample_errors
from simstudy.papers.gradients.fits import FORMS, GENERAL, PARAMETRIC, cautious_fit
from simstudy.papers.gradients.recovery import TRUE_MODEL, Recovery
from simstudy.papers.gradients.regression import pose
from simstudy.papers.gradients.splines import spline_rows
from simstudy.studies.base import Task, Work
from simstudy.studies.gradients.config import Config
from simstudy.studies.shared.jobs import jobs_left, with_jobs
from simstudy.studies.shared.regressions import FIT, refits_record, regression_layout, solution_values
from simstudy.util.seeds import rng_for

CURVE_POINTS = 80
RECOVERED = ("tau", "m", "e", "mu")


def rehearse(study: Config) -> list[str]:
    fitted = [name for name, each in zip(study.names, study.analyses, strict=True) if len(each.known) < 2]
    return study.notes() + [f"{name}: r or K is fitted, since no data.prey_alone gives it." for name in fitted]


def compiled_parts(study: Config) -> list[Buildable]:
    models = map(study.model, dict.fromkeys((*study.models, TRUE_MODEL)))
    return [
        spline_rows,
        *(part for model in models for part in pose(study.analyses[0].data, model, {}).compiled_parts),
    ]


def layout(study: Config) -> Layout:
    labels = {
        "point": range(CURVE_POINTS),
        "axis": ["z", "g"],
        "setting": ["bandwidth", "prey_delay", "longest_delay", "prey_error", "predator_error"],
        "replicate": range(max(study.simulated_series, 1)),
        "estimator": ["parametric", "spline"],
        "recovered": RECOVERED,
    }
    variables = {
        "settings": Variable(("series", "setting"), "the settings under `gradients`, as they were resolved"),
        "undelayed_loss": Variable(FIT, "the loss with tau at 0"),
        "response": Variable((*FIT, "point", "axis"), "the spline g(z)"),
        "recovered_estimates": Variable(("replicate", "estimator", "recovered"), "estimates from a simulated series"),
        "recovered_response": Variable(("replicate", "estimator", "point"), "fitted g along the true path"),
        "true_response": Variable(("point", "axis"), "the true N / P^m and g along that path"),
    }
    return with_jobs(regression_layout(study, ["time", *SPECIES], SPECIES, Layout(labels, variables, {})), _jobs(study))


def tasks(study: Config, done: np.ndarray) -> Iterator[Task]:
    return jobs_left(_jobs(study), done)


def _jobs(study: Config) -> dict[str, Work]:
    # The longest first, so that no worker is left alone with it at the end.
    jobs: dict[str, Work] = {
        f"{name}/{form}": partial(_spline, study, series, form)
        for form in sorted(FORMS, key=lambda form: form == GENERAL)
        for series, name in enumerate(study.names)
    }
    jobs |= {"recovery": partial(_recovery, study)} if study.simulated_series else {}
    return jobs | {f"{name}/parametric": partial(_parametric, study, at) for at, name in enumerate(study.names)}


def _parametric(study: Config, series: int) -> list[Record]:
    analysis = study.analyses[series]
    resolved = analysis.data.bandwidth, analysis.data.prey_delay, analysis.data.longest_delay, *analysis.data.errors
    records = [Record({"series": series}, {"data": study.inputs()[series][1], "settings": resolved})]
    for model in analysis.models:
        values = solution_values(study, analysis.parametric[model.name])
        undelayed = {"undelayed_loss": analysis.fit(model, delayed=False).loss}
        records.append(Record(study.at(series, model.name, PARAMETRIC), values | undelayed))
    return records


def _spline(study: Config, series: int, form: str) -> list[Record]:
    """The fits of one form, and a bootstrap under it that also tests the general form against it."""
    analysis = study.analyses[series]
    records = []
    fits = {name: analysis.splines(name) for name in dict.fromkeys((form, GENERAL))}
    for way, (spline, solution) in fits[form].items():
        z = np.quantile(spline.arguments(solution.parameters), np.linspace(0, 1, CURVE_POINTS))
        curve = {"response": np.column_stack((z, spline.response(solution.parameters, z)))}
        records.append(Record(study.at(series, form, way), solution_values(study, solution) | curve))
    ways = {name: cautious_fit(each) for name, each in fits.items()}
    rivals = [] if form == GENERAL else [fits[GENERAL][ways[GENERAL]]]
    resampled = resample_errors(
        *fits[form][ways[form]], study.bootstrap.samples, rng_for(study.seed, "errors", form), rivals
    )
    at = study.at(series, form, ways[form])
    rival = {"rival": study.fits.index((GENERAL, ways[GENERAL]))}
    return [
        *records,
        refits_record(study, at, resampled.solutions),
        *(Record(at | rival, {"gains": each}) for each in resampled.gains),
    ]


def _recovery(study: Config) -> list[Record]:
    recovery = Recovery()
    records = [Record({}, {"true_response": recovery.true_response})]
    for replicate in range(study.simulated_series):
        fits = recovery.attempt(study.gradients.knots, study.seed, replicate)
        values = {
            "recovered_estimates": [[parameters[name] for name in RECOVERED] for parameters, _ in fits],
            "recovered_response": [response for _, response in fits],
        }
        records.append(Record({"replicate": replicate}, values))
    return records
