"""How the answers to the questions behind a verdict are kept in a store."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.comparison.details import FitDetails
from simstudy.comparison.lead_tests import LeadTests
from simstudy.comparison.problems import Comparison
from simstudy.comparison.procedure import Procedure
from simstudy.comparison.questions.extension import PLAIN
from simstudy.comparison.questions.extra_parameters import Extra
from simstudy.comparison.questions.interaction import Interaction
from simstudy.comparison.questions.interference import GRID, InterferenceCurves
from simstudy.comparison.questions.mismatch import Mismatch
from simstudy.comparison.questions.sensitivity import ASSUMPTIONS
from simstudy.execution.store import Variable
from simstudy.inference.jackknife import WithoutJar
from simstudy.studies.records.fits import in_order, stored_parameters

if TYPE_CHECKING:
    import xarray as xr

_SERIES, _MODEL, _PAIR = ("series",), ("series", "model"), ("series", "model", "rival")
_NOTHING_ADDED = "nothing"
_VARIABLES = {
    "lead_over_strangers": Variable(_SERIES, "in AIC, of the best plain rival over a model without interaction"),
    "interaction_readings": Variable(_SERIES, "readings on which that rests; 0 if it was not asked", "int32"),
    "mismatch_if_strangers": Variable(_SERIES, "p of how far the true pairs beat mismatched ones, without interaction"),
    "mismatch_if_the_model": Variable(_SERIES, "p of how little they do, if the best rival were true"),
    "interference_scores": Variable(
        (*_SERIES, "added", "exponent"), "-2 log L and charge at each m, less the plain best"
    ),
    "interference_limit": Variable(_SERIES, "how far above the best an allowed score may lie"),
    "extra_passes_f_test": Variable(_PAIR, "whether an F test needs what the model adds to the rival", "bool"),
    "extra_effect": Variable(_PAIR, "how far that changes a rate, as a share of the largest gain or loss"),
    "extra_at_most": Variable(_PAIR, "the same at the far end of its intervals"),
    "assumed_aicc": Variable((*_MODEL, "assumption"), "AICc under another assumption; infinite without a fit"),
    "without_jar_estimates": Variable((*_MODEL, "jar", "parameter"), "parameters that were fitted without a jar"),
    "without_jar_loss_saved": Variable((*_MODEL, "jar"), "by how much the loss is lower without it"),
    "forecast": Variable((*_MODEL, "statistic", "species"), "with the best rival: the pooled forecast of the report"),
}


def _added(procedure: Procedure) -> dict[str, str]:
    """The keys of the curves, each with its label."""
    return {PLAIN: _NOTHING_ADDED} | {each.name: each.name for each in procedure.explanations}


def questions_layout(procedure: Procedure) -> tuple[dict[str, Sequence[Any]], dict[str, Variable]]:
    """Its labels and its variables."""
    if not (procedure.is_calibrated and procedure.questions):
        return {}, {}
    labels: dict[str, Sequence[Any]] = {"added": list(_added(procedure).values()), "exponent": GRID.round(2).tolist()}
    return labels | {"assumption": list(ASSUMPTIONS), "statistic": ["median", "low", "high"]}, _VARIABLES


def series_answers(tests: LeadTests, procedure: Procedure) -> dict[str, Any]:
    values: dict[str, Any] = {}
    if found := tests.interaction:
        values |= {"interaction_readings": found.readings, "lead_over_strangers": found.plain_lead}
        values |= (
            {f"mismatch_{name}": each for name, each in found.mismatch._asdict().items()} if found.mismatch else {}
        )
    if curves := tests.interference:
        values["interference_scores"] = [curves.scores.get(name, GRID * np.nan) for name in _added(procedure)]
        values["interference_limit"] = curves.limit
    return values


def extra_values(tests: LeadTests, model: str, procedure: Procedure) -> dict[str, Any]:
    """Of one rival, as the larger."""
    own = {each.smaller: each for each in tests.extras if each.larger == model}
    pairs = [own.get(name, Extra(model, name, (), False, math.nan, math.nan)) for name in procedure.rival_names]
    columns = {"extra_passes_f_test": "passes_f_test", "extra_effect": "effect", "extra_at_most": "most"}
    return {name: [getattr(each, field) for each in pairs] for name, field in columns.items()} if own else {}


def details_values(examined: FitDetails, parameters: Sequence[str]) -> dict[str, Any]:
    values: dict[str, Any] = {} if examined.forecast is None else {"forecast": examined.forecast}
    if examined.assumed:
        values["assumed_aicc"] = in_order(examined.assumed, list(ASSUMPTIONS))
    if without := examined.without_jars:
        values["without_jar_estimates"] = [in_order(each.parameters, parameters) for each in without]
        values["without_jar_loss_saved"] = [each.loss_saved for each in without]
    return values


def with_stored_answers(tests: LeadTests, cell: "xr.Dataset", comparison: Comparison) -> LeadTests:
    """From a store in which one series has been selected."""
    if "interaction_readings" not in cell:
        return tests
    control = Mismatch(*(float(cell[f"mismatch_{name}"]) for name in Mismatch._fields))
    readings = int(cell.interaction_readings)
    interaction = Interaction(
        float(cell.lead_over_strangers), readings, None if math.isnan(control.if_strangers) else control
    )
    rows = zip(_added(comparison.procedure), cell.interference_scores.values, strict=True)
    scores = {name: row for name, row in rows if not np.isnan(row).all()}
    extras = []
    for (larger, smaller), how in comparison.nestings.items():
        own = cell.sel(model=larger, rival=smaller)
        if not math.isnan(own.extra_at_most):
            numbers = bool(own.extra_passes_f_test), float(own.extra_effect), float(own.extra_at_most)
            extras.append(Extra(larger, smaller, tuple(how.values), *numbers))
    return replace(
        tests,
        interaction=interaction if readings else None,
        interference=InterferenceCurves(scores, float(cell.interference_limit), comparison.exponents)
        if scores
        else None,
        extras=extras,
    )


def with_stored_details(examined: FitDetails, cell: "xr.Dataset") -> FitDetails:
    """From a store in which one fit has been selected."""
    if "assumed_aicc" not in cell:
        return examined
    without = zip(cell.without_jar_estimates, cell.without_jar_loss_saved.values.tolist(), strict=True)
    return replace(
        examined,
        assumed=dict(zip(cell.assumption.values.tolist(), cell.assumed_aicc.values.tolist(), strict=True)),
        without_jars=[WithoutJar(stored_parameters(own), saved) for own, saved in without if own.notnull().any()],
        forecast=cell.forecast.values if cell.forecast.notnull().any() else None,
    )
