"""The part of the report on a user's series that is on the questions behind the verdict."""

from typing import Any

import pandas as pd

from simstudy.comparison.findings.findings import Findings
from simstudy.plots import likelihood_figures
from simstudy.studies.page import Page
from simstudy.util import wording


def write(findings: Findings, suffix: str, page: Page) -> dict[str, Any]:
    if curves := findings.headline and findings.headline.exponent_curves():
        page.draw(f"interference{suffix}", likelihood_figures.exponent, curves)
    covariates = list(dict.fromkeys(each.covariate for each in findings.known_effects))
    for number, covariate in enumerate(covariates, 1):
        page.draw(f"effects_{number}{suffix}", findings.fits[findings.best].plot, covariate)
    return {
        "answers": findings.questions,
        "has_exponent": bool(curves),
        "sensitivity": _sensitivity(findings),
        "effects": _effects(findings),
        "covariates": covariates,
        "best": findings.best,
    }


def _sensitivity(findings: Findings) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "The rivals are fitted": row.assumption,
            "Leader": row.leader or "a rival has no fit",
            "Lead in AICc": wording.NOTHING if not row.leader else f"{row.lead:.1f}",
            "The data": "allow this" if row.reasonable else "reject this",
        }
        for row in (findings.sensitivity().itertuples() if findings.procedure.asks("sensitivity") else ())
    )


def _effects(findings: Findings) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Parameter": wording.marked(each.parameter, not each.in_model),
            "Depends on": each.covariate,
            "Measure": each.measure,
            "Effect": f"{wording.number(each.estimate)} {wording.between(each.low, each.high)}",
            "p": wording.chance(each.p),
            "Units of the test": each.units,
        }
        for each in findings.known_effects
    )
