"""A system as its kernels need it: only the formulas, in a fixed order. Every kernel is made from one of these."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.errors import InputError, suggest
from simstudy.models.absence import Absence
from simstudy.models.formula import ON_ARRAYS, names_behind, parse, tree_of
from simstudy.native.lanes import MOST_COVARIATES, MOST_STATES, PARAMETER_ROWS
from simstudy.util.arrays import Floats

TIME = "t"
# Terms of a `Model`, which the `parts` kernel reports.
GROWTH, RESPONSE = "_growth", "g"
# A covariate that is 1, except in a feeding trial. There it is 0, and nothing goes on but the eating.
IN_CULTURE = "_in_culture"
_TRIES = 20

# Names with their formulas, in order. It is no dict, since these are the key to their kernels.
Formulas = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Dynamics:
    """Abundances that change by formulas. Process noise multiplies each of them.

    The formulas may use the states, the parameters, the covariates, the time t and the terms. The first states are the
    *species*, one for each reading. A species may be absent, be manipulated and die out. The other states are hidden.
    """

    changes: Formulas
    """Each state with its derivative by time or, in a map, with its next value."""
    parameters: tuple[str, ...]
    terms: Formulas = ()
    """Named parts of the formulas. Each may use those before it."""
    covariates: tuple[str, ...] = ()
    counted: tuple[str, ...] = ("N", "P")
    """What an observer takes for each species: mostly its state, and otherwise a formula."""
    may_lack_a_species: bool = False
    """Whether its kernels heed the rows that say which species are present. That costs a little time."""
    is_map: bool = False
    needs: Formulas = ()
    """See `Absence`."""
    individuals: tuple[int, ...] = ()
    """For a filter: the states whose births and deaths are chance events."""
    random: tuple[str, ...] = ()
    """For a filter: the parameters that each jar has its own factor on. Those are further states, and stand still."""
    steady: tuple[str, ...] = ()
    """The covariates that stay the same within each jar, so that a kernel can work out their effects once."""

    def __post_init__(self) -> None:
        for kind, count, most, remedy in (
            ("states", len(self.changes), MOST_STATES, "add like species up, or leave some out"),
            ("covariates", len(self.covariates), MOST_COVARIATES, "simplify it"),
            ("parameters", len(self.parameters), PARAMETER_ROWS, "write numbers for those that are known"),
        ):
            if count > most:
                raise InputError(f"the system has {count} {kind}, over the limit of {most}; {remedy}")

    @cached_property
    def states(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.changes)

    @property
    def species(self) -> int:
        """How many there are."""
        return len(self.counted)

    @cached_property
    def behind_formulas(self) -> tuple[int, ...]:
        """The species whose readings are not just their states."""
        return tuple(index for index, text in enumerate(self.counted) if text != self.states[index])

    @cached_property
    def absence(self) -> Absence:
        return Absence(dict(self.terms), dict(self.needs))

    @cached_property
    def fed(self) -> tuple[int, ...]:
        """The states that can rise from 0, as a nutrient does that flows in, or a stage that another gives birth to."""
        return tuple(index for index in range(len(self.states)) if (self._change_at_zero(index) > 1e-12).any())

    def _change_at_zero(self, index: int) -> Floats:
        state, text = self.changes[index]
        if self.absence.is_gone(tree_of(text), state):
            return np.zeros(1)
        return np.asarray(self.evaluate(text, self._some_values | {state: np.full(_TRIES, 1e-150)}))

    def limits_itself(self, state: str) -> bool:
        """Whether its growth per head can fall as it becomes more abundant, while all else stays as it is."""
        text, values = dict(self.changes)[state], self._some_values
        before, after = (
            self.evaluate(text, values | {state: values[state] * by}) / (values[state] * by) for by in (1, 2)
        )
        return bool((after < before - 1e-9).any())

    @property
    def has_interaction(self) -> bool:
        """Whether any state's change depends on another state."""
        used = ((state, names_behind(text, dict(self.terms))) for state, text in self.changes)
        return any(set(names) & set(self.states) - {state} for state, names in used)

    @cached_property
    def _some_values(self) -> dict[str, Floats]:
        rng = np.random.default_rng(0)
        return {
            name: rng.uniform(0.2, 0.9, _TRIES) for name in (TIME, *self.states, *self.parameters, *self.covariates)
        }

    def allowing_absence(self, allowed: bool = True) -> "Dynamics":
        return replace(self, may_lack_a_species=True) if allowed else self

    def allowing_trials(self) -> "Dynamics":
        """Of a `Model`, whose terms besides the response are its growth, births and deaths."""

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

    def evaluate(self, text: str, values: Mapping[str, Any]) -> Any:
        """A formula that may use the terms, for numbers or arrays. It is not for inner loops."""
        scope = dict(values)
        used = names_behind(text, dict(self.terms))
        with np.errstate(all="ignore"):
            for name, term in self.terms:
                if name in used:
                    scope[name] = parse(term).evaluate(scope, ON_ARRAYS)
            return parse(text).evaluate(scope, ON_ARRAYS)

    def changes_at(self, values: Mapping[str, Any], states: Floats) -> Floats:
        """The derivatives by time, or a map's next values. The last axis is by state; `values` has any others."""
        return self._for_each([text for _, text in self.changes], values, states)

    def counts(self, values: Mapping[str, Any], states: Floats) -> Floats:
        """What would be counted without error. The last axis is by state, and that of the result by species."""
        return self._for_each(self.counted, values, states)

    def _for_each(self, texts: Any, values: Mapping[str, Any], states: Floats) -> Floats:
        scope = {**values, **dict(zip(self.states, np.moveaxis(states, -1, 0), strict=False))}
        results = (self.evaluate(text, scope) for text in texts)
        return np.stack(np.broadcast_arrays(*results, states[..., 0])[:-1], axis=-1)
