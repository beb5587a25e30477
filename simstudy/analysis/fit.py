"""`fit`, and the result that it gives."""

import warnings
from dataclasses import fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy import wording
from simstudy.analysis.plausible import plausible_parameters
from simstudy.analysis.prediction import checked_times, log_paths
from simstudy.analysis.profiles import Profile, profiles
from simstudy.analysis.repetition import noise_of, refitted_copies, repeat
from simstudy.display import Display, Displayed
from simstudy.errors import InputError
from simstudy.fitting.box import Bounds
from simstudy.fitting.objective import Problem
from simstudy.fitting.optimise import fit_globally
from simstudy.fitting.posing import DEFAULT_CV, FITTED, LIKELIHOOD, Cv, pose
from simstudy.fitting.result import Optimum
from simstudy.fitting.search import get_effort
from simstudy.fitting.status import Status
from simstudy.models.library import ModelLike
from simstudy.seeds import rng_from
from simstudy.series import SPECIES, Series
from simstudy.simulation.noise import Noise

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

    from simstudy.plots.likelihood_figures import Band

_COPIES = 100
_POINTS_DRAWN = 300


class _DefaultCv(float):
    """Tells a cv that was left out from one that was given as 0.1."""


_NOT_GIVEN = _DefaultCv(DEFAULT_CV)


def fit(
    series: Series,
    model: ModelLike,
    method: str | None = None,
    horizon: int | None = None,
    cv: Cv = _NOT_GIVEN,
    bounds: Bounds | None = None,
    seed: int = 0,
    *,
    effort: str = "standard",
    allow_aliased: bool = False,
) -> "Fit":
    """Fit a model to a series by a global search.

    Args:
        series: The data.
        model: A built-in model's name, such as "holling2"; a `Model`; or the path of a model's YAML file.
        method: An error function: "x2_omega", "x2_nu", "lad_omega", "lad_nu", "cb1", "cb2",
            "gradient_matching" or "state_space". The last allows for process noise too, and fits its size, sigma.
            Without a method, the fit is by the best likelihood that there is, with all its noise estimated.
        horizon: How many samples ahead a short prediction reaches. By default, the first lag at which
            both species' autocorrelation is below 0.5. Only methods that predict so use it.
        cv: The observation error's coefficient of variation. It scales the loss; only "cb2" and
            "state_space" fit differently with it. With "fit", the latter estimates it.
            It is 0.1 if a method is named, and otherwise estimated.
        bounds: (low, high) by parameter, in place of the range that the series' scales give. None
            keeps an edge: {"e": (None, 1)} suits two species in one biomass unit.
        seed: Seeds the starts. The same seed gives the same fit.
        effort: "standard", or "thorough" for about eight times the work.
        allow_aliased: Let fits compete whose prey peaks are closer than 3 sampling intervals.

    Raises:
        InputError: If an argument is unusable, or the series is too short for the model.
    """
    if method is None:
        method, cv = LIKELIHOOD, FITTED if cv is _NOT_GIVEN else cv
    problem = pose(series, model, method, horizon, cv, bounds, allow_aliased=allow_aliased)
    return Fit.of(problem, fit_globally(problem, seed, get_effort(effort)))


