"""The numbers on a user's series."""

import itertools
import math

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.analysis.findings import Findings
from simstudy.analysis.procedure import BOOTSTRAPPED
from simstudy.fitting.posing import LIKELIHOOD
from simstudy.plots.likelihood_figures import Band
from simstudy.studies.analyse.config import Config
from simstudy.studies.shared.real_records import stored_findings
from simstudy.studies.shared.real_tables import criteria_table, real_fits_table, verdicts_table

_INTERVAL = ["series", "model", "method", "parameter", "estimate", "low", "high", "on_bound"]
_PROFILE = ["series", "model", "parameter", "estimate", "low", "high", "verdict", "inseparable"]
_CALIBRATION = ["series", "verdict", "model", "aicc", "chance_of_evidence", "chance_of_misfit", "trials"]


class Tables:
    def __init__(self, study: Config, results: xr.Dataset) -> None:
        self.study, self.results = study, results
        self.all_series = stored_findings(study.procedure, results, study.data.manipulations)

    def files(self) -> dict[str, pd.DataFrame]:
        files = {"verdicts": verdicts_table(self.all_series), "fits": real_fits_table(self.results)}
        if self.study.procedure.is_calibrated:
            files["verdicts"].insert(1, "calibrated_verdict", [each.verdict for each in self.all_series])
            files["calibration"] = pd.concat(map(_calibration_table, self.all_series))
        if LIKELIHOOD in self.study.methods:
            files["profiles"] = pd.concat(map(_profile_table, self.all_series))
        if self.all_series[0].by_paper.predictions:
            files["criteria"] = criteria_table(self.all_series)
            files["parameters"] = pd.concat(map(bootstrap_intervals, self.all_series))
        return files


def _calibration_table(findings: Findings) -> pd.DataFrame:
    """One row for each rival."""
    rows = []
    if findings.calibrated and (result := findings.calibrated.result):
        for model, aicc in zip(result.evidence, findings.calibrated.aicc, strict=True):
            chances = result.evidence[model].value, result.misfit[model].value, result.evidence[model].trials
            rows.append((findings.series.source.name, result.verdict, model, aicc, *chances))
    return pd.DataFrame(rows, columns=_CALIBRATION)


def _profile_table(findings: Findings) -> pd.DataFrame:
    """One row for each model and free parameter."""
    rows = []
    for model in findings.procedure.models:
        examined = findings.examined[model, LIKELIHOOD]
        for name, each in examined.profiles.items():
            group = " ".join(next((group for group in examined.inseparable or () if name in group), ()))
            rows.append(
                (findings.series.source.name, model, name, each.estimate, each.low, each.high, each.verdict, group)
            )
    return pd.DataFrame(rows, columns=_PROFILE)


def bootstrap_intervals(findings: Findings) -> pd.DataFrame:
    """Each least-squares estimate, with the central 95% of its bootstrap refits."""
    rows = []
    methods = [method for method in findings.procedure.methods if method in BOOTSTRAPPED]
    for model, method in itertools.product(findings.procedure.models, methods):
        examined = findings.examined[model, method]
        for name, estimate in examined.fit.parameters.items():
            refits = [each.parameters[name] for each in examined.refits if math.isfinite(each.sse)]
            low, high = np.quantile(refits, [0.025, 0.975]) if len(refits) > 1 else (math.nan, math.nan)
            numbers = estimate, low, high, name in examined.fit.on_bound
            rows.append((findings.series.source.name, model, method, name, *numbers))
    return pd.DataFrame(rows, columns=_INTERVAL)


def filtered_band(findings: Findings, model: str) -> Band | None:
    examined, series = findings.examined[model, LIKELIHOOD], findings.series
    if not examined.filtered:
        return None
    middle, margin = examined.filtered.abundances, np.exp(1.96 * examined.filtered.log_sd)
    return Band(
        series.time, middle, middle / margin, middle * margin, series.abundances * np.exp(-examined.fit.residuals)
    )
