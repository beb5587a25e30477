"""Does a treatment or a covariate matter? Each effect's error comes from how far it moves without each jar.

That is the cluster-robust variance CR2, with the degrees of freedom of Bell and McCaffrey (2002). It holds however the
jars differ, and takes no reading for a replicate.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from simstudy.errors import InputError, suggest
from simstudy.fitting.box import IS_LOG
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.problem.wiring import level_name
from simstudy.fitting.result import Optimum
from simstudy.inference.intervals.profiles import Profile, threshold
from simstudy.inference.jackknife import WithoutJar
from simstudy.models.covariate_laws import Law, laws_of
from simstudy.util.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.plots.effect_figures import Course

JARS, READINGS = "jars", "readings"
_LEAST_JARS, _POINTS_DRAWN = 3, 60
Numbers = tuple[float, float, float, float]
"""An estimate, its 95% interval, and a p value."""


@dataclass(frozen=True)
class Effect:
    parameter: str
    covariate: str
    measure: str
    """What the estimate is: a ratio or a difference between two treatments, a coefficient, or a factor per unit."""
    estimate: float
    low: float
    high: float
    p: float
    """NaN if there is nothing to test, or too few jars for it."""
    units: str
    in_model: bool
    """If not, it is worked out from each jar's pull on the common parameter, and its size is only rough."""


@dataclass(frozen=True)
class _Contrast:
    """A regression over the jars, and the combination of its coefficients that is asked for."""

    design: Floats
    of: Floats

    @property
    def weights(self) -> Floats:
        return self.of @ np.linalg.pinv(self.design)

    @property
    def left(self) -> Floats:
        """What takes values to their residuals."""
        return np.eye(len(self.design)) - self.design @ np.linalg.pinv(self.design)

    def error(self, moves: Floats) -> tuple[float, float]:
        """The standard error, from how far the estimate moves without each jar; and its degrees of freedom."""
        kept, weights = self.left.diagonal(), self.weights
        if (np.abs(weights[kept < 1e-9]) > 1e-9).any():  # a jar that is alone in its treatment
            return math.nan, math.nan
        shape = self.left * (weights**2 / np.maximum(kept, 1e-9)) @ self.left
        return math.sqrt(kept @ moves**2), float(shape.trace() ** 2 / np.square(shape).sum())

    def regressed(self, values: Floats) -> tuple[float, float, float]:
        """The estimate, its standard error and its degrees of freedom."""
        moves = self.weights * (self.left @ values) / np.maximum(self.left.diagonal(), 1e-9)
        return float(self.weights @ values), *self.error(moves)


def _interval(estimate: float, error: float, freedom: float, neutral: float = 0.0) -> Numbers:
    if not error > 0:
        return estimate, math.nan, math.nan, math.nan
    reach = float(special.stdtrit(freedom, 0.975)) * error
    return (
        estimate,
        estimate - reach,
        estimate + reach,
        float(2 * special.stdtr(freedom, -abs(estimate - neutral) / error)),
    )


def _unlogged(numbers: Numbers, is_log: bool) -> Numbers:
    with np.errstate(over="ignore"):
        estimate, low, high = np.exp(numbers[:3]).tolist() if is_log else numbers[:3]
    return estimate, low, high, numbers[3]


