"""How the calibration and the other explanations of a real series are kept in a store."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.comparison.calibration import Copy
from simstudy.comparison.lead_tests import LeadTests
from simstudy.comparison.procedure import Procedure
from simstudy.comparison.variants import Variant
from simstudy.execution.store import Variable
from simstudy.studies.records.fits import stored_fit

if TYPE_CHECKING:
    import xarray as xr

_MODEL, _VARIANT = ("series", "model"), ("series", "model", "explanation")
_OF_THE_CALIBRATION = {
    "trials_run": Variable(_MODEL, "series that were simulated from the fitted model", "int32"),
    "trial_aicc": Variable((*_MODEL, "trial", "rival"), "AICc of each rival on a series from the fitted model"),
    "trial_misfit": Variable((*_MODEL, "trial"), "misfit of the model on its own series"),
    "trial_extinctions": Variable((*_MODEL, "trial"), "paths that died out before one survived", "int32"),
}
_OF_THE_EXPLANATIONS = {
    "explanation_tried": Variable(_VARIANT, "whether the explanation was tried on the model", "bool"),
    "explanation_gain": Variable(_VARIANT, "by how much it lowers -2 log L"),
    "explanation_size": Variable(_VARIANT, "parameters that it adds", "int32"),
    "explanation_estimates": Variable((*_VARIANT, "explanation_parameter"), "its fitted parameters"),
}


def lead_tests_layout(procedure: Procedure) -> tuple[dict[str, Sequence[Any]], dict[str, Variable]]:
    """Its labels and its variables."""
    labels: dict[str, Sequence[Any]] = {
        "trial": range(max(procedure.calibration.samples, 1)),
        "rival": procedure.rival_names,
    }
    if not procedure.explanations:
        return labels, _OF_THE_CALIBRATION
    forms = (
        each.complication.for_system(model)
        for each in procedure.explanations
        for model in filter(each.applies_to, procedure.rivals)
    )
    names = dict.fromkeys(name for form in forms for name in form.parameters)
    labels |= {"explanation": [each.name for each in procedure.explanations], "explanation_parameter": [*names] or [""]}
    return labels, _OF_THE_CALIBRATION | _OF_THE_EXPLANATIONS


def lead_tests_values(tests: LeadTests, model: str, procedure: Procedure) -> dict[str, Any]:
    """Of one rival."""
    values: dict[str, Any] = {}
    if copies := tests.copies.get(model):
        values = {
            f"trial_{name}": [getattr(each, name) for each in copies] for name in ("aicc", "misfit", "extinctions")
        }
        values["trials_run"] = len(copies)
    if tried := {each.explanation: each for each in tests.variants if each.model == model}:
        names = lead_tests_layout(procedure)[0]["explanation_parameter"]
        variants = [tried.get(each.name, Variant(model, each.name)) for each in procedure.explanations]
        values |= {
            "explanation_tried": [each.explanation in tried for each in variants],
            "explanation_gain": [each.gain for each in variants],
            "explanation_size": [each.added for each in variants],
            "explanation_estimates": [[each.estimates.get(name, math.nan) for name in names] for each in variants],
        }
    return values


def stored_lead_tests(cell: "xr.Dataset", procedure: Procedure) -> LeadTests:
    """From a store in which one series has been selected."""
    rivals = {model: cell.sel(model=model, fit_method=procedure.lead) for model in procedure.rival_names}
    aicc, misfit = ({model: float(own[name]) for model, own in rivals.items()} for name in ("aicc", "misfit"))
    copies, variants = {}, []
    for model, own in rivals.items():
        columns = (own[f"trial_{name}"].values.tolist() for name in ("aicc", "misfit", "extinctions"))
        copies[model] = list(map(Copy, *columns))[: int(own.trials_run)]
    # The leader's variants were tried first.
    for model in sorted(rivals, key=aicc.__getitem__) if procedure.explanations else ():
        for explanation in np.array(procedure.explanations)[rivals[model].explanation_tried.values]:
            own = rivals[model].sel(explanation=explanation.name)
            gain = float(own.explanation_gain)
            names = list(explanation.complication.for_system(procedure.models[model]).parameters)
            values = own.explanation_estimates.sel(explanation_parameter=names).values.tolist()
            estimates = {name: value for name, value in zip(names, values, strict=True) if not math.isnan(value)}
            variants.append(Variant(model, explanation.name, gain, int(own.explanation_size), estimates))
    errors = {model: stored_fit(own, own.residuals.values).monte_carlo_error for model, own in rivals.items()}
    return LeadTests(aicc, misfit, copies, variants, errors)
