"""What a plan may aim at, besides the true model."""

import math
import operator
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from simstudy.comparison.verdict import Verdict
from simstudy.errors import InputError
from simstudy.execution.store import Variable
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.problem.wiring import level_name
from simstudy.fitting.result import Optimum
from simstudy.inference.fit import Fit
from simstudy.models.interference import EXPONENT
from simstudy.studies.identification.aim import Aim

if TYPE_CHECKING:
    import xarray as xr

MODEL, EFFECT = "model", "effect_"
USUAL_WIDTH, _LEVEL = 0.5, 0.05
_STORED = {
    "estimate": "estimate of what the plan aims at",
    "low": "lower end of its 95% interval",
    "high": "upper end of its 95% interval",
    "truth": "its true value",
    "p": "p value of its test, if it is an effect",
}
Fitted = tuple[Problem, Optimum]


@dataclass(frozen=True)
class Interval(Aim):
    """A 95% interval that is narrow enough. It need not hold the truth, which even a good one misses now and then."""

    name: str
    width: float | None

    def variables(self, dims: Sequence[str]) -> dict[str, Variable]:
        return {f"aim_{name}": Variable(tuple(dims), meaning) for name, meaning in _STORED.items()}

    def values(self, own: Fitted | None, verdict: Verdict | None, truth: Mapping[str, float]) -> dict[str, Any]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # a doubted interval counts like any other
            try:
                numbers = self._numbers(own, verdict, truth)
            except InputError:  # there is no fit, and so no interval
                numbers = ()
        return {f"aim_{name}": number for name, number in zip(_STORED, numbers, strict=False)}

    def _numbers(self, own: Fitted | None, verdict: Verdict | None, truth: Mapping[str, float]) -> Sequence[float]:
        assert own
        table = Fit.of(*own).summary()
        return (*table.loc[self.name], truth.get(self.name, math.nan)) if self.name in table.index else ()

    def widths(self, results: "xr.Dataset") -> "xr.DataArray":
        return (results.aim_high - results.aim_low) / abs(results.aim_truth)

    def met(self, results: "xr.Dataset") -> "xr.DataArray":
        return self.widths(results) <= (self.width or USUAL_WIDTH)

    def __str__(self) -> str:
        return f"give {self.name} a 95% interval no wider than {100 * (self.width or USUAL_WIDTH):g}% of its value"


@dataclass(frozen=True)
class Interference(Interval):
    """That of `result.interference`, with all that widens it."""

    needs_all_answers = True

    def _numbers(self, own: Fitted | None, verdict: Verdict | None, truth: Mapping[str, float]) -> Sequence[float]:
        curves = verdict and verdict.tests.interference
        true = curves.exponents.get(own[1].model, math.nan) if curves and own else math.nan
        return (*curves.interference, truth.get(EXPONENT, true)) if curves else ()

    def widths(self, results: "xr.Dataset") -> "xr.DataArray":
        return (results.aim_high - results.aim_low).round(6)

    def __str__(self) -> str:
        return f"give the interference m a 95% interval no wider than {self.width or USUAL_WIDTH:g}"


@dataclass(frozen=True)
class Effect(Interval):
    """That of `fit.effects()`. Of several treatments, it is the last against the first."""

    def _numbers(self, own: Fitted | None, verdict: Verdict | None, truth: Mapping[str, float]) -> Sequence[float]:
        assert own
        table = Fit.of(*own).effects()
        rows = table[table.in_model & (table.parameter == self.name)]
        if rows.empty:
            return ()
        row, true = rows.iloc[-1], truth[self.name]
        for sign, between in ((" / ", operator.truediv), (" − ", operator.sub)):
            if sign in row.measure:
                true = between(*(truth[level_name(self.name, row.covariate, each)] for each in row.measure.split(sign)))
        return row.estimate, row.low, row.high, true, row.p

    def met(self, results: "xr.Dataset") -> "xr.DataArray":
        return super().met(results) if self.width else results.aim_p <= _LEVEL

    def __str__(self) -> str:
        if self.width:
            return f"give the effect in {self.name} a 95% interval no wider than {100 * self.width:g}% of its size"
        return f"show the effect in {self.name} at the level of {_LEVEL:.0%}"


@dataclass(frozen=True)
class Criterion(Aim):
    """A user's function of each experiment."""

    criterion: str = ""

    def variables(self, dims: Sequence[str]) -> dict[str, Variable]:
        return {"aim_met": Variable(tuple(dims), "whether your criterion was met", "bool")}

    def met(self, results: "xr.Dataset") -> "xr.DataArray":
        return results.aim_met

    def __str__(self) -> str:
        return f"meet {self.criterion}"
