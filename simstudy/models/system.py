"""One description of a dynamical system. The kernels of the simulator, the filter and the fits are all made from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simstudy.errors import InputError, suggest
from simstudy.models.formula import ON_ARRAYS, parse
from simstudy.native.lanes import MOST_COVARIATES, MOST_STATES, PARAMETER_ROWS
from simstudy.util.arrays import Floats

TIME = "t"
# Terms that the `parts` kernel reports.
GROWTH, RESPONSE = "_growth", "g"
# A covariate that is 1, except in a feeding trial. There it is 0, and nothing goes on but the eating.
IN_CULTURE = "_in_culture"

# Names with their formulas, in order. It is no dict, since a system is the key to its kernels.
Formulas = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class System:
    """Abundances that change by formulas. Process noise multiplies each of them, and observation error each count.

    The formulas may use the states, the parameters, the covariates, the time t and the terms.
    """

    changes: Formulas
    """Each state with its derivative by time. The prey and the predator come first."""
    parameters: tuple[str, ...]
    terms: Formulas = ()
    """Named parts of the formulas. Each may use those before it."""
    covariates: tuple[str, ...] = ()
    counted: tuple[str, str] = ("N", "P")
    """What an observer takes for the prey and the predator."""
    may_lack_a_species: bool = False
    """Whether its kernels heed the rows that say which species are present. That costs a little time."""

    def __post_init__(self) -> None:
        for kind, count, most in (
            ("states", len(self.changes), MOST_STATES),
            ("covariates", len(self.covariates), MOST_COVARIATES),
            ("parameters", len(self.parameters), PARAMETER_ROWS),
        ):
            if count > most:
                raise InputError(f"the system has {count} {kind}, over the limit of {most}; simplify it")

    @cached_property
    def states(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.changes)

    def allowing_absence(self, allowed: bool = True) -> "System":
        return replace(self, may_lack_a_species=True) if allowed else self

    def allowing_trials(self) -> "System":
        """Of a model's own system, whose terms besides the response are its growth, births and deaths."""

        def paused(formulas: Formulas) -> Formulas:
            return tuple((name, text if name == RESPONSE else f"{IN_CULTURE} * ({text})") for name, text in formulas)

        changes = self.changes[:2] + paused(self.changes[2:])
        covariates = (*self.covariates, IN_CULTURE)
        return replace(self, changes=changes, terms=paused(self.terms), covariates=covariates)

    def vector(self, values: Mapping[str, float]) -> Floats:
        """The parameters, in the order that the kernels take them."""
        for name in self.parameters:
            if name not in values:
                raise InputError(f"unknown name {name}; {suggest(name, values)}")
        return np.array([values[name] for name in self.parameters], dtype=float)

    def counts(self, parameters: Mapping[str, float], path: Floats) -> Floats:
        """From (time, state) to what would be counted without error, as (time, species)."""
        scope = {**parameters, **dict(zip(self.states, path.T, strict=True))}
        return np.column_stack([parse(text).evaluate(scope, ON_ARRAYS) + np.zeros(len(path)) for text in self.counted])
