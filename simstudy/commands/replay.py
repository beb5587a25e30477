"""Simulate and fit one series of a study again, and show it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.commands.report import stored_run
from simstudy.comparison.findings.reasons import reason
from simstudy.errors import InputError, suggest
from simstudy.fitting.problem.posing import LIKELIHOOD
from simstudy.fitting.registry import METHODS
from simstudy.inference.fit import Fit
from simstudy.keys.base import Command
from simstudy.models.model import Model
from simstudy.plots import band_figures
from simstudy.plots.series_figures import fitted_paths
from simstudy.studies.base import Summary
from simstudy.studies.identification import config as identification
from simstudy.studies.identification.replicate import Replicate, stored_world
from simstudy.studies.page import Page, Report
from simstudy.studies.records.fits import STATUS_NAMES, finished, stored_parameters
from simstudy.studies.shared.fitted_paths import fitted_series
from simstudy.util import wording
from simstudy.util.answers import Answer, remark, warning
from simstudy.util.settings import settings


@settings
class Coordinates:
    """One series of a study. See conf/study/replay.yaml."""

    scenario: int | str
    truth: int | str
    parameter_set: int
    replicate: int


@settings
class Config(Command):
    replay: Coordinates


def execute(command: Config) -> Report:
    study, results, folder = stored_run(command.output)
    if not isinstance(study, identification.Config):
        raise InputError(f"output: {folder} has no simulated series to replay; its report shows every fit")
    at = command.replay
    position = {
        "scenario": _position("scenario", at.scenario, [scenario.label for scenario in study.scenarios]),
        "truth": _position("truth", at.truth, study.truths),
        "parameter_set": _position("parameter_set", at.parameter_set, range(study.design.parameter_sets)),
        "replicate": _position("replicate", at.replicate, range(study.design.replicates)),
    }
    scenario, truth = study.scenarios[position["scenario"]], study.truths[position["truth"]]
    world = stored_world(study, results, scenario, truth, position["parameter_set"])
    replicate = Replicate(study, scenario, world, position["parameter_set"], position["replicate"])
    title = f"{truth}, set {replicate.parameter_set}, replicate {replicate.number}, at {scenario.label}"
    if not (any(map(replicate.can_be_fitted, study.methods)) and replicate.experiment):
        raise InputError(f"replay: the path of {title} dies out, so it has no series; choose another replicate")

    methods = [each.name for each in study.built_in_methods if replicate.can_be_fitted(each.name)]
    experiment = study.fitting.with_errors(replicate.experiment)
    posed = {method: replicate.fits(method, answer_only=False) for method in methods}
    fits = {method: row for method, (_, row, _) in posed.items()}
    every_fit = [fit for row in fits.values() for fit in row]
    cell = results.isel(position).sel(fit_method=methods)
    same = np.array_equal([fit.sse for fit in every_fit], cell.sse.values.ravel(), equal_nan=True)
    cautions = [remark(f"{fit.model} by {fit.method}: {fit.status.message}") for fit in every_fit if not fit.found]
    if not finished(cell).all():
        cautions.append(remark("The store lacks this series."))
    elif not same:
        cautions.append(warning("The replay differs from the store, as it may with other versions or processors."))
    notes = ["The replay equals the store."] if same and methods else []

    for _, _, verdict in posed.values():
        if verdict:
            notes.append(
                f"Verdict: {verdict.answer}. {reason(verdict, study.procedure(replicate.seed_of_verdict, scenario))}"
            )

    rows = [
        {"Method": "truth", "Model": truth, "sse": np.nan, "AICc": np.nan, "Status": "", **replicate.true_parameters}
    ]
    for fit in every_fit:
        scores = {"Method": METHODS[fit.method].label, "Model": fit.model, "sse": fit.sse, "AICc": fit.aicc}
        rows.append({**scores, "Status": fit.status, **fit.parameters})
    for method in filter(replicate.can_be_fitted, study.own_methods):
        stored = results.isel(position).sel(fit_method=method)
        rows += (_stored_row(stored.sel(model=model)) for model in study.models)
        notes.append(
            f"The rows of {method} come from the store, with its score as the AICc. A replay runs no code of yours."
        )
        cautions += [warning(f"{method} gave no answer. {stored.error.item()}")] if stored.error.item() else []
    table = pd.DataFrame(rows)
    models = study.systems_named(study.models)
    shown = table.map(lambda value: wording.number(value) if isinstance(value, float) else value)

    page = Page(folder / "replays" / "-".join(map(str, position.values())), results.attrs)
    page.save_tables({"fits": table})
    if not methods:
        page.draw("bands", band_figures.predictions, experiment, {})
    elif (
        study.is_as_in_the_papers
        and not replicate.died
        and all(isinstance(model, Model) and model.is_plain for model in models)
    ):
        rows_of_fits = {name: dict(zip(models, row, strict=True)) for name, row in fits.items()}
        fitted = [fitted_series(METHODS[name].label, experiment.jars[0], row) for name, row in rows_of_fits.items()]
        page.draw("paths", fitted_paths, fitted, min(len(fitted), 2), "Time")
    else:
        leading = zip(*posed[LIKELIHOOD if LIKELIHOOD in posed else methods[0]][:2], strict=True)
        if bands := {fit.model: Fit.of(problem, fit).bands() for problem, fit in leading if fit.found}:
            page.draw("bands", band_figures.predictions, experiment, bands)
    answer = Answer(_headline(truth, rows[1:]), notes, cautions)
    page.write(__file__, answer, title=title, fits=shown)
    return Report.of(Summary(title, shown[["Method", "Model", "sse", "AICc", "Status"]][1:], answer), page)


def _stored_row(cell: xr.Dataset) -> dict[str, Any]:
    scores = {"Method": cell.fit_method.item(), "Model": cell.model.item(), "sse": np.nan, "AICc": cell.aicc.item()}
    return scores | {"Status": STATUS_NAMES[int(cell.status)]} | stored_parameters(cell.estimates)


def _headline(truth: str, rows: Sequence[Mapping[str, Any]]) -> str:
    chosen: dict[str, list[str]] = {}
    for method in dict.fromkeys(row["Method"] for row in rows):
        found = (row for row in rows if row["Method"] == method and not np.isnan(row["AICc"]))
        chosen.setdefault(min(found, key=lambda row: row["AICc"], default={}).get("Model", "no model"), []).append(
            method
        )
    choices = (f"{model} by {wording.listing(methods)}" for model, methods in chosen.items())
    return f"{truth} made this series. The best fit is {', and '.join(choices)}."


def _position(key: str, wanted: int | str, labels: Sequence[object]) -> int:
    if wanted in labels:
        return labels.index(wanted)
    if str(wanted).isdecimal() and int(wanted) < len(labels):
        return int(wanted)
    names = f", or {suggest(wanted, map(str, labels))}" if isinstance(labels[0], str) else ""
    raise InputError(f"replay.{key}: the run has no {wanted!r}; give a number from 0 to {len(labels) - 1}{names}")
