"""A prey and its predator: one way to build a system, in which the functional response is marked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np

from simstudy.errors import InputError
from simstudy.experiment.columns import SPECIES
from simstudy.models.dynamics import GROWTH, RESPONSE, Dynamics
from simstudy.models.formula import ON_ARRAYS, parse
from simstudy.models.noise_names import NoiseNames
from simstudy.models.system import System, as_formulas
from simstudy.models.terms import Default, is_built_in_range, resolve
from simstudy.models.written import start_of

STATE = ("N", "P")
INITIAL_STATE = ("N0", "P0")
PARTS = ("growth", "response", "reproduction", "mortality")
# Each part is a term of the system. The response comes first, since the others may use it.
_TERMS = {"response": RESPONSE, "growth": GROWTH, "reproduction": "_births", "mortality": "_deaths"}
_PRODUCT = re.compile(r"[a-z]+[NP]+|NP|PN")


def changes_of(hidden: Mapping[str, str]) -> dict[str, str]:
    return {"N": f"{GROWTH} - {RESPONSE} * P", "P": "_births * P - _deaths * P", **hidden}


def terms_of(parts: Mapping[str, str]) -> dict[str, str]:
    return {term: parts[part] for part, term in _TERMS.items()}


@dataclass(frozen=True)
class Model(System):
    """The `System` of a prey and its predator,

        dN/dt = growth - g P
        dP/dt = (reproduction - mortality) P

    where g is the `response`: prey eaten per predator per unit of time. Each part is a formula, or the name
    of a built-in one such as "gompertz". The formulas may use N, P, g, the time t, the covariates of the
    series and the hidden states. Every other name is a parameter.

    `hidden` gives states that nobody counts, each with the formula of its derivative by time. The first value of
    a state S is the parameter S0. `observed` gives a formula for the prey or the predator, if what is read is not
    just N or P. `bounds` and `covariates` are as for any system.

    Raises:
        InputError: If a formula is not plain arithmetic, or has a name whose range cannot be derived.
    """

    name: str
    response: str
    growth: str = "logistic"
    reproduction: str = "proportional"
    mortality: str = "constant"
    bounds: Mapping[str, Sequence[str | float]] = field(default_factory=dict, hash=False)
    title: str = ""
    hidden: Mapping[str, str] = field(default_factory=dict, hash=False)
    covariates: Sequence[str] = ()
    observed: Mapping[str, str] = field(default_factory=dict, hash=False)

    species = SPECIES
    _likely_slips = ("time", "x", "y", *SPECIES)

    def __post_init__(self) -> None:
        self._settle()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases pickled fewer fields, and what they worked out from them has another form now."""
        known: dict[str, Any] = {"hidden": {}, "covariates": (), "observed": {}} | state
        self._set(**{each.name: known[each.name] for each in fields(self)})
        self._spell_out()

    def _read_formulas(self) -> dict[str, Any]:
        """Put formulas in place of names, and return the bounds that come with them."""
        bounds: dict[str, Any] = {}
        for part in PARTS:
            text = getattr(self, part)
            if not isinstance(text, str | Real):
                raise InputError(f"its {part} is {text!r}; give a formula as text")
            term = resolve(part, str(text))
            self._set(**{part: term.formula})
            bounds |= {name: Default(edges) for name, edges in term.bounds.items()}
        if RESPONSE in parse(self.response).names:
            raise InputError(f"{RESPONSE} stands for the response itself; give the parameter another name")
        self._set(hidden=as_formulas("hidden", self.hidden), observed=as_formulas("observed", self.observed))
        for name in set(self.hidden) & set(STATE):
            raise InputError(f"{name} has a meaning already; give the state or covariate another name")
        for name in set(self.observed) - set(SPECIES):
            raise InputError(f"observed: {name} is neither the prey nor the predator; for other readings, use a System")
        for name in {name for text in self.formulas for name in parse(text).names} & set(_TERMS.values()) - {RESPONSE}:
            raise InputError(f"the name {name} has a meaning in fits; give the parameter another")
        self._spell_out()
        return bounds

    def _spell_out(self) -> None:
        terms = terms_of(dict(zip(PARTS, self.formulas, strict=True)))
        self._set(changes=changes_of(self.hidden), steps={}, terms=terms, start_bounds={})

    @cached_property
    def counted(self) -> dict[str, str]:
        return {name: self.observed.get(name, state).strip() for name, state in zip(SPECIES, STATE, strict=True)}

    @cached_property
    def states(self) -> tuple[str, ...]:
        return *STATE, *self.hidden

    @cached_property
    def all_formulas(self) -> tuple[str, ...]:
        return *self.formulas, *self.hidden.values(), *self.observed.values()

    @cached_property
    def noise_names(self) -> NoiseNames:
        return NoiseNames(SPECIES, (*SPECIES, *self.hidden))

    @cached_property
    def mortal(self) -> tuple[bool, ...]:
        """Prey at 0 are absent, even from a chemostat."""
        return tuple(state in STATE for state in self.states)

    def _dynamics(self, parameters: Sequence[str], covariates: Sequence[str]) -> Dynamics:
        """Without prey nothing is eaten, whatever the response says."""
        return replace(super()._dynamics(parameters, covariates), needs=((RESPONSE, "N"),))

    @property
    def system(self) -> Dynamics:
        """Another name for `dynamics`."""
        return self.dynamics

    @property
    def _must_be_used(self) -> Sequence[str]:
        return *self.hidden, *self.covariates

    def _signed(self, dynamics: Dynamics, names: Sequence[str]) -> set[str]:
        """Each part has its sign already."""
        return set()

    def _mending(self, name: str) -> str:
        return (
            f"write a product with *, as in {' * '.join(name)}, or give it bounds" if _PRODUCT.fullmatch(name) else ""
        )

    @property
    def _what_is_known(self) -> str:
        return "the species are N and P"

    @cached_property
    def _given_bounds(self) -> dict[str, Any]:
        return {name: edges for name, edges in self.bounds.items() if tuple(edges) != self.usual_bounds.get(name)}

    @cached_property
    def walls(self) -> set[str]:
        """The parameters whose bounds are the user's. A `definition` spells out the defaults too, as text."""
        given = {name for name, edges in self.bounds.items() if not isinstance(edges, Default)}
        given -= {name for name in given if is_built_in_range(name, self.bounds[name])}
        return given and given & set(self._given_bounds)

    @property
    def definition(self) -> dict[str, Any]:
        """All that it takes to make the model again, with its name."""
        bounds = {name: list(edges) for name, edges in self.bounds.items()}
        further = {"hidden": dict(self.hidden), "covariates": list(self.covariates), "observed": dict(self.observed)}
        parts = {"title": self.title, **dict(zip(PARTS, self.formulas, strict=True)), "bounds": bounds}
        return parts | {key: value for key, value in further.items() if value}

    @property
    def equations(self) -> list[str]:
        predator = f"({self.mortality})" if set("+-") & set(self.mortality) else self.mortality
        return [
            f"dN/dt = {self.growth} - g * P",
            f"dP/dt = ({self.reproduction} - {predator}) * P",
            *(f"d{state}/dt = {change}" for state, change in self.hidden.items()),
            *(f"{name} = {text}" for name, text in self.observed.items()),
            f"g = {self.response}",
        ]

    def edited(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def _for_other_species(self, species: Sequence[str]) -> System:
        """Data of the prey alone, say, or with a hidden state counted too."""
        bounds = {name: self.bounds[name] for name in self.walls}
        formulas: dict[str, Any] = {"terms": self.terms, "observed": self.counted, "covariates": self.covariates}
        return System(self.name, self.changes, **formulas, bounds=bounds, title=self.title, species=species)

    def without_species(self, absent: Sequence[str]) -> Self:
        """Controls alone say nothing of the response."""
        return self.without("response", "reproduction", "growth" if "prey" in absent else "mortality")

    def without(self, *parts: str) -> Self:
        """The model with these parts at 0, for fits that see only the others."""
        formulas = {part: "0" if part in parts else getattr(self, part) for part in PARTS}
        names = {name for text in (*formulas.values(), *self.observed.values()) for name in parse(text).names}
        for _ in self.hidden:  # one may be needed only through another
            names |= {name for state in names & set(self.hidden) for name in parse(self.hidden[state]).names}
        hidden = {state: change for state, change in self.hidden.items() if state in names}
        bounds = {name: edges for name, edges in self.bounds.items() if name in (*names, *map(start_of, hidden))}
        covariates = [name for name in self.covariates if name in names]
        return self.edited(**formulas, bounds=bounds, hidden=hidden, covariates=covariates)

    def evaluate(self, part: str, parameters: Mapping[str, Any], prey: Any, predator: Any) -> Any:
        """One part's value, for numbers or arrays. It is not for inner loops."""
        scope = {**parameters, **dict(zip(STATE, (prey, predator), strict=True))}
        if RESPONSE in (formula := parse(getattr(self, part))).names:
            scope[RESPONSE] = self.evaluate("response", parameters, prey, predator)
        return formula.evaluate(scope, ON_ARRAYS)

    def per_capita(self, parameters: Mapping[str, float], prey: Any, predator: Any) -> tuple[Any, Any]:
        """Both species' rates of change per individual, for numbers or arrays. It is not for inner loops."""
        growth, eaten, reproduction, mortality = (self.evaluate(part, parameters, prey, predator) for part in PARTS)
        return (growth - eaten * predator) / prey, reproduction - mortality

    @property
    def saturates(self) -> bool:
        """Whether the response levels off as the prey grows."""
        ones = dict.fromkeys(self._names, np.float64(1))
        lower, higher = (self.evaluate("response", ones, np.float64(prey), np.float64(2)) for prey in (1e8, 1e12))
        return bool(higher < 1.01 * lower)

    @property
    def is_predator_dependent(self) -> bool:
        return "P" in parse(self.response).names

    @property
    def formulas(self) -> tuple[str, str, str, str]:
        return self.growth, self.response, self.reproduction, self.mortality
