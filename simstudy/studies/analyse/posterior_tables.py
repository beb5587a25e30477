"""The numbers that follow from the posteriors of a user's series."""

import math
from collections.abc import Iterator

import pandas as pd

from simstudy.comparison.findings.findings import Findings
from simstudy.inference.intervals.combined import intervals_of
from simstudy.inference.posterior import Posterior


def intervals(findings: Findings) -> pd.DataFrame:
    """Each rival's, as `Fit.summary` gives them; with priors, as `Posterior.summary` does; or else by the profiles."""
    rows: list[tuple[object, ...]] = []
    for model, examined in findings.leading.items():
        posterior = findings.posteriors.get(model)
        if not posterior:
            rows += [
                (model, name, one.estimate, one.low, one.high, "profile") for name, one in examined.profiles.items()
            ]
        elif findings.procedure.priors_of(model):
            rows += [
                (model, *row, "your priors") for row in posterior.summary()[["estimate", "low", "high"]].itertuples()
            ]
        else:
            estimates = examined.fit.parameters
            edges = intervals_of(examined.fit, posterior, examined.profiles).items()
            rows += [(model, name, estimates[name], low, high, "posterior and profile") for name, (low, high) in edges]
    table = pd.DataFrame(rows, columns=["model", "parameter", "estimate", "low", "high", "basis"])
    # Older stores have -inf for the open side of a positive parameter.
    return table.assign(
        low=[
            _least(findings, row.model, row.parameter) if row.low == -math.inf else row.low
            for row in table.itertuples()
        ]
    )


def _least(findings: Findings, model: str, parameter: str) -> float:
    box = findings.comparison.problem(model).box
    return float(box.limits[0, box.names.index(parameter)]) if parameter in box.names else 0.0


def posterior_tables(findings: Findings) -> dict[str, pd.DataFrame]:
    """By the name of their CSV files."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for model, posterior in findings.posteriors.items():
        for name, table in _of_one(findings, posterior):
            table.insert(0, "model", model)
            parts.setdefault(name, []).append(table)
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def _of_one(findings: Findings, posterior: Posterior) -> Iterator[tuple[str, pd.DataFrame]]:
    settings = findings.procedure.posterior
    yield "posterior", posterior.summary().reset_index()
    yield "evidence", pd.DataFrame({"log_evidence": [posterior.log_evidence], "error": posterior.log_evidence_error})
    if not findings.procedure.reports_posterior:
        return
    for jar in posterior.conditions:
        dynamics = posterior.dynamics(jar)
        if "eigenvalue" in dynamics.index:
            dynamics.loc["chance_stable", "estimate"] = posterior.chance_stable(jar)
        yield "dynamics", dynamics.reset_index().assign(jar=jar)
    if posterior.model in findings.procedure.rival_names:
        extinction = posterior.extinction(settings.within, settings.below).reset_index()
        yield "extinction", extinction if "jar" in extinction else extinction.assign(jar=findings.experiment.names[0])
