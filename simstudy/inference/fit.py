"""`fit`, and the result that it gives."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.experiment.jars import Errors, Experiment, Jars
from simstudy.fitting.particles import PARTICLES
from simstudy.fitting.problem.noise_arguments import FITTED, Sizes, check_one_size, with_errors
from simstudy.fitting.problem.posing import DEFAULT_CV, LIKELIHOOD, VERDICT, poser
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.problem.ranges import Bounds
from simstudy.fitting.problem.suitability import unused_by
from simstudy.fitting.result import Optimum
from simstudy.fitting.rivals import Fitter
from simstudy.inference.checks.each_reading import reading_by_reading
from simstudy.inference.checks.feeding_trials import conflict, doubts_on_trials
from simstudy.inference.checks.particle_check import Check, check
from simstudy.inference.choices import choices, doubts_on_readings, readings_table
from simstudy.inference.effects import Effects
from simstudy.inference.filtering import Filtered, run_filter
from simstudy.inference.forecasts.prediction import Forecaster
from simstudy.inference.intervals.combined import intervals_of
from simstudy.inference.intervals.profiles import Profile, profiles
from simstudy.inference.jackknife import WithoutJar, without_each_jar
from simstudy.inference.jar_estimates import jar_estimates
from simstudy.inference.limits import STOPPED, Limit, limits_of
from simstudy.inference.parameter_units import units_of
from simstudy.inference.posterior import Posterior, draw_posterior
from simstudy.inference.repetition import Repetition, drawn_copies, noise_of, refitted_copies
from simstudy.inference.structure.answer import doubts_on_structure
from simstudy.models.library import ModelLike
from simstudy.simulation.noise import Noise
from simstudy.util import wording
from simstudy.util.arrays import Bools
from simstudy.util.central import central
from simstudy.util.display import Display, Displayed
from simstudy.util.seeds import rng_from

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

    from simstudy.data.trials import TrialsLike
    from simstudy.plots.band_figures import Bands

_COPIES = 100
_MOST_PARTICLES = 1_000_000


class _DefaultCv(float):
    """Tells a cv that was left out from one that was given as 0.1."""


_NOT_GIVEN = _DefaultCv(DEFAULT_CV)


def fit(
    series: Jars,
    model: ModelLike,
    method: str | None = None,
    horizon: int | None = None,
    cv: Sizes = _NOT_GIVEN,
    bounds: Bounds | None = None,
    seed: int = 0,
    *,
    effort: str = "standard",
    allow_aliased: bool = False,
    sigma: Sizes | None = None,
    slips: float | None = None,
    varying: Mapping[str, str] | None = None,
    trials: "TrialsLike | None" = None,
    widen: bool = True,
    errors: Errors | None = None,
    sd: Sizes | None = None,
    random: Sequence[str] | None = None,
    exact: bool = True,
) -> "Fit":
    """Fit a model to a series, or to several jars at once, by a global search.

    Args:
        series: The data. Jars in a list or dict share their parameters, and each has its own start.
        model: A built-in model's name, such as "holling2"; a `Model` or any `System`; or the path of a YAML file.
        method: An error function: "x2_omega", "x2_nu", "lad_omega", "lad_nu", "cb1", "cb2",
            "gradient_matching" or "state_space". The last allows for process noise too, and fits its size, sigma.
            Without a method, the fit is by "likelihood", which also takes counts, zeros and slips for what they
            are, and estimates all its noise. The result's `choices` say how.
        horizon: How many samples ahead a short prediction reaches. By default, the first lag at which
            both species' autocorrelation is below 0.5. Only methods that predict so use it.
        cv: The observation error's coefficient of variation. It scales the loss; only "cb2" and the two
            likelihoods fit differently with it. These estimate it if it is "fit", and take one for each species,
            as a pair (prey, predator) or a dict.
            If it is left out, "likelihood" estimates it, and the other methods take 0.1.
        bounds: Limits (low, high) by parameter, which the fit does not pass. None leaves a side open:
            {"e": (None, 1)} suits two species in one biomass unit. A name such as "K[food=poor]" is one treatment's.
        seed: Seeds the starts. The same seed gives the same fit.
        effort: "standard", or "thorough" for several times the work.
        allow_aliased: Let fits compete whose prey peaks are closer than 3 sampling intervals.
        sigma: The process noise, as cv. By default it is estimated. With 0, each jar follows one smooth path.
        slips: The share of readings that may be far off. "likelihood" expects 0.02; with 0, all errors are normal.
        varying: Parameters that differ by treatment, each with its covariate, as in {"K": "food"}, or with "jar".
            A size of noise, such as sigma, may be among them.
        trials: Feeding trials or observed kills, which join the series in one likelihood: a file, a DataFrame or a
            dict, with columns such as prey, predator, eaten and duration. To give options, use a dict of the keys
            under `trials.`, as in {"path": table, "volume": 0.5, "replaced": True}.
        widen: Whether the search may leave the ranges that the series' scales give, if the fit gains by that.
        errors: "lognormal" if a reading's error multiplies it, or "normal" if it is added, as for biovolume. Least
            squares are then of the readings and not of their logarithms. By default it is "lognormal", unless a
            reading is below 0 or `sd` is given.
        sd: The standard deviation of an additive error, as cv. By default it is estimated.
        random: Parameters that differ between jars by chance. Each is then the median of a lognormal distribution, and
            spread_K, say, is the standard deviation of its logarithm. By default, three or more like jars show whether
            any do. With [], none does.
        exact: With False, "likelihood" keeps to the Gaussian filter even where that is not accurate. It is quicker.

    Raises:
        InputError: If an argument is unusable, or the series is too short for the model.
    """
    check_one_size(errors, None if cv is _NOT_GIVEN else cv, sd)
    if method in (None, LIKELIHOOD) and cv is _NOT_GIVEN:
        cv = FITTED
    further: dict[str, Any] = {"allow_aliased": allow_aliased, "sigma": sigma, "slips": slips, "varying": varying}
    further |= {"errors": errors, "sd": sd, "random": random, "exact": exact}
    if method == VERDICT:
        raise InputError("a verdict is no way to fit one model; call simstudy.analyse for it")
    experiment = with_errors(with_trials(Experiment.of(series), trials), errors, None if cv is _NOT_GIVEN else cv, sd)
    method = LIKELIHOOD if method is None else method
    problem, pose = poser(experiment, model, method, horizon, cv, bounds=bounds, widen=widen, **further)
    warn_of_data(problem, experiment)
    for sentence in doubts_on_structure(problem):
        warnings.warn(sentence, stacklevel=2)
    made = Fit.of(*Fitter(pose, lambda _: seed, effort).fit(problem.model))
    for each in made.limits if made.found and set(made.on_bound) - set(problem.model.scatter) else ():
        if each.kind == STOPPED:
            warnings.warn(each.sentence, stacklevel=2)
    if made.found and problem.experiment.feeding:
        for sentence in doubts_on_trials(made._posed, made, conflict(made._posed, made)):
            warnings.warn(sentence, stacklevel=2)
    return made


def with_trials(experiment: Experiment, trials: "TrialsLike | None") -> Experiment:
    if trials is None:
        return experiment
    from simstudy.data.trials import read_trials  # pandas is slow to import

    return replace(experiment, feeding=read_trials(trials, experiment.source))


def warn_of_data(problem: Problem, given: Jars | Experiment) -> None:
    for sentence in unused_by([problem.method], replace(Experiment.of(given), errors=problem.experiment.errors)):
        warnings.warn(f"{sentence} A fit without a method uses them.", stacklevel=3)
    for sentence in doubts_on_readings(problem.experiment):
        warnings.warn(sentence, stacklevel=3)


class Fit(Displayed, Optimum):
    """One model, fitted to a series or to several jars by one method. Without an optimum, the numbers are NaN.

    Intervals and bands take a second or two when they are first asked for, and are then kept.
    """

    @classmethod
    def of(
        cls,
        problem: Problem,
        optimum: Optimum,
        profiles: Mapping[str, Profile] | None = None,
        posterior: Posterior | None = None,
        without_jars: Sequence[WithoutJar] = (),
    ) -> Self:
        """What is given after the optimum need not be worked out again. The `posterior` has the default priors."""
        made = cls(*(getattr(optimum, each.name) for each in fields(optimum)))
        known: dict[str, Any] = {"_problem": problem.behind(optimum), "_profiles": profiles, "_posterior": posterior}
        known["_without_jars"] = without_jars
        vars(made).update({name: each for name, each in known.items() if each})
        return made

    @property
    def log_likelihood(self) -> float:
        """Of the counts and the log densities, given each jar's first sample. With additive errors, of the readings.

        It is the model's own, up to the `log_likelihood_error`. The `filter` says how it was worked out.
        """
        return -self._by_likelihood("log_likelihood").loss

    @cached_property
    def choices(self) -> list[str]:
        """What the fit made of the jars, the zeros, the noise and the slips, in sentences."""
        return choices(self._posed, self.parameters, self._slips, self)

    @cached_property
    def limits(self) -> list[Limit]:
        """For each parameter that is `on_bound`: its `kind`, and a `sentence` that says what that means.

        The kind is "limit" if the fit is as good with it at 0 or infinity, where the model may be a simpler one. It is
        "stopped" if a default range held it back, and "bound" if it lies on a bound of yours or of the model.
        """
        return limits_of(self._posed, self)

    @property
    def discounted(self) -> "pd.DataFrame":
        """The readings that were taken for slips, by `jar`, `time` and `species`, with their `value`."""
        return readings_table(self._posed.experiment, self._slips)

    def readings(self) -> "pd.DataFrame":
        """A row for each reading that was fitted, by `jar`, `time` and `species`, with its `value`.

        Its `residual` and its `log_likelihood` are given all earlier readings. The residual is in standard deviations,
        and is positive if the reading was higher than foreseen. For a count or a zero it is a signed root deviance.
        """
        return reading_by_reading(self._posed, self._by_likelihood("readings"))

    def by_jar(self) -> "pd.DataFrame":
        """Each jar's own `estimate` of the parameters that differ by chance, with 95% limits from `low` to `high`.

        They are given the jar's readings and the common parameters, and so lie nearer to those than a fit of its own.
        """
        if not self._by_likelihood("by_jar")._posed.assumptions.random:
            raise InputError('by_jar: no parameter differs by chance in this fit; ask for some, as in random=["K"]')
        return jar_estimates(self._posed, self.parameters)

    def effects(self) -> "pd.DataFrame":
        """A test of each treatment and covariate, with the effect's `estimate`, its 95% interval and its `p` value.

        A row is for one `parameter` and one `covariate`. Its `measure` is the ratio between two treatments, as in
        "rich / poor", or a coefficient of the formulas. The `units` are the jars, so a treatment needs two or more.
        Only for a covariate that changes within one or two jars are they the readings. A treatment that the fit does
        not use is tried on each rate: such rows are not `in_model`, and their sizes are rough.
        """
        return self._by_likelihood("effects")._effects.table()

    @cached_property
    def units(self) -> dict[str, str]:
        """Those of the parameters, as far as the series says what its own are."""
        return units_of(self._posed, self.parameters)

    def check(self, particles: int = PARTICLES, seed: int = 0) -> Check:
        """The `log_likelihood` by a particle filter, with its `standard_error`, beside that of the `gaussian` one.

        Args:
            particles: In each of 8 independent runs on each jar.
            seed: The same seed gives the same estimate.
        """
        if not (isinstance(particles, Integral) and 10 <= particles <= _MOST_PARTICLES):
            raise InputError(f"particles is {particles!r}; give a whole number from 10 to {_MOST_PARTICLES:,}")
        return check(self._posed, self._by_likelihood("check"), seed, particles)

    def summary(self) -> "pd.DataFrame":
        """Each parameter's `estimate`, and its 95% interval from `low` to `high`.

        For a likelihood it holds all that either the posterior or the profile allows. For other methods it holds the
        central 95% of refits to 100 simulated copies of the experiment. A side on which the data set no limit is
        open: it ends at 0, at infinity, or at a bound of yours.
        """
        import pandas as pd  # slow to import

        edges = {name: (value, value) for name, value in self.parameters.items()}
        if self.found and self._posed.method.fits_noise and self._posed.box.free.any():
            edges |= intervals_of(self, self._posterior, self._profiles)
        elif self.found and not self._posed.method.fits_noise:
            refits = [self._posed.box.run_out(each.parameters, each.on_bound) for each in self._refits]
            edges = {name: tuple(central([each[name] for each in refits])) for name in edges}
        rows = [(value, *edges[name]) for name, value in self.parameters.items()]
        return pd.DataFrame(rows, pd.Index(self.parameters, name="parameter"), ["estimate", "low", "high"])

    def predict(self, times: ArrayLike | None = None, *, observed: bool = True, seed: int = 0) -> "xr.Dataset":
        """The `median` abundance, and a 95% band from `low` to `high`, by (time, species), given all the readings.

        For a list or dict of jars they are by (jar, time, species). The band allows for process noise and for the
        uncertainty of the parameters. After the last sample, covariates keep their last values.

        Args:
            times: On the series' clock, from its first sample on, and past its last too. By default, its own.
            observed: Whether the band is for a new reading, with its error, or for the populations themselves.
                A count is given as count / sampled.
            seed: Seeds the simulated paths behind the band.
        """
        return self._forecaster.predict(times, observed, seed)

    def simulate(self, seed: int = 0) -> Any:
        """The experiment once more, on the fitted model: with its times, gaps and manipulations, and new noise.

        Jars come back as they were given, in a list or a dict. If the data have neither counts nor zeros, a path
        that dies out is drawn again, as the real populations lasted, and a warning says so.
        """
        copy, extinctions = Repetition(self._posed, self.parameters, self._noise).run(rng_from(seed))
        if copy is None:
            raise InputError(f"all {extinctions} paths of the fitted {self.model} died out; try another model")
        if extinctions:
            lost = wording.counted(extinctions, "path")
            warnings.warn(f"{lost} of {self.model} died out, and had to be drawn again", stacklevel=2)
        fresh: dict[str, Any] = {"name": f"simulated {self.model}", "notes": (), "losses": (), "doubts": ()}
        return copy.with_jars(replace(jar, source=replace(jar.source, **fresh)) for jar in copy.jars).as_given()

    def plot(self, times: ArrayLike | str | None = None) -> "Figure":
        """Each jar's readings with the band of `predict`, from the first sample to the last of `times`.

        With the name of a treatment or a covariate, the parameters against it, with their 95% intervals.
        """
        from simstudy.plots import band_figures, effect_figures, style  # matplotlib is slow to import

        with style.house_style():
            if isinstance(times, str):
                units = {name.partition("[")[0]: unit for name, unit in self.units.items()}
                return effect_figures.courses(self._by_likelihood("plot")._effects.courses(times), times, units)
            return band_figures.predictions(self._posed.experiment, {self.model: self.bands(times)})

    def plot_copies(self, seed: int = 0) -> "Figure":
        """Each jar's readings among some copies as `simulate` makes them, which see no reading but the first."""
        from simstudy.plots import band_figures, style  # matplotlib is slow to import

        with style.house_style():
            return band_figures.copies(self._posed.experiment, {self.model: drawn_copies(self._posed, self, seed)})

    def bands(self, times: ArrayLike | None = None) -> "Bands":
        """What `plot` draws."""
        return self._forecaster.bands(times)

    def _display(self) -> Display:
        import pandas as pd  # slow to import

        table = pd.DataFrame({"parameter": list(self.parameters), "estimate": list(self.parameters.values())})
        if self._has_problem and self.units:
            table["unit"] = [self.units.get(name, "") for name in self.parameters]
        notes = [self.status.message]
        if self._has_problem:
            notes = [*doubts_on_structure(self._posed), *(each.sentence for each in self.limits), *self.choices]
        return Display(f"{self.model} by {self.method}: AICc {wording.decimals(self.aicc)}", table, notes)

    @property
    def _has_problem(self) -> bool:
        return self.found and "_problem" in vars(self)

    @property
    def _posed(self) -> Problem:
        if not self.found:
            raise InputError(f"{self.model} has no fit. {self.status.message}")
        if "_problem" not in vars(self):
            raise InputError("this Fit was made by hand and lacks its series; take one from simstudy.fit")
        return vars(self)["_problem"]

    def _by_likelihood(self, wanted: str) -> Self:
        if not self._posed.method.fits_noise:
            raise InputError(f"{wanted}: {self.method} is no likelihood of both kinds of noise; fit without a method")
        return self

    @cached_property
    def _filtered(self) -> Filtered | None:
        return run_filter(self._posed, self.parameters) if self._posed.method.fits_noise else None

    @property
    def _slips(self) -> Bools:
        return self._filtered.discounted if self._filtered else np.zeros_like(self._posed.predicted)

    @cached_property
    def _profiles(self) -> dict[str, Profile]:
        return profiles(self._posed, self)

    @cached_property
    def _without_jars(self) -> Sequence[WithoutJar]:
        return without_each_jar(self._posed, self)

    @property
    def _effects(self) -> Effects:
        return Effects(self._posed, self, lambda: self._without_jars, lambda: self._profiles)

    @cached_property
    def _posterior(self) -> Posterior:
        made = draw_posterior(self._posed, self)
        for doubt in (*made.doubts_on_the_draws, *made.conflicts):
            warnings.warn(doubt, stacklevel=4)
        return made

    @property
    def _forecaster(self) -> Forecaster:
        return Forecaster(self._posed, self._draws, self._filtered)

    @cached_property
    def _noise(self) -> Noise:
        return noise_of(self._posed, self)

    @cached_property
    def _draws(self) -> list[dict[str, float]]:
        """Sets of parameters that show how uncertain the fit is."""
        if self._posed.method.fits_noise:
            return self._posterior.parameter_sets if self._posed.box.free.any() else [self.parameters]
        return [self._noise.named(self._posed.model.noise_names) | each.parameters for each in self._refits]

    @cached_property
    def _refits(self) -> list[Optimum]:
        refits = refitted_copies(self._posed, self, _COPIES)
        if not refits:
            raise InputError(f"every simulated copy of the fitted {self.model} died out or has no fit; try another")
        if len(refits) < 0.9 * _COPIES:
            lost = _COPIES - len(refits)
            warnings.warn(f"{lost} of {_COPIES} copies of {self.model} have no fit, and are left out", stacklevel=4)
        return refits
