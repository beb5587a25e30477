"""Draws from a posterior, and all that follows from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from simstudy.bayes.diagnostics import effective_size, r_hat
from simstudy.bayes.priors import Priors, priors_for
from simstudy.bayes.sampler import DRAWS, Sample, sample
from simstudy.errors import InputError, suggest
from simstudy.fitting.box import IS_LOG
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.search.efforts import REFIT
from simstudy.inference.checks import trust
from simstudy.inference.checks.each_reading import log_likelihoods
from simstudy.inference.checks.feeding_trials import conflict, doubts_on_trials
from simstudy.inference.checks.particle_check import check_at
from simstudy.inference.choices import choices
from simstudy.inference.filtering import run_filter
from simstudy.inference.forecasts import consequences
from simstudy.inference.forecasts.extinction import chances_of_extinction
from simstudy.inference.forecasts.prediction import Forecaster
from simstudy.plots.marginal import Marginal
from simstudy.util import wording
from simstudy.util.arrays import Floats
from simstudy.util.central import median_and_central
from simstudy.util.display import Display, Displayed
from simstudy.util.seeds import rng_for, rng_from

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

    from simstudy.plots.posterior_figures import ResponseBand

_SETS_FOR_PATHS = 500
_LITTLE_LEARNT = 0.5


def draw_posterior(
    problem: Problem,
    optimum: Optimum,
    given: Mapping[str, Any] | None = None,
    seed: int = 0,
    draws: int = DRAWS,
) -> "Posterior":
    """The problem is one of a likelihood, as it was fitted."""
    priors = priors_for(problem, given or {})
    return Posterior(problem, priors, sample(problem, priors, optimum, draws, rng_for(int(seed), "posterior")), optimum)


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Displayed):
    """What `posterior` returns: the draws, what follows from them, and warnings if they should not be trusted."""

    _problem: Problem
    _priors: Priors
    _sample: Sample
    _optimum: Optimum

    @property
    def model(self) -> str:
        return self._problem.model.name

    @property
    def priors(self) -> dict[str, str]:
        """Of each parameter that was drawn, in words."""
        return {name: prior.text for name, prior in self._priors.by_name.items()}

    @property
    def log_evidence(self) -> float:
        """The logarithm of the likelihood's mean over the priors, on the scale of `Fit.log_likelihood`."""
        return self._sample.evidence.logarithm

    @property
    def log_evidence_error(self) -> float:
        """The Monte Carlo standard error of `log_evidence`."""
        return self._sample.evidence.error

    @property
    def conditions(self) -> list[str]:
        """The names of the jars with all species that differ in their treatment or covariates; one of each kind."""
        return list(consequences.distinct_jars(self._problem))

    @cached_property
    def draws(self) -> "xr.Dataset":
        """A variable for each parameter, by (chain, draw). Each chain is an independent run."""
        return self._dataset({name: self._flat[name] for name in self.priors})

    @cached_property
    def log_likelihood(self) -> "xr.Dataset":
        """That of each of the `readings`, given all earlier ones, by (chain, draw, reading), as ArviZ takes it.

        Each reading has its `jar`, `time` and `species`. Feeding trials are not among them.
        """
        names = self._sample.names
        return log_likelihoods(
            self._problem, self._sample.values[..., list(map(names.index, self._problem.box.names))], self._optimum
        )

    def summary(self) -> "pd.DataFrame":
        """Each parameter's median as its `estimate`, its central 95% from `low` to `high`, its `mean` and its `sd`.

        `learnt` is the share of the prior's variance that the data took away, on a scale where the prior is normal.
        The draws are worth `ess` independent ones, and `r_hat` is near 1 if the runs agree.
        """
        import pandas as pd  # slow to import

        values = np.array([self._flat[name] for name in self.priors])
        columns = dict(zip(("estimate", "low", "high"), median_and_central(values, axis=1), strict=True))
        columns |= {"mean": values.mean(axis=1), "sd": values.std(axis=1, ddof=1), "learnt": self._learnt}
        table = pd.DataFrame(columns, pd.Index(self.priors, name="parameter"))
        return table.assign(ess=self._sizes, r_hat=self._r_hats, prior=self.priors)

    @cached_property
    def warnings(self) -> list[str]:
        """Why the posterior should not be trusted. The list is empty if nothing speaks against it."""
        return [*self.doubts_on_the_draws, *self.conflicts, *self._doubts_on_trials(), *self._rough_filter()]

    @cached_property
    def conflicts(self) -> list[str]:
        """Those of the warnings that are about priors with which the data disagree."""
        pulled = list(trust.conflicts(self.model, self._priors, self._scores))
        return pulled or list(trust.contradictions(self._problem, self._priors, self._optimum, self.parameter_sets))

    @cached_property
    def doubts_on_the_draws(self) -> list[str]:
        """Those of the warnings that are about the sampler."""
        return list(trust.doubts_on_draws(self.model, self._sample, self._sizes, self._r_hats))

    @cached_property
    def remarks(self) -> list[str]:
        """On separate modes, and on the parameters that rest on their priors."""
        columns = zip(self.priors, self._scores.T, strict=True)
        remarks = [trust.separate_modes(name, scores, self._flat[name]) for name, scores in columns]
        if vague := [name for name, share in zip(self.priors, self._learnt, strict=True) if share < _LITTLE_LEARNT]:
            remarks.append(f"The data say little of {wording.listing(vague)}, so the priors matter there.")
        if self._optimum.aliased_set_aside:
            remarks.append("A better fit cycles between the samples. Such parameters are left out.")
        return list(filter(None, remarks))

    @cached_property
    def choices(self) -> list[str]:
        """What the likelihood made of the jars, the zeros, the noise and the slips, in sentences."""
        return choices(self._problem, self._typical, self._forecaster.discounted, self._optimum)

    def predict(self, times: ArrayLike | None = None, *, observed: bool = True, seed: int = 0) -> "xr.Dataset":
        """The path and its forecast with a 95% band, as `Fit.predict` gives them."""
        return self._forecaster.predict(times, observed, seed)

    def response(
        self, prey: ArrayLike | None = None, predator: ArrayLike | None = None, jar: str | None = None
    ) -> "xr.Dataset":
        """The `median` of the prey eaten per predator and unit of time, and its 95% band, by (predator, prey).

        Args:
            prey: Abundances. By default, 60 up to the highest reading.
            predator: Abundances, or one. By default, the typical one of the data.
            jar: The name of the jar whose treatment and mean conditions hold. By default, the first with all species.
        """
        import xarray as xr  # slow to import

        prey = np.linspace(0, self._forecaster.usual_states[:, 0].max(), 61)[1:] if prey is None else prey
        wanted = {"predator": self._typical_state[-1] if predator is None else predator, "prey": prey}
        levels = {name: _checked_abundances(name, each) for name, each in wanted.items()}
        eaten = consequences.response(self._problem, self._flat, self._jar(jar), levels["prey"], levels["predator"])
        quantiles = zip(("median", "low", "high"), median_and_central(eaten), strict=True)
        found = xr.Dataset({name: (tuple(levels), each) for name, each in quantiles}, levels)
        return found.squeeze([name for name, each in wanted.items() if not np.ndim(each)])

    def derived(self, jar: str | None = None) -> "xr.Dataset":
        """What follows from each draw, by (chain, draw); NaN where it does not exist. `jar` is as for `response`.

        These are the `interference` exponent m of a `Model`, each species' equilibrium, such as `equilibrium_prey`,
        the real part of the dominant `eigenvalue` there, and the `period` of small oscillations around it. A map's
        eigenvalue is the logarithm of its multiplier.
        """
        return self._dataset(self._derived(self._jar(jar)))

    def dynamics(self, jar: str | None = None) -> "pd.DataFrame":
        """The medians and 95% intervals of what is `derived`, among the draws in which it `exists`."""
        import pandas as pd  # slow to import

        rows = {}
        for name, values in self._derived(self._jar(jar)).items():
            known = values[np.isfinite(values)]
            rows[name] = *(median_and_central(known) if len(known) else [math.nan] * 3), len(known) / len(values)
        table = pd.DataFrame.from_dict(rows, "index", columns=["estimate", "low", "high", "exists"])
        return table.rename_axis("quantity")

    def chance_stable(self, jar: str | None = None) -> float:
        """The share of the draws that have a stable equilibrium with all species."""
        if "eigenvalue" not in (found := self._derived(self._jar(jar))):
            raise InputError(f"the rates of {self.model} change with t, so it has no equilibrium; see predict instead")
        return float(np.mean(found["eigenvalue"] < 0))

    def extinction(self, within: float | None = None, below: Any = None, seed: int = 0) -> "pd.DataFrame":
        """The `chance` that each species dies out, and that "either" or "any" does, with its Monte Carlo interval.

        Args:
            within: The time from a jar's last sample. By default, as long as the experiment took.
            below: The abundance at which a species has died out, or one for each. By default, a
                hundredth of its lowest positive reading.
            seed: Seeds the simulated paths.
        """
        return chances_of_extinction(self._forecaster, within, below, rng_from(seed))

    def plot(
        self, what: Literal["pairs", "priors", "response", "path"] = "pairs", times: ArrayLike | None = None
    ) -> "Figure":
        """The draws in "pairs", the "priors" beside the posterior, the "response", or the "path" up to `times`."""
        from simstudy.plots import band_figures, posterior_figures, style  # matplotlib is slow to import

        experiment = self._problem.experiment
        figures = {
            "pairs": lambda: posterior_figures.pairs(self.marginals()),
            "priors": lambda: posterior_figures.priors_and_posteriors({self.model: self.marginals()}),
            "response": lambda: posterior_figures.responses({self.model: self.response_bands()}, experiment.source),
            "path": lambda: band_figures.predictions(experiment, {self.model: self.bands(times)}),
        }
        if not (isinstance(what, str) and what in figures):
            raise InputError(f"there is no plot of {what!r}; {suggest(str(what), figures)}")
        with style.house_style():
            return figures[what]()

    def marginals(self) -> list[Marginal]:
        """What the plots of the parameters draw."""
        box = self._priors.box
        scores = rng_from(0).standard_normal((20_000, len(self.priors)))
        of_prior = dict(zip(box.names, box.values(self._priors.points(scores)).T, strict=True))
        is_log = dict(zip(box.names, box.axes[:, IS_LOG] > 0, strict=True))
        priors = self._priors.by_name.items()
        return [Marginal(name, self._flat[name], of_prior[name], is_log[name], each.is_flat) for name, each in priors]

    def response_bands(self) -> "list[ResponseBand]":
        """What the plot of the response draws: at few, typical and many predators."""
        from simstudy.plots.posterior_figures import ResponseBand  # matplotlib is slow to import

        predators = np.quantile(self._forecaster.usual_states[:, -1], [0.05, 0.5, 0.95])
        found = self.response(predator=predators)
        edges = zip(predators, found["median"].values, found.low.values, found.high.values, strict=True)
        return [ResponseBand(found.prey.values, *each) for each in edges]

    def bands(self, times: ArrayLike | None = None) -> Any:
        """What the plot of the path draws."""
        return self._forecaster.bands(times)

    @cached_property
    def parameter_sets(self) -> list[dict[str, float]]:
        """Some hundreds of the draws, each as a dict that `simulate` takes, with the parameters that were held."""
        rows = np.column_stack(list(self._flat.values()))
        return [
            dict(zip(self._flat, row, strict=True)) for row in rows[:: max(len(rows) // _SETS_FOR_PATHS, 1)].tolist()
        ]

    def _display(self) -> Display:
        table = self.summary()[["estimate", "low", "high", "learnt", "prior"]].reset_index()
        table["learnt"] = table.learnt.map("{:.0%}".format)
        runs, draws, _ = self._sample.values.shape
        notes = [
            *(f"Warning: {each}" for each in self.warnings),
            f"{runs} runs of {draws} draws are worth at least {min(self._sizes.values()):.0f} independent ones, "
            f"and R-hat is at most {max(self._r_hats.values()):.3f}.",
            *self.remarks,
            *self.choices,
        ]
        evidence = f"{self.log_evidence:.2f} ± {self.log_evidence_error:.2f}"
        return Display(f"Posterior of {self.model}: log evidence {evidence}", table, notes)

    @cached_property
    def _flat(self) -> dict[str, Floats]:
        """With the parameters that were held."""
        sample = self._sample
        return {name: sample.values[..., sample.names.index(name)].ravel() for name in self._priors.box.names}

    @cached_property
    def _scores(self) -> Floats:
        return self._priors.scores(self._priors.box.points_at(np.column_stack(list(self._flat.values()))))

    @property
    def _learnt(self) -> Floats:
        return np.clip(1 - self._scores.var(axis=0), 0, 1)

    @cached_property
    def _sizes(self) -> dict[str, float]:
        return dict(zip(self.priors, effective_size(self._by_run).tolist(), strict=True))

    @cached_property
    def _r_hats(self) -> dict[str, float]:
        return dict(zip(self.priors, r_hat(self._by_run).tolist(), strict=True))

    @property
    def _by_run(self) -> Floats:
        return self._scores.reshape(*self._sample.values.shape[:2], -1)

    @cached_property
    def _typical(self) -> dict[str, float]:
        """The draw that is nearest to the medians, which themselves may lie beside a bent ridge."""
        distances = np.square((self._scores - np.median(self._scores, axis=0)) / (self._scores.std(axis=0) + 1e-12))
        nearest = distances.sum(axis=1).argmin()
        return {name: float(values[nearest]) for name, values in self._flat.items()}

    @cached_property
    def _forecaster(self) -> Forecaster:
        return Forecaster(self._problem, self.parameter_sets, run_filter(self._problem, self._typical, REFIT.precision))

    @property
    def _typical_state(self) -> tuple[float, ...]:
        readings = np.exp(np.log(self._forecaster.usual_states).mean(axis=0))
        return tuple(self._problem.states_at(self._problem.in_jar(0, self._typical), readings[None])[0].tolist())

    def _doubts_on_trials(self) -> list[str]:
        problem, fit = self._problem, self._optimum
        if not (problem.experiment.feeding and fit.found and set(problem.box.names) == set(fit.parameters)):
            return []
        return list(doubts_on_trials(problem, fit, conflict(problem, fit)))

    def _rough_filter(self) -> list[str]:
        """For a fit that was kept to the Gaussian filter. With densities alone that is rarely far off."""
        if self._problem.assumptions.is_exact or not any(
            jar.has_zeros_or_counts for jar in self._problem.experiment.jars
        ):
            return []
        return check_at(self._problem, self._typical, 0).doubts(self.model)

    def _jar(self, name: str | None) -> int:
        names = self._problem.experiment.names
        distinct = consequences.distinct_jars(self._problem)
        if not distinct:
            raise InputError(
                f"no jar holds {wording.all_species(self._problem.model.species)}, so the data say nothing of "
                "their interaction; add one that does"
            )
        if name is not None and str(name) not in names:
            raise InputError(f"there is no jar {name!r}; {suggest(str(name), names)}")
        return next(iter(distinct.values())) if name is None else names.index(str(name))

    def _derived(self, jar: int) -> dict[str, Floats]:
        known = vars(self).setdefault("_derived_by_jar", {})
        if jar not in known:
            known[jar] = consequences.derived(self._problem, self._flat, jar, self._typical_state)
        return known[jar]

    def _dataset(self, values: Mapping[str, Floats]) -> "xr.Dataset":
        import xarray as xr  # slow to import

        runs, draws, _ = self._sample.values.shape
        variables = {name: (("chain", "draw"), each.reshape(runs, draws).copy()) for name, each in values.items()}
        return xr.Dataset(variables, {"chain": np.arange(runs), "draw": np.arange(draws)}, {"model": self.model})


def _checked_abundances(name: str, given: ArrayLike) -> Floats:
    try:
        values = np.atleast_1d(np.array(given, dtype=float))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim != 1 or not 0 < len(values) <= 200 or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"{name} must be one abundance or a flat list of up to 200, none of them negative")
    return values
