"""Are the extra parameters of a rival needed, where it has another as a special case?

The larger can always imitate the smaller, so it is never rejected. Instead its extra parameters may be shown to be
small, as in a test of equivalence: at no point of their 95% intervals do they change the rates by much.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from simstudy.comparison.problems import Comparison
from simstudy.comparison.questions.extension import Extension
from simstudy.comparison.variants import Variant
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.models.nesting import FAR, Nesting
from simstudy.util.arrays import Floats

SMALL = 0.2
"""The share of a species' largest gain or loss by which they may change its rate."""
_NUDGE = 1e-4


@dataclass(frozen=True)
class Extra:
    """Of one pair of nested rivals."""

    larger: str
    smaller: str
    names: tuple[str, ...]
    passes_f_test: bool
    """Simulated copies are searched briefly and may be too quiet, so their p value alone can be too low."""
    effect: float
    """How far these parameters change the rates at their estimates, as a share of the largest gain or loss."""
    most: float
    """The same at the far end of their intervals."""

    @property
    def is_small(self) -> bool:
        return self.most < SMALL


def passes_f_test(larger: Optimum, smaller: Optimum, added: int, level: float) -> bool:
    left = max(larger.degrees_of_freedom, 1)
    needed = np.isfinite(larger.residuals).sum() * math.log1p(added * fdtri(added, left, 1 - level) / left)
    return bool(2 * (smaller.loss - larger.loss) > needed)


def extra_of(comparison: Comparison, larger: Optimum, smaller: Optimum, variants: Sequence[Variant]) -> Extra:
    """The intervals widen for the `variants`, which are those of the larger."""
    how = comparison.nestings[larger.model, smaller.model]
    problem = comparison.as_fitted(larger)
    extension = Extension(comparison, larger, variants)
    scored = [each for follow in extension.jobs(list(how.values)).values() for each in follow()]
    best = min((each.score for each in scored), default=0.0)
    most = effect = effect_of(problem, how, larger.parameters)
    for _, profile, score in scored:
        room = extension.limit - (score - best)
        effects = np.array([effect_of(problem, how, larger.parameters | dict(each)) for each in profile.fits])
        most = max(most, _highest_within(effects, np.sqrt(profile.rises), math.sqrt(room)) if room > 0 else 0)
    added = sum(name.partition("[")[0] in how.values for name in larger.parameters)
    is_needed = passes_f_test(larger, smaller, added, comparison.procedure.calibration.level)
    return Extra(larger.model, smaller.model, tuple(how.values), is_needed, effect, most)


def _highest_within(effects: Floats, roots: Floats, room: float) -> float:
    """At the points of a profile that lie within the room, and where it crosses out of it."""
    is_within = roots <= room
    at = np.flatnonzero(is_within[1:] != is_within[:-1])
    crossings = effects[at] + (effects[at + 1] - effects[at]) * (room - roots[at]) / (roots[at + 1] - roots[at])
    return float(np.nan_to_num(np.append(effects[is_within], crossings), nan=np.inf, posinf=np.inf).max())


def effect_of(problem: Problem, how: Nesting, parameters: Mapping[str, float]) -> float:
    """For the species and the jar in which it is greatest, as a root mean square over the states that were seen.

    A gain or loss is measured by what its own parameter does to the rate, so this holds for any formulas.
    """
    effects = []
    for jar in range(len(problem.experiment.jars)) if problem.experiment.covariates else (0,):
        own = problem.in_jar(jar, parameters)
        rates = _rates(problem, own)
        nudged = [_rates(problem, own | {name: own[name] * (1 + _NUDGE)}) for name in problem.model.rate_parameters]
        largest = np.linalg.norm((np.array(nudged) - rates) / _NUDGE, axis=1).max(axis=0)
        change = np.linalg.norm(_rates(problem, _as_the_smaller(how, own)) - rates, axis=0)
        effects.append((change / np.maximum(largest, 1e-300)).max())
    return float(np.max(effects))


def _as_the_smaller(how: Nesting, parameters: dict[str, float]) -> dict[str, float]:
    moved = {name: parameters[name] * FAR if value == math.inf else value for name, value in how.values.items()}
    return parameters | moved | ({how.companion: parameters[how.companion] * FAR} if how.companion else {})


def _rates(problem: Problem, parameters: Mapping[str, float]) -> Floats:
    """Per head, as (sample, species). Hidden states stand at their first values."""
    model = problem.model
    states = problem.states_at(parameters, problem.guide.states)
    changes = model.dynamics.changes_at(model.at_start(parameters), states)[:, : states.shape[1]] / states
    with np.errstate(all="ignore"):
        return np.log(changes) if model.is_map else changes