class Fit(Displayed, Optimum):
    """One model, fitted to one series by one method. Without an optimum, the numbers are NaN.

    Intervals and bands take a second or so when they are first asked for, and are then kept.
    """

    @classmethod
    def of(cls, problem: Problem, optimum: Optimum, profiles: dict[str, Profile] | None = None) -> Self:
        """`profiles` spare `summary` its work."""
        made = cls(*(getattr(optimum, each.name) for each in fields(optimum)))
        vars(made).update({"_problem": problem, "_profiles": profiles} if profiles else {"_problem": problem})
        return made

    def summary(self) -> "pd.DataFrame":
        """Each parameter's `estimate`, and its 95% interval from `low` to `high`.

        For `state_space` these are profile intervals, whose edge is 0 or infinite where the data set none. For
        other methods they hold the central 95% of refits to 100 simulated copies of the experiment.
        """
        import pandas as pd  # slow to import

        edges = {name: (value, value) for name, value in self.parameters.items()}
        if self.found and self._posed.method.fits_noise:
            lowest = dict(zip(self._posed.box.names, self._posed.box.lowest, strict=True))
            edges |= {name: (max(each.low, lowest[name]), each.high) for name, each in self._profiles.items()}
        elif self.found:
            edges = {name: tuple(np.quantile([each[name] for each in self._draws], [0.025, 0.975])) for name in edges}
        rows = [(value, *edges[name]) for name, value in self.parameters.items()]
        return pd.DataFrame(rows, pd.Index(self.parameters, name="parameter"), ["estimate", "low", "high"])

    def predict(self, times: ArrayLike | None = None, *, observed: bool = True, seed: int = 0) -> "xr.Dataset":
        """The `median`, and a 95% band from `low` to `high`, by (time, species), given all the counts.

        The band allows for process noise and for the uncertainty of the parameters.

        Args:
            times: On the series' clock, from its first sample on, and past its last too. By default, its own.
            observed: Whether the band is for a new count, with its error, or for the populations themselves.
            seed: Seeds the simulated paths behind the band.
        """
        import xarray as xr  # slow to import

        problem = self._posed
        wanted = checked_times(problem.series.time if times is None else times, problem.series, problem.interval)
        logs = log_paths(problem, self._draws, wanted, observed, rng_from(seed))
        lost = float(np.isnan(logs).any(axis=(0, 2)).mean())
        if lost > 0.025:
            warnings.warn(f"{lost:.0%} of the paths of {self.model} ran away, and are not in the band", stacklevel=2)
        quantiles = np.exp(np.nanquantile(logs, [0.5, 0.025, 0.975], axis=1))
        return xr.Dataset(
            {
                name: (("time", "species"), each)
                for name, each in zip(("median", "low", "high"), quantiles, strict=True)
            },
            coords={"time": wanted, "species": list(SPECIES)},
            attrs={"model": self.model, "parameter_sets": len(self._draws), "share_of_paths_lost": lost},
        )

    def simulate(self, seed: int = 0) -> Series:
        """The experiment once more, on the fitted model: with its times, gaps and manipulations, and new noise.

        A path that dies out is drawn again, as the real populations lasted, and a warning says so.
        """
        series, extinctions = repeat(self._posed, self.parameters, self._noise, rng_from(seed))
        if series is None:
            raise InputError(f"all {extinctions} paths of the fitted {self.model} died out; try another model")
        if extinctions:
            warnings.warn(f"{extinctions} paths of {self.model} died out, and were drawn again", stacklevel=2)
        source = replace(series.source, name=f"simulated {self.model}", notes=(), losses=(), doubts=())
        return Series(series.time, series.prey, series.predator, source=source, manipulations=series.manipulations)

    def plot(self, times: ArrayLike | None = None) -> "Figure":
        """The counts with the band of `predict`, from the first sample to the last of `times`."""
        from simstudy.plots import likelihood_figures, style  # matplotlib is slow to import

        with style.house_style():
            return likelihood_figures.predictions(self._posed.series, {self.model: self.band(times)})

    def band(self, times: ArrayLike | None = None) -> "Band":
        """What `plot` draws."""
        from simstudy.plots.likelihood_figures import Band  # matplotlib is slow to import

        series = self._posed.series
        end = series.time[-1] if times is None else checked_times(times, series, self._posed.interval).max()
        found = self.predict(np.union1d(np.linspace(series.time[0], end, _POINTS_DRAWN), series.time))
        return Band(*(found[name].values for name in ("time", "median", "low", "high")))

    def _display(self) -> Display:
        import pandas as pd  # slow to import

        table = pd.DataFrame({"parameter": list(self.parameters), "estimate": list(self.parameters.values())})
        notes = [] if self.status == Status.OK else [self.status.message]
        if self.on_bound:
            notes.append(f"On a bound: {wording.listing(self.on_bound)}.")
        return Display(f"{self.model} by {self.method}: AICc {wording.decimals(self.aicc)}", table, notes)

    @property
    def _posed(self) -> Problem:
        if not self.found:
            raise InputError(f"{self.model} has no fit. {self.status.message}")
        if "_problem" not in vars(self):
            raise InputError("this Fit was made by hand and lacks its series; take one from simstudy.fit")
        return vars(self)["_problem"]

    @cached_property
    def _profiles(self) -> dict[str, Profile]:
        return profiles(self._posed, self)

    @cached_property
    def _noise(self) -> Noise:
        return noise_of(self._posed, self)

    @cached_property
    def _draws(self) -> list[dict[str, float]]:
        """Sets of parameters that show how uncertain the fit is."""
        if self._posed.method.fits_noise:
            return plausible_parameters(self._posed, self, rng_from(0))
        draws = refitted_copies(self._posed, self, _COPIES)
        if not draws:
            raise InputError(f"every simulated copy of the fitted {self.model} died out or has no fit; try another")
        if len(draws) < 0.9 * _COPIES:
            lost = _COPIES - len(draws)
            warnings.warn(f"{lost} of {_COPIES} copies of {self.model} have no fit, and are left out", stacklevel=4)
        return draws
