"""The numbers on a user's series."""

import itertools
import math
from dataclasses import asdict, astuple

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.comparison.findings.findings import Findings
from simstudy.comparison.procedure import BOOTSTRAPPED
from simstudy.inference.choices import readings_table
from simstudy.inference.filtering import between_samples
from simstudy.plots.band_figures import Band, Bands
from simstudy.studies.analyse.config import Config
from simstudy.studies.analyse.posterior_tables import intervals, posterior_tables
from simstudy.studies.records.real_series import stored_findings
from simstudy.studies.shared.real_tables import (
    criteria_table,
    explanations_table,
    real_fits_table,
    verdicts_table,
    with_series_name,
)
from simstudy.util.central import central

_INTERVAL = ["series", "model", "method", "parameter", "estimate", "low", "high", "on_bound"]
_PROFILE = ["series", "model", "parameter", "estimate", "low", "high", "verdict", "inseparable"]
_CALIBRATION = ["series", "verdict", "model", "aicc", "chance_of_evidence", "chance_of_misfit", "trials"]


class Tables:
    def __init__(self, study: Config, results: xr.Dataset) -> None:
        self.study, self.results = study, results
        self.all_series = stored_findings(study.procedure, results, study.data.manipulations)
        self.of_posteriors = list(map(posterior_tables, self.all_series))

    def files(self) -> dict[str, pd.DataFrame]:
        files = {"verdicts": verdicts_table(self.all_series), "fits": real_fits_table(self.results)}
        if self.study.procedure.is_calibrated:
            files["explanations"] = explanations_table(self.all_series)
            files["calibration"] = pd.concat(map(_calibration_table, self.all_series))
        for findings in self.all_series:
            for name, table in _of_the_questions(findings).items():
                files[name] = pd.concat([files.get(name), with_series_name(table, findings)])
        if self.study.procedure.lead:
            files["checks"] = pd.concat(map(_check_table, self.all_series))
            files["discounted"] = pd.concat(map(_discounted_table, self.all_series))
            files["jars"] = pd.concat(with_series_name(each.jars().reset_index(), each) for each in self.all_series)
            files["profiles"] = pd.concat(map(_profile_table, self.all_series))
            files["intervals"] = pd.concat(with_series_name(intervals(each), each) for each in self.all_series)
        for findings, found in zip(self.all_series, self.of_posteriors, strict=True):
            for name, table in found.items():
                files[name] = pd.concat([files.get(name), with_series_name(table, findings)])
        if self.all_series[0].by_paper.predictions:
            files["criteria"] = criteria_table(self.all_series)
            files["parameters"] = pd.concat(map(bootstrap_intervals, self.all_series))
        return files


def _of_the_questions(findings: Findings) -> dict[str, pd.DataFrame]:
    """Those that have any rows."""
    tables = {
        "questions": pd.DataFrame(findings.questions.items(), columns=["question", "answer"]),
        "extra_parameters": findings.extra_parameters(),
        "sensitivity": findings.sensitivity() if findings.procedure.asks("sensitivity") else pd.DataFrame(),
        "effects": pd.DataFrame(map(asdict, findings.known_effects)),
    }
    return {name: table for name, table in tables.items() if not table.empty}


def _check_table(findings: Findings) -> pd.DataFrame:
    rows = [(model, *astuple(check)) for model, check in findings.checks.items()]
    return with_series_name(pd.DataFrame(rows, columns=["model", "gaussian", "particle", "standard_error"]), findings)


def _discounted_table(findings: Findings) -> pd.DataFrame:
    experiment, tables = findings.experiment, []
    for model, each in findings.leading.items():
        discounted = each.filtered.discounted if each.filtered else np.zeros((0, 2), bool)
        tables.append(readings_table(experiment, discounted).assign(model=model))
    return with_series_name(pd.concat(tables), findings)


def _calibration_table(findings: Findings) -> pd.DataFrame:
    """One row for each rival."""
    rows = []
    if result := findings.calibrated:
        for model in result.evidence:
            aicc = findings.leading[model].fit.aicc
            chances = result.evidence[model].value, result.misfit[model].value, result.evidence[model].trials
            rows.append((findings.experiment.source.name, findings.verdict, model, aicc, *chances))
    return pd.DataFrame(rows, columns=_CALIBRATION)


def _profile_table(findings: Findings) -> pd.DataFrame:
    """One row for each free parameter of a model that was profiled. In an older store, not all of those are rivals."""
    rows = []
    for model in findings.procedure.models:
        examined = findings.examined[model, findings.procedure.lead]
        for name, each in examined.profiles.items():
            group = " ".join(next((group for group in examined.inseparable or () if name in group), ()))
            rows.append(
                (findings.experiment.source.name, model, name, each.estimate, each.low, each.high, each.verdict, group)
            )
    return pd.DataFrame(rows, columns=_PROFILE)


def bootstrap_intervals(findings: Findings) -> pd.DataFrame:
    """Each least-squares estimate, with the central 95% of its bootstrap refits."""
    rows = []
    methods = [method for method in findings.procedure.methods if method in BOOTSTRAPPED]
    for model, method in itertools.product(findings.procedure.models, methods):
        examined = findings.examined[model, method]
        problem = findings.comparison.problem(model, method)
        box = problem.holding(examined.fit.parameters if examined.fit.found else {}).box
        usable = (each.parameters for each in examined.refits if math.isfinite(each.sse))
        # A store does not say which refits ran out, so all that reached an edge count. That errs on the wide side.
        refits = [box.run_out(each, box.named(box.reached(box.coordinates(each)) & problem.widens)) for each in usable]
        for name, estimate in examined.fit.parameters.items():
            low, high = central([each[name] for each in refits])
            if refits and problem.widens and name in examined.fit.on_bound:
                end = box.run_out(examined.fit.parameters, [name])[name]
                low, high = min(low, end), max(high, end)
            numbers = estimate, low, high, name in examined.fit.on_bound
            rows.append((findings.experiment.source.name, model, method, name, *numbers))
    return pd.DataFrame(rows, columns=_INTERVAL)


def filtered_bands(findings: Findings, model: str) -> Bands | None:
    examined = findings.leading[model]
    if not examined.filtered:
        return None
    parameters = examined.fit.parameters
    problem = findings.comparison.as_fitted(examined.fit)
    finer, filtered = between_samples(problem, parameters)
    middle = filtered.abundances
    reach = 1.96 * filtered.log_sd
    edges = middle * np.exp(-reach), middle * np.exp(reach)
    if finer.is_additive:  # the filter's errors are then normal on the scale of the readings
        edges = np.maximum(middle * (1 - reach), 0), middle * (1 + reach)
    columns = finer.time, middle, *edges
    return Bands([Band(*(each[rows] for each in columns)) for rows in finer.rows], examined.filtered.discounted)
