"""Draw parameter sets whose paths make two clear oscillations on their way to a stable equilibrium."""

from collections import Counter
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator

from simstudy.arrays import Floats
from simstudy.errors import InputError
from simstudy.models.equilibria import equilibria, equilibrium
from simstudy.models.formula import parse
from simstudy.models.model import Model
from simstudy.models.paths import solve
from simstudy.settings import Count, NonNegative, Positive, Range, settings
from simstudy.simulation.world import World

# The stable range is sought on this grid. For holling2 it is never narrower than one step.
_SCAN_STEP = 2.0
_SCAN: Floats = _SCAN_STEP ** np.arange(-30.0, 15.0, dtype=np.float64)
_TRIES = 20
_PATH_POINTS = 1000


@settings
class SamplingRules:
    """See conf/sampling/thesis.yaml."""

    regime: Literal["stable_focus"] = "stable_focus"
    uniform: dict[str, Range]
    log_uniform: dict[str, Range]
    derived: dict[str, Annotated[str, AfterValidator(lambda text: parse(text).text)]]
    over_stable_range: str
    start_below: Range
    equilibrium_ratio: Positive
    oscillations: Count
    peak_height: NonNegative
    predator_variation: Positive
    duration: Range
    attempts: Count

    def check(self, model: Model) -> None:
        draw_free_parameters(model, self, np.random.default_rng(0))

    def world(self, model: Model, rng: np.random.Generator) -> World:
        return draw_world(model, self, rng)


class _Rejected(Exception):
    """Its argument is the rule that the set broke."""


def draw_world(model: Model, rules: SamplingRules, rng: np.random.Generator) -> World:
    broken: Counter[str] = Counter()
    while broken.total() < rules.attempts:
        try:
            return _attempt(model, rules, rng, draws=broken.total() + 1)
        except _Rejected as rejection:
            broken[rejection.args[0]] += 1
    tally = ", ".join(f"sampling.{rule} ({count})" for rule, count in broken.most_common())
    raise InputError(
        f"sampling: none of {rules.attempts} parameter sets for {model.name} met the rules. They broke "
        f"{tally}; loosen these, or raise sampling.attempts"
    )


def draw_free_parameters(model: Model, rules: SamplingRules, rng: np.random.Generator) -> dict[str, float]:
    """Every parameter but the one that is drawn over its stable range."""
    values = {name: rng.uniform(*edges) for name, edges in sorted(rules.uniform.items())}
    values |= {name: np.exp(rng.uniform(*np.log(edges))) for name, edges in sorted(rules.log_uniform.items())}
    for name, text in rules.derived.items():
        try:
            values[name] = float(parse(text).evaluate(values))
        except (ValueError, TypeError, ArithmeticError) as error:
            raise InputError(f"sampling.derived.{name}: cannot compute {text!r}: {error}") from None
    if rules.over_stable_range not in model.parameters:
        raise InputError(
            f"sampling.over_stable_range: {model.name} has no parameter {rules.over_stable_range}; "
            f"choose from {', '.join(model.parameters)}"
        )
    free = [name for name in model.parameters if name != rules.over_stable_range]
    for name in free:
        if name not in values:
            raise InputError(
                f"sampling.uniform: no rule draws {name} of {model.name}; "
                f"add one, as in '+sampling.uniform.{name}=[0.1,0.9]'"
            )
    return {name: float(values[name]) for name in free}


def draw_over_stable_range(model: Model, others: dict[str, float], name: str, rng: np.random.Generator) -> float | None:
    """A value of one parameter, uniform over those that give a stable equilibrium; None if none does."""

    def stable(values: Floats) -> Floats:
        rows = np.tile(model.vector(others | {name: 0.0}), (len(values), 1))
        rows[:, model.parameters.index(name)] = values
        return values[equilibria(model, rows, _typical_state(others))[1].real < 0]

    found = stable(_SCAN)
    if not len(found):
        return None
    for _ in range(_TRIES):
        # The range ends less than one step of the scan beyond its outermost stable values.
        if len(kept := stable(rng.uniform(found[0] / _SCAN_STEP, found[-1] * _SCAN_STEP, size=5))):
            return float(kept[0])
    return None


def _typical_state(parameters: dict[str, float]) -> tuple[float, float]:
    capacity = parameters.get("K", 1.0)
    return capacity / 2, capacity / 20


def _attempt(model: Model, rules: SamplingRules, rng: np.random.Generator, draws: int) -> World:
    parameters = draw_free_parameters(model, rules, rng)
    last = draw_over_stable_range(model, parameters, rules.over_stable_range, rng)
    if last is None:
        raise _Rejected("over_stable_range")
    parameters[rules.over_stable_range] = last
    rest = equilibrium(model, parameters, _typical_state(parameters))
    if rest is None or rest.eigenvalue.real >= 0 or rest.eigenvalue.imag == 0:
        raise _Rejected("oscillations")
    if max(rest.prey / rest.predator, rest.predator / rest.prey) > rules.equilibrium_ratio:
        raise _Rejected("equilibrium_ratio")

    start = np.array([rest.prey, rest.predator]) / rng.uniform(*rules.start_below, size=2)
    times = np.linspace(0, rules.duration[1], _PATH_POINTS + 1)
    path = solve(model, parameters, start, times, tolerance=1e-6)
    end = _end_of_oscillations(path[:, 0], rest.prey * np.exp(rules.peak_height), rules.oscillations)
    if end is None:
        raise _Rejected("oscillations")
    if times[end] < rules.duration[0]:
        raise _Rejected("duration")
    if path[: end + 1, 1].max() < rules.predator_variation * path[: end + 1, 1].min():
        raise _Rejected("predator_variation")
    parameters = {name: parameters[name] for name in model.parameters}
    parameters |= {"N0": float(start[0]), "P0": float(start[1])}
    return World(model, parameters, float(times[end]), (rest.prey, rest.predator), rest.eigenvalue, draws)


def _end_of_oscillations(prey: Floats, height: float, oscillations: int) -> int | None:
    """The index of the trough after the last of the required peaks."""
    turns = np.diff(np.sign(np.diff(prey)))
    peaks = 1 + np.flatnonzero((turns < 0) & (prey[1:-1] > height))
    if len(peaks) < oscillations:
        return None
    troughs = 1 + np.flatnonzero(turns > 0)
    later = troughs[troughs > peaks[oscillations - 1]]
    return int(later[0]) if len(later) else None
