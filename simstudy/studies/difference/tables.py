"""How often the true difference equation fits better, and the bias of its losses."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.papers.difference.questions import slices
from simstudy.papers.difference.regression import pose
from simstudy.studies.difference.config import BIAS_SCENARIO, Config
from simstudy.studies.shared.estimates import summarise, tidy
from simstudy.util.arrays import Floats
from simstudy.util.monte_carlo import quantile, rate

_TIE = 1e-3


def _ratios(spread: xr.DataArray) -> xr.DataArray:
    """The true model's residual SD over each rival's."""
    return (spread.sel(model=spread.truth).drop_vars("model") / spread).where(spread.model != spread.truth)


def _true_model_better(ratios: xr.DataArray, by: str) -> pd.Series:
    better = summarise((ratios < 1).where(ratios.notnull()), ("scenario", "truth", "model", by), rate)
    return better[better.index.get_level_values("truth") != better.index.get_level_values("model")]


class Tables:
    def __init__(self, study: Config, results: xr.Dataset) -> None:
        # Replicates are independent here, so each is a group of its own.
        results = results.load().rename(replicate="parameter_set")
        self.study, self.results = study, results
        self.loss = study.papers_loss
        self.bias_cell = next((cell for cell in study.cells if cell.name == BIAS_SCENARIO), study.cells[0])
        self.headline = [cell.label for cell in study.cells if cell.is_as_in_the_paper] or [self.bias_cell.label]

        self.ratios = ratios = _ratios(results.residual_sd)
        self.better = _true_model_better(ratios, "fit_method")
        self.simplex = {}
        if study.simplex_tolerances:
            stopped = results[["simplex_residual_sd", "simplex_loss"]].sel(scenario=self.headline)
            lowest = results.loss.sel(fit_method=self.loss, drop=True)
            excess = (stopped.simplex_loss - lowest) / abs(lowest)
            cells = ("scenario", "truth", "model", "tolerance")
            self.simplex = {
                "simplex_true_model_better": _true_model_better(_ratios(stopped.simplex_residual_sd), "tolerance"),
                "simplex_excess_loss": summarise(excess, cells, partial(quantile, level=0.5)),
            }
        ties = (abs(ratios - 1) < _TIE).where(ratios.notnull()).sel(fit_method=self.loss)
        self.tied = summarise(ties, ("scenario", "truth", "model"), rate)

        true = pd.DataFrame({name: each.parameters for name, each in study.truths.items()})
        joint = results.estimates.sel(model=results.truth).drop_vars("model") / xr.DataArray(
            true, dims=("parameter", "truth")
        )
        self.bias = {
            name: summarise(values, ("scenario", "truth", "parameter", "fit_method"), partial(quantile, level=0.5))
            for name, values in (("bias_one_at_a_time", results.slice_optimum), ("bias_joint", joint))
        }

    def files(self) -> dict[str, pd.DataFrame]:
        estimates = {"true_model_better": self.better, **self.bias, **self.simplex}
        return {name: tidy(values) for name, values in estimates.items()}

    def loss_slices(self) -> dict[str, Floats]:
        """For one series: by parameter, the losses as (method, factor)."""
        name, truth = next(iter(self.study.truths.items()))
        first = self.results.sel(scenario=self.bias_cell.label, truth=name).isel(parameter_set=0)
        if first.slice_optimum.isnull().all():
            return {}
        observed = first.observed.dropna("sample").values
        model = self.study.model(name)
        steps = first.predictable.values[: len(observed) - 1]
        sd = self.bias_cell.conditions.observation_sd
        by_loss = [slices(pose(observed, steps, model, loss, sd), truth.parameters) for loss in self.study.methods]
        return {key: np.array([each[key] for each in by_loss]) for key in by_loss[0]}
