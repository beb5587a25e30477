"""What a simulation study measures, read from its store.

Each outcome is an array over the series and, where it applies, the method. Yes-or-no outcomes are 1 or
0, and NaN outside their denominator.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from simstudy.fitting.problem.posing import VERDICT
from simstudy.fitting.result import goodness
from simstudy.fitting.status import Status
from simstudy.studies.identification.config import Config
from simstudy.studies.identification.verdicts import RIGHT, WRONG, Verdicts
from simstudy.studies.shared.estimates import with_independent_replicates
from simstudy.util.arrays import Floats
from simstudy.util.monte_carlo import Estimate, quantile

GOODNESS_CV = 0.2
_MISSED = 0.01


class Outcomes:
    def __init__(self, study: Config, results: xr.Dataset) -> None:
        # Given parameters are the same in every set, so that replicates are no more alike than any two series.
        self.results = results = with_independent_replicates(results) if study.has_given_truths else results
        self.truths = study.systems_named(study.truths)
        names = self.truths[0].noise_names
        self.sizes_of_noise = {size: own for size, own in names.by_species.items() if size in self.truths[0].scatter}
        """Each with its names by species."""
        self._noises = [scenario.noise.named(names) for scenario in study.scenarios]
        self.status = results.status.load()
        self.fitted = self.status.isin([Status.OK.code, Status.ON_BOUND.code])
        self.attempted = self.fitted | self.status.isin([Status.FAILED.code, Status.ALIASED.code])
        self.verdicts = Verdicts(results) if VERDICT in results.fit_method else None
        self.is_own = results.fit_method.isin(study.own_methods)
        self._aim_met = study.goal.met(results)

    def offers(self, values: xr.DataArray) -> xr.DataArray:
        """By method. A user's own need not return parameters or intervals, and is not blamed for lacking them."""
        return ~self.is_own | values.notnull().any([dim for dim in values.dims if dim != "fit_method"])

    def _or_by_verdict(self, by_aicc: xr.DataArray, by_verdict: Callable[[Verdicts], xr.DataArray]) -> xr.DataArray:
        """The method `verdict` makes its own choice, or none."""
        return by_aicc.where(by_aicc.fit_method != VERDICT, by_verdict(self.verdicts)) if self.verdicts else by_aicc

    def of_true_model(self, values: xr.DataArray) -> xr.DataArray:
        """NaN, or false, for a truth that is no candidate."""
        padded = values.reindex(model=self.results.truth.values, fill_value=False if values.dtype == bool else np.nan)
        return padded.sel(model=self.results.truth).drop_vars("model")

    def _where_true_model_fitted(self, values: xr.DataArray) -> xr.DataArray:
        return values.where(self.of_true_model(self.fitted))

    @cached_property
    def error_ratio(self) -> xr.DataArray:
        """exp(ΔAICc / values) of the true model against its best rival: below 1 when the choice is right.

        For least squares and models of one size, this is the ratio of their sse. For a user's method whose scores are
        all positive, it is the ratio of those.
        """
        aicc = self.results.aicc.where(self.fitted & self.compared)
        rival = aicc.where(aicc.model != aicc.truth).min("model")
        values = self.of_true_model(self.results.degrees_of_freedom) + self.estimates.count("parameter")
        own = self.of_true_model(aicc)
        is_positive = ~(aicc <= 0).any([dim for dim in aicc.dims if dim != "fit_method"])
        with np.errstate(over="ignore"):
            return np.exp((own - rival) / values).where(~(self.is_own & is_positive), own / rival)

    @cached_property
    def chosen(self) -> xr.DataArray:
        """For each model, whether it has the lowest AICc. One without a fit does not compete."""
        aicc = self.results.aicc.where(self.fitted)
        best = aicc.fillna(np.inf).argmin("model")
        lowest = (best == aicc.model.copy(data=range(aicc.sizes["model"]))).where(self.compared)
        return self._or_by_verdict(lowest, Verdicts.names)

    @cached_property
    def compared(self) -> xr.DataArray:
        """Whether a series had a choice: all its fits ended, and at least two with an optimum."""
        return self.attempted.all("model") & (self.fitted.sum("model") > 1)

    @property
    def wrong(self) -> xr.DataArray:
        by_aicc = (~(self.error_ratio < 1)).where(self.compared)
        wrong = self._or_by_verdict(by_aicc, lambda verdicts: verdicts.ends().sel(outcome=WRONG, drop=True))
        return wrong.where(self.results.truth.isin(self.results.model))

    @property
    def tied(self) -> xr.DataArray:
        """Whether a user's method gave the true model and its best rival the same score."""
        return (self.error_ratio == 1).where(self.compared & self.is_own)

    @cached_property
    def succeeded(self) -> xr.DataArray:
        """Whether an experiment reached its aim, which is mostly the right model. One that lacks a fit did not."""
        right = self._or_by_verdict(self.error_ratio < 1, lambda each: each.ends().sel(outcome=RIGHT, drop=True) == 1)
        right = right if self._aim_met is None else self._aim_met
        return right.where((self.attempted | (self.status == Status.EXTINCT.code)).all("model"))

    def all_wrong(self, methods: Sequence[str]) -> xr.DataArray:
        return self.wrong.sel(fit_method=list(methods)).prod("fit_method", skipna=False)

    @property
    def extinct(self) -> xr.DataArray:
        has_ended = self.attempted | (self.status == Status.EXTINCT.code)
        return self.results.died.where(has_ended.any(("fit_method", "model")))

    @property
    def failed(self) -> xr.DataArray:
        return (~self.fitted).where(self.attempted)

    @property
    def on_bound(self) -> xr.DataArray:
        return (self.status == Status.ON_BOUND.code).where(self.fitted & ~self.is_own)

    @property
    def aliased(self) -> xr.DataArray:
        return self.results.aliased_set_aside.where(self.attempted & ~self.is_own)

    @property
    def search_missed(self) -> xr.DataArray:
        return self._where_true_model_fitted(self.results.audit_gain > _MISSED).where(~self.is_own)

    @cached_property
    def eigenvalue(self) -> xr.DataArray:
        return self._where_true_model_fitted(self.of_true_model(self.results.eigenvalue))

    @property
    def eigenvalue_ratio(self) -> xr.DataArray:
        return self._where_true_model_fitted(self.results.eigenvalue_ratio)

    @property
    def no_equilibrium(self) -> xr.DataArray:
        return self._where_true_model_fitted(self.eigenvalue.isnull()).where(self.offers(self.estimates))

    @property
    def wrong_sign(self) -> xr.DataArray:
        return self._where_true_model_fitted(self.eigenvalue * self.results.true_eigenvalue < 0).where(
            self.offers(self.estimates)
        )

    @cached_property
    def estimates(self) -> xr.DataArray:
        return self._where_true_model_fitted(self.of_true_model(self.results.estimates.load()))

    @cached_property
    def true_values(self) -> xr.DataArray:
        """Of the noise too. One size for all species stands for their root mean square."""
        truth = self.results.true_parameters.broadcast_like(self.results.scenario)
        for name in (name for size, own in self.sizes_of_noise.items() for name in (size, *own)):
            sizes = xr.DataArray([each[name] for each in self._noises], dims="scenario")
            truth = truth.where(
                truth.parameter != name, truth.fillna(sizes.assign_coords(scenario=self.results.scenario))
            )
        return truth

    @property
    def estimate_ratios(self) -> xr.DataArray:
        """Each estimate over its true value, for the noise too."""
        truth, estimates = self.true_values, self.estimates
        for size, names in self.sizes_of_noise.items():
            if names[0] in estimates.parameter:  # each fit has one size or two, and all fits are to count
                shared = estimates.sel(parameter=size, drop=True)
                own = estimates.sel(parameter=list(names))
                either = shared.fillna(np.sqrt((own**2).mean("parameter")))
                estimates = estimates.fillna(either.where(estimates.parameter.isin([size, *names])))
        return estimates / truth.where(truth != 0)

    @property
    def goodness(self) -> xr.DataArray:
        chances = xr.apply_ufunc(goodness, self.results.sse, self.results.degrees_of_freedom, GOODNESS_CV)
        return self._where_true_model_fitted(self.of_true_model(chances))

    @property
    def spread(self) -> xr.DataArray:
        """For each set: every estimate's CV over the replicates and, as `eigenvalue`, the SD of Re λ."""
        variation = _standard_deviation(self.estimates) / self.estimates.mean("replicate")
        stability = _standard_deviation(self.eigenvalue).expand_dims(parameter=["eigenvalue"])
        return xr.concat([variation, stability], "parameter")


def _standard_deviation(values: xr.DataArray) -> xr.DataArray:
    count = values.count("replicate")
    squares = ((values - values.mean("replicate")) ** 2).sum("replicate")
    return (squares / (count - 1).where(count > 1)) ** 0.5


def margin_for_confidence(ratios: Floats) -> Estimate:
    """How far below the worse error the better must lie, so that at most 5% of series are chosen wrongly."""
    ratio = quantile(ratios, 0.95)
    value, low, high = (1 / np.maximum([ratio.value, ratio.high, ratio.low], 1)).tolist()
    return Estimate(value, low, high, ratio.n)
