"""The part of the report on a user's series that rests on the posteriors."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from simstudy.comparison.findings.findings import Findings
from simstudy.models.interference import INTERFERENCE_MODEL
from simstudy.plots import band_figures, posterior_figures
from simstudy.studies.page import Page
from simstudy.util import wording

_QUANTITIES = {
    "interference": "Interference m",
    "equilibrium_prey": "Prey at the equilibrium",
    "equilibrium_predator": "Predators at the equilibrium",
    "eigenvalue": "Real part of its eigenvalue",
    "period": "Period of small oscillations",
    "chance_stable": "Chance that it is stable",
}


def write(findings: Findings, tables: Mapping[str, pd.DataFrame], suffix: str, page: Page) -> dict[str, Any] | None:
    """None unless it was asked for. `tables` are those of `posterior_tables`."""
    rivals = {model: each for model, each in findings.posteriors.items() if model in findings.procedure.rival_names}
    if not (rivals and findings.procedure.reports_posterior):
        return None
    experiment = findings.experiment
    within = tables["extinction"].within.iloc[0]
    marginals = {model: each.marginals() for model, each in rivals.items()}
    if findings.procedure.has_only_models:
        responses = {model: each.response_bands() for model, each in rivals.items()}
        page.draw(f"response{suffix}", posterior_figures.responses, responses, experiment.source)
    is_by_steps = any(model.is_map for model in findings.procedure.rivals)
    bands = {
        model: each.bands([experiment.time.max() + (math.ceil(within) if is_by_steps else within)])
        for model, each in rivals.items()
    }
    page.draw(f"forecast{suffix}", band_figures.predictions, experiment, bands)
    page.draw(f"priors{suffix}", posterior_figures.priors_and_posteriors, marginals)
    for colour, own in enumerate(marginals.values()):
        page.draw(f"pairs_{colour + 1}{suffix}", posterior_figures.pairs, own, colour)
    return {
        "models": list(rivals),
        "sentences": list(_sentences(findings, tables["dynamics"])) if "dynamics" in tables else [],
        "remarks": [f"{model}: {remark}" for model, each in rivals.items() for remark in each.remarks],
        "dynamics": _dynamics(tables.get("dynamics", pd.DataFrame())),
        "within": within,
        "extinction": _extinction(tables["extinction"], experiment.is_joint),
        "parameters": _parameters(tables["posterior"]),
        "quality": _quality(tables["posterior"], tables["evidence"]),
    }


def _with_interval(row: Any) -> str:
    return f"{wording.number(row.estimate)} ({wording.number(row.low)} to {wording.number(row.high)})"


def _sentences(findings: Findings, dynamics: pd.DataFrame) -> Iterator[str]:
    first = dynamics[dynamics.jar == dynamics.jar.iloc[0]].set_index(["model", "quantity"])
    where = f" in jar {first.jar.iloc[0]}" if dynamics.jar.nunique() > 1 else ""
    key = (findings.best, "chance_stable")
    if key in first.index:
        yield f"Under {findings.best}, the chance of a stable equilibrium{where} is {first.estimate[key]:.0%}."
    key = (INTERFERENCE_MODEL, "interference")
    if key in first.index:
        yield (
            f"The interference exponent m of {INTERFERENCE_MODEL} is {_with_interval(first.loc[key])}, "
            "where 0 is prey dependence and 1 is ratio dependence."
        )


def _dynamics(table: pd.DataFrame) -> pd.DataFrame:
    cells: dict[str, dict[str, str]] = {}
    for row in table.itertuples():
        if row.quantity == "chance_stable":
            text = wording.percent(row.estimate)
        else:
            text = _with_interval(row) if row.exists else "none"
            text = wording.number(row.estimate) if row.low == row.high else text
            text += f"\nin {row.exists:.0%} of the draws" if 0 < row.exists < 0.995 else ""
        quantity = _QUANTITIES.get(row.quantity) or f"{row.quantity.removeprefix('equilibrium_')} at the equilibrium"
        label = quantity + (f", jar {row.jar}" if table.jar.nunique() > 1 else "")
        cells.setdefault(row.model, {})[label] = text
    return pd.DataFrame(cells).fillna(wording.NOTHING).rename_axis("").reset_index()


def _extinction(table: pd.DataFrame, is_joint: bool) -> pd.DataFrame:
    cells: dict[str, dict[str, str]] = {}
    for row in table.itertuples():
        label = (
            row.species.capitalize()
            if np.isnan(row.below)
            else f"The {wording.species(row.species)}, below {wording.number(row.below)}"
        )
        text = f"{wording.percent(row.chance)} ({100 * row.low:.1f}–{100 * row.high:.1f})"
        text += f"\n{row.lost:.0%} of the paths ran away" if row.lost >= 0.005 else ""
        cells.setdefault(row.model, {})[f"Jar {row.jar}: {label.lower()}" if is_joint else label] = text
    return pd.DataFrame(cells).rename_axis("Dies out").reset_index()


def _parameters(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Model": row.model,
            "Parameter": row.parameter,
            "Prior": row.prior,
            "Posterior": _with_interval(row),
            "Learnt": f"{row.learnt:.0%}",
        }
        for row in table.itertuples()
    )


def _quality(parameters: pd.DataFrame, evidence: pd.DataFrame) -> pd.DataFrame:
    by_model = parameters.groupby("model")
    return pd.DataFrame(
        {
            "Model": row.model,
            "Log evidence": f"{row.log_evidence:.2f} ± {row.error:.2f}",
            "Least effective sample size": f"{by_model.ess.min()[row.model]:.0f}",
            "Largest R-hat": f"{by_model.r_hat.max()[row.model]:.3f}",
        }
        for row in evidence.itertuples()
    )