@dataclass(frozen=True)
class Effects:
    problem: Problem
    fit: Optimum
    without: Callable[[], Sequence[WithoutJar]]
    profiles: Callable[[], Mapping[str, Profile]]
    """Both take a while, and are asked for only where they are needed."""

    @property
    def covariates(self) -> list[str]:
        """Those that the fit uses, and any other in which the jars differ."""
        experiment = self.problem.experiment
        used = [*self.problem.assumptions.varying.values(), *self.problem.model.covariates]
        in_all = [name for name in experiment.covariates if all(name in jar.covariates for jar in experiment.jars)]
        others = [name for name in in_all if self._is_by_jar(name) and len(set(experiment.treatments(name))) > 1]
        others = others if len(experiment.jars) >= _LEAST_JARS else []
        return [name for name in dict.fromkeys((*used, *others)) if name in experiment.covariates]

    def table(self) -> "pd.DataFrame":
        import pandas as pd  # slow to import

        if not self.covariates:
            raise InputError(
                'effects: the fit has no treatment or covariate; read one by covariates="food" in read_series, and let '
                'a parameter depend on it, as in varying={"K": "food"}'
            )
        return pd.DataFrame(map(asdict, self.all()), columns=list(Effect.__annotations__))

    def all(self) -> Iterator[Effect]:
        for covariate in self.covariates:
            for parameter in self._varying_by(covariate):
                yield from self._of_treatments(parameter, covariate)
            for law in laws_of(self.problem.model, covariate) if covariate in self.problem.model.covariates else ():
                yield from (self._of_term(term, law, covariate) for term in law.terms)
            for parameter in self._unheeded(covariate):
                yield from self._by_pulls(parameter, covariate)

    def courses(self, covariate: str) -> list["Course"]:
        """For a figure of the parameters against one covariate."""
        from simstudy.plots.effect_figures import Course  # matplotlib is slow to import

        if covariate not in self.covariates:
            remedy = suggest(covariate, self.covariates) if self.covariates else "give times, or nothing"
            raise InputError(f"plot: the fit has no treatment or covariate {covariate!r}; {remedy}")
        courses = []
        for name in (*self._varying_by(covariate), *self._unheeded(covariate)):
            levels, design = self._levels(covariate)
            rows = []
            for level, only in zip(levels, np.eye(len(levels)), strict=True):
                own, contrast = level_name(name, covariate, level), _Contrast(design, only)
                if own in self.fit.parameters:
                    numbers = self._value(own), *contrast.error(self._moves(own))
                else:
                    own, numbers = name, contrast.regressed(self._pulls(name))
                rows.append(_unlogged(_interval(*numbers), self._is_log(own))[:3])
            at = np.array(levels, float) if self._is_numeric(covariate) else np.array(levels)
            estimates, low, high = np.transpose(rows)
            courses.append(Course(name, at, estimates, low, high, is_curve=False, is_log=self._is_log(own)))
        for law in laws_of(self.problem.model, covariate) if covariate in self.problem.model.covariates else ():
            seen = np.concatenate(self.problem.experiment.covariate(covariate))
            at = np.linspace(seen.min(), seen.max(), _POINTS_DRAWN)
            courses.append(Course(law.formula, at, *self._along(law, covariate, at), is_curve=True, is_log=False))
        return courses

    # The three kinds of effect.

    def _of_treatments(self, parameter: str, covariate: str) -> Iterator[Effect]:
        """Each against the first."""
        levels, design = self._levels(covariate)
        first, *others = (level_name(parameter, covariate, level) for level in levels)
        is_log, unit = self._is_log(first), np.eye(len(levels))
        for number, other in enumerate(others, 1):
            error = _Contrast(design, unit[number] - unit[0]).error(self._moves(other) - self._moves(first))
            error = (math.nan, math.nan) if {first, other} & set(self.fit.on_bound) else error  # where nothing moves
            numbers = _unlogged(_interval(self._value(other) - self._value(first), *error), is_log)
            yield Effect(parameter, covariate, _between(levels[number], levels[0], is_log), *numbers, JARS, True)

    def _of_term(self, term: str, law: Law, covariate: str) -> Effect:
        values = self.problem.in_jar(0, self.fit.parameters)
        seen = np.concatenate(self.problem.experiment.covariate(covariate))
        neutral = law.neutral_value(term, covariate, values | {covariate: seen})
        estimate, contrast = values[term], self._slope(covariate)
        if contrast is None or term not in self.fit.parameters:
            return Effect(term, covariate, "coefficient", *self._by_profile(term, estimate, neutral), READINGS, True)
        is_log = self._is_log(term) and neutral != 0
        moves = self._moves(term) if is_log else np.array([each.parameters[term] - estimate for each in self.without()])
        error = contrast.error(moves * (term not in self.fit.on_bound))
        numbers = (
            _interval(math.log(estimate), *error, math.log(neutral)) if is_log else _interval(estimate, *error, neutral)
        )
        return Effect(term, covariate, "coefficient", *_unlogged(numbers, is_log), JARS, True)

    def _by_pulls(self, parameter: str, covariate: str) -> Iterator[Effect]:
        levels, design = self._levels(covariate)
        is_log, unit = self._is_log(parameter), np.eye(len(levels))
        contrasts = {
            _between(level, levels[0], is_log): _Contrast(design, unit[number] - unit[0])
            for number, level in enumerate(levels[1:], 1)
        }
        if self._is_numeric(covariate) and len(levels) > 2 and (slope := self._slope(covariate)):
            contrasts = {f"{'factor' if is_log else 'change'} per unit": slope}
        for measure, contrast in contrasts.items():
            numbers = _unlogged(_interval(*contrast.regressed(self._pulls(parameter))), is_log)
            yield Effect(parameter, covariate, measure, *numbers, JARS, False)

    # What they are made of.

    def _varying_by(self, covariate: str) -> list[str]:
        return [name for name, by in self.problem.assumptions.varying.items() if by == covariate]

    def _unheeded(self, covariate: str) -> list[str]:
        """The free rates, if the fit makes no use of this covariate."""
        problem = self.problem
        if self._varying_by(covariate) or covariate in problem.model.covariates:
            return []
        free = set(problem.box.named(problem.box.free)) - set(self.fit.on_bound)
        return [name for name in problem.model.rate_parameters if name in free]

    def _is_by_jar(self, covariate: str) -> bool:
        return all(len(set(each)) == 1 for each in self.problem.experiment.covariate(covariate))

    def _is_numeric(self, covariate: str) -> bool:
        return not isinstance(self.problem.experiment.covariate(covariate)[0][0], str)

    def _is_log(self, name: str) -> bool:
        return bool(self.problem.box.axes[self.problem.box.names.index(name), IS_LOG])

    def _levels(self, covariate: str) -> tuple[list[str], Floats]:
        """With whether each jar has each."""
        labels = self.problem.experiment.treatments(covariate)
        levels = sorted(set(labels), key=float if self._is_numeric(covariate) else labels.index)
        return levels, np.equal.outer(labels, levels).astype(float)

    def _slope(self, covariate: str) -> _Contrast | None:
        """None if the jars are too few to be the units."""
        values = self.problem.experiment.covariate(covariate)
        ones = np.ones((len(values), 1))
        if not self._is_by_jar(covariate):  # each jar then shows the effect by itself
            return _Contrast(ones, np.ones(1)) if len(values) >= _LEAST_JARS else None
        return _Contrast(np.column_stack((ones, [each[0] for each in values])), np.array([0.0, 1.0]))

    def _value(self, name: str, parameters: Mapping[str, float] | None = None) -> float:
        value = (parameters or self.fit.parameters)[name]
        return math.log(value) if self._is_log(name) else value

    def _moves(self, name: str) -> Floats:
        return np.array([self._value(name, each.parameters) for each in self.without()]) - self._value(name)

    def _pulls(self, name: str) -> Floats:
        """Tukey's pseudo-values, which stand for each jar's own estimate."""
        return self._value(name) - (len(self.problem.experiment.jars) - 1) * self._moves(name)

    def _by_profile(self, name: str, estimate: float, neutral: float) -> Numbers:
        profile = self.profiles().get(name)
        if not profile:
            return estimate, math.nan, math.nan, math.nan
        roots = np.sqrt(profile.rises)
        end = 0 if neutral < estimate else -1
        beyond = (neutral - estimate) / ((profile.values[end] - estimate) or math.inf)
        # Past the end of a profile that has closed, its root is taken to go on rising as it has.
        is_past = beyond > 1 and profile.rises[end] > threshold(self._readings, self.fit.degrees_of_freedom)
        rise = (beyond * roots[end] if is_past else np.interp(neutral, profile.values, roots)) ** 2
        left = self.fit.degrees_of_freedom
        return (
            estimate,
            profile.low,
            profile.high,
            float(special.fdtrc(1, left, left * np.expm1(rise / self._readings))),
        )

    @property
    def _readings(self) -> int:
        return int(self.problem.predicted.sum())

    def _along(self, law: Law, covariate: str, at: Floats) -> tuple[Floats, Floats, Floats]:
        """With a 95% band, if the jars are enough for one."""

        def curve(parameters: Mapping[str, float]) -> Floats:
            return law.at(self.problem.model.at_start(self.problem.in_jar(0, parameters)) | {covariate: at})

        middle, contrast = curve(self.fit.parameters), self._slope(covariate)
        if contrast is None:
            return middle, middle * np.nan, middle * np.nan
        curves = np.array([middle, *(curve(each.parameters) for each in self.without())])
        is_log = bool((curves > 0).all())
        first, *others = np.log(curves) if is_log else curves
        rows = [
            _interval(value, *contrast.error(own - value))
            for value, own in zip(first, np.transpose(others), strict=True)
        ]
        return tuple(np.transpose([_unlogged(each, is_log)[:3] for each in rows]))


def _between(level: str, first: str, is_log: bool) -> str:
    return f"{level} / {first}" if is_log else f"{level} − {first}"
