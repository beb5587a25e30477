"""The rules by which Jost and Arditi (2001) choose between models.

Each criterion is an error of prediction. It names the model with the lower one, and counts only if that model's fit is
acceptable and the two differ by enough. A series has a verdict if the criteria that count all name the same model.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
from scipy.special import stdtr

from simstudy.experiment.readings import log_variance
from simstudy.fitting.result import goodness
from simstudy.util.arrays import Floats

# A fit is acceptable if ℓ exceeds this at the prudent cv, and strongly so at the strict one.
LEAST_GOODNESS = 0.001
PRUDENT_CV, STRICT_CV = 0.5, 0.1
# The better error must lie this share below the other.
LEAST_DIFFERENCE = 0.05
_T_TEST_LEVEL = 0.05
_VARIANCE = log_variance(PRUDENT_CV)
AMBIGUOUS = "ambiguous"


class Standing(StrEnum):
    """How much weight a comparison carries."""

    STRONGLY_SIGNIFICANT = "strongly_significant"
    SIGNIFICANT = "significant"
    TOO_CLOSE = "too_close"
    POOR_FIT = "poor_fit"
    NO_FIT = "no_fit"

    @property
    def counts(self) -> bool:
        return self in (Standing.SIGNIFICANT, Standing.STRONGLY_SIGNIFICANT)


@dataclass(frozen=True)
class Errors:
    """What the criteria need of one model, for one kind of prediction."""

    sse: float
    degrees_of_freedom: int
    predicted_samples: int
    absolute_deviations: float = math.nan
    """Σ |d| at its own optimum."""
    resampled_sse: Floats = field(default_factory=lambda: np.empty(0))
    sse_on_original: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Score:
    """A model's value by one criterion, and the sse by which its fit is judged acceptable."""

    value: float
    judged_sse: float
    standard_deviation: float = math.nan
    resamples: int = 0


def _x2(evidence: Errors) -> Score:
    return Score(evidence.sse / _VARIANCE, evidence.sse)


def _lad(evidence: Errors) -> Score:
    return Score(evidence.absolute_deviations / math.sqrt(_VARIANCE), evidence.sse)


def _bootstrapped(values: Floats, evidence: Errors) -> Score:
    values = values[np.isfinite(values)] / _VARIANCE
    if len(values) < 2:
        return Score(math.nan, math.nan)
    return Score(
        float(values.mean()), float(np.nanmean(evidence.resampled_sse)), float(values.std(ddof=1)), len(values)
    )


def _expected_x2(evidence: Errors) -> Score:
    return _bootstrapped(evidence.resampled_sse, evidence)


def _ie(evidence: Errors) -> Score:
    optimism = evidence.sse_on_original - evidence.resampled_sse
    return _bootstrapped((evidence.sse + optimism) / evidence.predicted_samples, evidence)


# By the stem of a criterion's name: its label, and how a model scores.
CRITERIA: dict[str, tuple[str, Callable[[Errors], Score]]] = {
    "x2": ("X²{}", _x2),
    "lad": ("LAD{}", _lad),
    "expected_x2": ("E(X²{})", _expected_x2),
    "ie": ("IE{}", _ie),
}
# The criteria that vote. In the 2001 paper, E(X²) only tells whether IE is acceptable.
OF_THE_PAPER, OF_THE_THESIS = ("x2", "lad", "ie"), ("x2", "lad", "expected_x2", "ie")
PREDICTIONS = {"omega": "ω", "nu": "ν"}


@dataclass(frozen=True)
class Criterion:
    """The models by one criterion."""

    stem: str
    prediction: str
    scores: dict[str, Score]
    winner: str | None
    standing: Standing
    goodness: float = math.nan
    """The winner's ℓ at the prudent cv."""
    p_value: float = math.nan

    @property
    def name(self) -> str:
        return f"{self.stem}_{self.prediction}"

    @property
    def label(self) -> str:
        return CRITERIA[self.stem][0].format(PREDICTIONS[self.prediction])


def compare(stem: str, prediction: str, evidence: Mapping[str, Errors]) -> Criterion:
    scores = {model: CRITERIA[stem][1](each) for model, each in evidence.items()}
    if any(math.isnan(score.value) for score in scores.values()):
        return Criterion(stem, prediction, scores, None, Standing.NO_FIT)
    winner, second, *_ = sorted(scores, key=lambda model: scores[model].value)
    best = scores[winner]
    rival = scores[second]
    p_value = math.nan
    if best.resamples:
        p_value = _welch(best, rival)
        differs = p_value < _T_TEST_LEVEL
    else:
        differs = best.value < rival.value and best.value <= (1 - LEAST_DIFFERENCE) * rival.value
    prudent, strict = (
        float(goodness(best.judged_sse, evidence[winner].degrees_of_freedom, cv)) for cv in (PRUDENT_CV, STRICT_CV)
    )
    if not prudent > LEAST_GOODNESS:
        standing = Standing.POOR_FIT
    elif not differs:
        standing = Standing.TOO_CLOSE
    else:
        standing = Standing.STRONGLY_SIGNIFICANT if strict > LEAST_GOODNESS else Standing.SIGNIFICANT
    return Criterion(stem, prediction, scores, winner, standing, prudent, p_value)


def _welch(first: Score, second: Score) -> float:
    """The two-sided p value. SciPy has this test, but in a module that takes a second to import."""
    sizes = np.array([first.resamples, second.resamples])
    with np.errstate(divide="ignore", invalid="ignore"):
        variances = np.square([first.standard_deviation, second.standard_deviation]) / sizes
        freedom = np.nan_to_num(variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum(), nan=1.0)
        return float(2 * stdtr(freedom, -abs(first.value - second.value) / np.sqrt(variances.sum())))


def verdict(outcomes: Iterable[tuple[str | None, Standing]]) -> str:
    """The model that every significant criterion names; otherwise AMBIGUOUS."""
    named = {winner for winner, standing in outcomes if winner and standing.counts}
    return named.pop() if len(named) == 1 else AMBIGUOUS


def trimmed_moments(values: Floats, share: float = 0.05) -> tuple[float, float]:
    """The mean and standard deviation without this share of the values at each end."""
    values = np.sort(values[np.isfinite(values)])
    cut = int(share * len(values))
    kept = values[cut : len(values) - cut]
    return (float(kept.mean()), float(kept.std(ddof=1))) if len(kept) > 1 else (math.nan, math.nan)
