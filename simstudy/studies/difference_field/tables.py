"""Each difference equation on each real series, with the errors that it needs."""

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.experiment.series import Series
from simstudy.papers.difference.questions import STATISTICS, is_autocorrelated, needed_errors, usable_steps
from simstudy.papers.difference.regression import ERROR_MODELS
from simstudy.studies.difference_field.config import Config
from simstudy.studies.shared.regressions import finished_series, fits_table, one, stored_table
from simstudy.util.arrays import Floats


class Predicted:
    """One series."""

    def __init__(self, study: Config, cell: xr.Dataset) -> None:
        self.cell = cell
        self.name = cell.series.item()
        self.series = Series(*stored_table(cell).T)
        self.usable = usable_steps(self.series, study.longest_step)
        self._pairs = int((self.usable[1:] & self.usable[:-1]).sum())
        self.fits = {model: self._with_needed_errors(model) for model in study.models}
        self.closest, self.surest = self._lowest("residual_sd"), self._lowest("direct_prediction_sd")

    def _with_needed_errors(self, model: str) -> xr.Dataset:
        fits = {errors: one(self.cell, model, errors) for errors in ERROR_MODELS}
        autocorrelations, losses = (
            {name: float(fit[key]) for name, fit in fits.items()} for key in ("autocorrelation", "loss")
        )
        return fits[needed_errors(autocorrelations, losses, self._pairs)]

    def _lowest(self, statistic: str) -> str:
        return min(self.fits, key=lambda model: np.fmin(float(self.fits[model][statistic]), np.inf))

    @property
    def still_correlated(self) -> list[str]:
        return [model for model, fit in self.fits.items() if is_autocorrelated(float(fit.autocorrelation), self._pairs)]

    @property
    def far_from_linear(self) -> list[str]:
        return [
            model for model, fit in self.fits.items() if not 1 / 3 < fit.prediction_sd / fit.direct_prediction_sd < 3
        ]

    @property
    def next_prey(self) -> Floats:
        """By the closest model, for each sample."""
        predicted = np.full(len(self.series), np.nan)
        ends = np.flatnonzero(self.usable) + 1
        predicted[ends] = self.series.prey[ends] - self.fits[self.closest].errors.values[: len(ends), 0]
        return predicted


class Tables:
    def __init__(self, study: Config, results: xr.Dataset) -> None:
        self.study = study
        self.all_series = [Predicted(study, cell) for cell in finished_series(results)]

    def files(self) -> dict[str, pd.DataFrame]:
        cells = [each.cell for each in self.all_series]
        keys = ["series", "model", "method"]
        numbers = pd.concat(cell[list(STATISTICS)].to_dataframe() for cell in cells)
        fits = fits_table(cells).merge(numbers.rename(columns={"fit_method": "method"})[[*keys, *STATISTICS]])
        chosen = {
            (each.name, model, fit.fit_method.item()) for each in self.all_series for model, fit in each.fits.items()
        }
        return {"fits": fits.assign(chosen=[key in chosen for key in fits[keys].itertuples(index=False, name=None)])}
