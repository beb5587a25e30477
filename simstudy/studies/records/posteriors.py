"""How the draws from a posterior are kept in a store, and read back from it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.bayes.evidence import Evidence
from simstudy.bayes.sampler import Sample
from simstudy.bayes.tempering import RUNS
from simstudy.comparison.procedure import Procedure
from simstudy.execution.store import Variable

if TYPE_CHECKING:
    import xarray as xr

_MODEL = ("series", "model")
_NUMBERS = {
    "log_evidence": "logarithm of the likelihood's mean over the priors",
    "log_evidence_error": "its Monte Carlo error",
    "posterior_overlooked": "share of the posterior that the draws seem to miss",
    "posterior_integration_error": "error of the log likelihood at the draws",
}


def posterior_layout(procedure: Procedure) -> tuple[dict[str, Sequence[Any]], dict[str, Variable]]:
    if not procedure.sampled_models:
        return {}, {}
    draws = Variable((*_MODEL, "chain", "draw", "parameter"), "draws from the posterior")
    numbers = {name: Variable(_MODEL, meaning) for name, meaning in _NUMBERS.items()}
    return {"chain": range(RUNS), "draw": range(procedure.posterior.draws)}, {"posterior": draws, **numbers}


def posterior_values(sample: Sample, parameters: Sequence[str]) -> dict[str, Any]:
    values = np.full((*sample.values.shape[:2], len(parameters)), np.nan)
    values[..., list(map(parameters.index, sample.names))] = sample.values
    return {"posterior": values, **dict(zip(_NUMBERS, (*sample.evidence, sample.integration_error), strict=True))}


def stored_posterior(cell: "xr.Dataset") -> Sample | None:
    """That of a store from which one series and model have been selected."""
    if "posterior" not in cell or cell.log_evidence.isnull():
        return None
    *evidence, integration_error = (float(cell[name]) for name in _NUMBERS)
    draws = cell.posterior.dropna("parameter", how="all")
    return Sample(tuple(draws.parameter.values.tolist()), draws.values, Evidence(*evidence), integration_error)
