"""The model: named states, how they change, and what is read of them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from graphlib import CycleError, TopologicalSorter
from numbers import Real
from typing import Any, Self

import numpy as np

from simstudy.errors import InputError, suggest
from simstudy.models import misspellings
from simstudy.models.dynamics import TIME, Dynamics
from simstudy.models.formula import FUNCTIONS, names_behind, parse
from simstudy.models.terms import Default
from simstudy.models.units import RATE_SCALE, derive_bounds, input_scales, signed_parameters, species_scales
from simstudy.models.written import Written, start_of
from simstudy.util import wording
from simstudy.util.arrays import Floats

# Without a series, the first species and the others are taken to be so many, and to change at a rate of 1.
_NOMINAL_FIRST, _NOMINAL_OTHERS = 100.0, 30.0
# Without bounds of their own, these are more likely covariates than parameters.
_CONDITIONS = ("temp", "temperature", "light", "ph", "salinity", "rain", "rainfall", "snow", "humidity", "season")
KEYS = ("title", "changes", "steps", "terms", "observed", "bounds", "covariates")


class System(Written):
    """One to eight states, such as the species of a food chain, that change in continuous time or by steps.

    A formula may use the states, the terms, the time t and the covariates of the series. Every other name is a
    parameter. A reading is matched by its name to a formula in `observed`, or else to a state. A state without a
    reading is hidden. The first value of a state `algae` is the parameter `algae0`.

    Args:
        name: What results call it.
        changes: Each state with its derivative by time.
        steps: In place of `changes`, each state with its value one unit of time later.
        terms: Named parts of the formulas, in any order.
        observed: Readings that are formulas of the states, such as the sum of two.
        bounds: The limits of a parameter in a fit, as two numbers or formulas in the series' scales. Without them,
            the search begins in a range that follows from the formulas, and may leave it. A parameter whose range
            starts at 0 or below is searched on a linear scale, and any other on a log scale.
        covariates: Needed only where the formulas make no sense without knowing them.
        title: A few words for reports.
        species: The names of the readings. A fit takes them from its data. Until then they are those in `observed`,
            and every state that is in none of those.

    Raises:
        InputError: If a formula is not plain arithmetic, or has a name whose range cannot be derived.
    """

    _likely_slips: tuple[str, ...] = ("time",)

    def __init__(
        self,
        name: str,
        changes: Mapping[str, str] | None = None,
        *,
        steps: Mapping[str, str] | None = None,
        terms: Mapping[str, str] | None = None,
        observed: Mapping[str, str] | None = None,
        bounds: Mapping[str, Sequence[str | float]] | None = None,
        covariates: Sequence[str] = (),
        title: str = "",
        species: Sequence[str] | None = None,
    ) -> None:
        vars(self).update(name=name, changes=changes, steps=steps, terms=terms, observed=observed)
        vars(self).update(bounds=bounds or {}, covariates=covariates, title=title, species=species)
        self._settle()

    def _settle(self) -> None:
        """Check all that was given, and fill in what was not."""
        if not (isinstance(self.name, str) and self.name):
            raise InputError(f"a model's name is {self.name!r}; give some text")
        is_one = isinstance(self.covariates, str) or not isinstance(self.covariates, Iterable)
        self._set(title=str(self.title or ""), covariates=(self.covariates,) if is_one else tuple(self.covariates))
        try:
            if not isinstance(self.bounds, Mapping):
                raise InputError("bounds must go by name; give them as in c: [0.001, 10]")
            inherited = self._read_formulas()
            self._check_names()
            self._presume_covariate(inherited)
            self._check_parameters()
            self._set(bounds=self._all_bounds(inherited))
            self._check_bounds()
        except InputError as error:
            raise InputError(f"model {self.name}: {error}") from None

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a system cannot be changed; make another by system.edited({name}=...)")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash((self.name, self.dynamics))

    def __repr__(self) -> str:
        return f"System({self.name!r}, {', '.join(f'{key}={value!r}' for key, value in self.definition.items())})"

    @property
    def _identity(self) -> tuple[Any, ...]:
        return self.name, self.species, self.definition

    # What is given.

    def _read_formulas(self) -> dict[str, Any]:
        """Returns any bounds that come with them."""
        self._set(**{key: as_formulas(key, getattr(self, key)) for key in ("changes", "steps", "terms", "observed")})
        if bool(self.changes) == bool(self.steps):
            raise InputError(
                'it needs either changes, as in {"N": "r*N*(1 - N/K)"}, or steps, as in {"N": "r*N*exp(-N/K)"}'
            )
        self._set(terms=_in_order_of_use(self.terms))
        self._set(species=tuple(self.species or self._every_species()))
        for name in self.species:
            if name not in (*self.observed, *self._laws):
                raise InputError(
                    f"the reading {name} matches no state; "
                    f"{suggest(name, dict.fromkeys((*self._laws, *self.observed)))}. "
                    f"Rename the reading, or say what it measures, as in observed: {{{name}: {next(iter(self._laws))}}}"
                )
        starts = set(map(start_of, self.states[: len(self.species)]))
        self._set(start_bounds={name: edges for name, edges in self.bounds.items() if name in starts})
        self._set(bounds={name: edges for name, edges in self.bounds.items() if name not in starts})
        return {}

    # The checks.

    def _check_names(self) -> None:
        own = [*self._laws, *self.terms, *self.covariates]
        for name in own:
            if not (isinstance(name, str) and name.isidentifier()):
                raise InputError(f"{name!r} cannot stand in a formula; use letters, digits and _, with a letter first")
            if name in (TIME, *FUNCTIONS) or own.count(name) > 1:
                raise InputError(f"{name} has a meaning already; give the state, term or covariate another name")
        texts = (*self._laws.values(), *self.terms.values(), *self.observed.values())
        used = {name for text in texts for name in parse(text).names}
        for name in self._must_be_used:
            if name not in used:
                meant = next((each for each in sorted(used - set(own)) if misspellings.meant_by(each, [name])), "")
                remedy = f"is {meant} a slip for it?" if meant else "use it, or take it out"
                raise InputError(f"no formula uses {name}; {remedy}")

    @property
    def _must_be_used(self) -> Sequence[str]:
        return *self.terms, *self.covariates

    def _presume_covariate(self, inherited: Mapping[str, Any]) -> None:
        """In exp(q * temp), only the product has units. The name that is a word is then taken for a covariate."""
        names = [name for name in self._free_names if name not in self.bounds and name not in inherited]
        if not any(len(name) > 2 for name in names):
            return
        derived = self._derived_bounds(self.covariates)
        if set(names) <= set(derived):
            return
        words = [name for name in names if len(name) > 2 and name not in derived and name not in self._likely_slips]
        words = [name for name in names if name.lower() in _CONDITIONS] or words * (len(words) == 1)
        covariates = (*self.covariates, *(name for name in words if not self._mending(name)))
        if set(names) - set(covariates) <= set(self._derived_bounds(covariates)):
            self._set(covariates=covariates)

    def _derived_bounds(self, covariates: Sequence[str]) -> dict[str, tuple[str, str]]:
        """Of the parameters, and of the first values of states that are not read as they are."""
        inputs = [*covariates, *[TIME] * self.uses_time]
        names = [name for name in self._free_names if name not in inputs]
        dynamics = self._dynamics((), ())
        derived = derive_bounds(dynamics, names, inputs, self._signed(dynamics, names))
        return {start_of(name) if name in self.states else name: edges for name, edges in derived.items()}

    def _signed(self, dynamics: Dynamics, names: Sequence[str]) -> set[str]:
        return signed_parameters(dynamics, names)

    def _mending(self, name: str) -> str:
        """What to write in place of a name that looks like a slip; empty if it does not."""
        if meant := misspellings.meant_by(name, (*self._laws, *self.terms)):
            return f"did you mean {meant}? If it is a parameter, give it bounds"
        factors = misspellings.factors_of(name, self._free_names, self._laws)
        return f"write a product with *, as in {' * '.join(factors)}, or give it bounds" if factors else ""

    def _check_parameters(self) -> None:
        if not self.parameters:
            raise InputError("it has 0 parameters; write a name in place of a number that is to be fitted")
        # Bounds are formulas in the scales and the exponents, and could not tell two of one name apart.
        powers = {name for text in self.all_formulas for names in parse(text).exponents for name in names}
        scales = set(self.nominal_scales) - ({RATE_SCALE} if self.is_map else set())
        for name in self.parameters:
            if name in self.starts:
                raise InputError(f"the name {name} has a meaning in fits, as a first value; give the parameter another")
            if name in (*self.noise_names.of("sigma", "cv"), *self.terms, *powers.intersection(scales)):
                raise InputError(f"the name {name} has a meaning in fits; give the parameter another")
        dynamics = self.dynamics
        try:
            values = dict.fromkeys(self._names, np.float64(0.7))
            if np.iscomplexobj(dynamics.changes_at(values, np.arange(len(self.states), dtype=float) + 2)):
                raise ArithmeticError("a root of a negative number")
        except ArithmeticError as error:
            raise InputError(f"its formulas cannot be computed ({error}); check their numbers") from None

    def _all_bounds(self, inherited: dict[str, Any]) -> dict[str, Any]:
        of_other_readings = {name for text in self.observed.values() for name in names_behind(text, self.terms)}
        for name in self.bounds:
            if name not in self.parameters and (name in (*self.states, *self.terms) or name not in of_other_readings):
                raise InputError(f"there is no parameter {name!r} to bound; {suggest(name, self.parameters)}")
        bounds = inherited | dict(self.bounds)
        for name in self._free_names:
            if name not in bounds and self._mending(name):
                raise InputError(f"unknown name {name}; {self._mending(name)}")
        if not set(self.parameters) <= set(bounds):
            derived = self._derived_bounds(self.covariates)
            bounds = {name: Default(each) for name, each in derived.items() if name not in self._likely_slips} | bounds
        if unknown := [name for name in self.parameters if name not in bounds]:
            raise InputError(
                f"unknown name {' or '.join(unknown)}: {self._what_is_known}, and no range as a parameter follows "
                f"from the formulas. Mend the name, or give bounds, as in {unknown[-1]}: [0.01, 100], "
                "or list it under covariates"
            )
        return {
            name: tuple(bounds[name]) if isinstance(bounds[name], list) else bounds[name] for name in self.parameters
        }

    @property
    def _what_is_known(self) -> str:
        return f"the {'states are' if len(self._laws) > 1 else 'state is'} {wording.listing(self._laws)}"

    def _check_bounds(self) -> None:
        scales = self.nominal_scales | {scale: 1.0 for name in self.inputs for scale in input_scales(name)}
        for name, edges in {**self.bounds, **self.start_bounds}.items():
            try:
                low, high = self.range_of(name, dict.fromkeys(self.parameters, 0.0) | scales)
                usable = not isinstance(edges, str) and -math.inf < low <= high < math.inf
            except InputError as error:
                raise InputError(f"the bounds of {name}: {error}") from None
            except (TypeError, ValueError, ArithmeticError):
                usable = False
            if not usable or (name in map(start_of, self.states) and low < 0):
                raise InputError(f"the bounds of {name} are {edges!r}; give [low, high] with low <= high")

    # Ranges.

    @property
    def nominal_state(self) -> tuple[float, ...]:
        """Of the species, where there is no series to say how many there are."""
        return _NOMINAL_FIRST, *[_NOMINAL_OTHERS] * (len(self.species) - 1)

    @property
    def nominal_scales(self) -> dict[str, float]:
        return self.scales(1.0, self.nominal_state, [3 * level for level in self.nominal_state])

    def scales(self, steepest: float, means: Sequence[float], highest: Sequence[float]) -> dict[str, float]:
        """The names that bounds may use, so that a change of units changes no fit.

        k is a series' steepest change per head, N_mean the geometric mean of a species N, and N_max its highest value.
        """
        scales = {RATE_SCALE: steepest}
        for state, *sizes in zip(self.states, means, highest, strict=False):
            scales |= zip(species_scales(state), sizes, strict=True)
        return scales

    def range_of(self, parameter: str, scales: Mapping[str, float]) -> tuple[float, float]:
        """A species' first value has one if it was given bounds, or if it is read through a formula."""
        low, high = self.bounds.get(parameter) or self.start_bounds.get(parameter) or self.usual_bounds[parameter]
        return parse(str(low)).evaluate(scales), parse(str(high)).evaluate(scales)

    @cached_property
    def usual_bounds(self) -> dict[str, tuple[str, str]]:
        return self._derived_bounds(self.covariates)

    @cached_property
    def _given_bounds(self) -> dict[str, Any]:
        given = {name: edges for name, edges in self.bounds.items() if not isinstance(edges, Default)}
        return given | dict(self.start_bounds)

    @cached_property
    def walls(self) -> set[str]:
        """The parameters whose bounds are the user's."""
        return set(self._given_bounds)

    @cached_property
    def likely_covariates(self) -> list[str]:
        """Parameters without bounds of their own that are named as conditions are, or centred as in (x - 20)."""
        centred = re.findall(r"\(\s*(\w+)\s*-\s*(\d+\.?\d*)\s*\)", " ".join(self.all_formulas))
        names = {name for name, centre in centred if float(centre) > 2}
        likely = [name for name in self.parameters if name in names or name.lower() in _CONDITIONS]
        return [name for name in likely if name not in self._given_bounds]

    # Other forms of it.

    @property
    def definition(self) -> dict[str, Any]:
        """All that it takes to make it again, with its name."""
        given = {key: getattr(self, key) for key in KEYS} | {"covariates": list(self.covariates)}
        given["bounds"] = {name: list(edges) for name, edges in self._given_bounds.items()}
        return {key: dict(value) if isinstance(value, Mapping) else value for key, value in given.items() if value}

    @property
    def equations(self) -> list[str]:
        laws = [
            f"{state}_next = {text}" if self.is_map else f"d{state}/dt = {text}" for state, text in self._laws.items()
        ]
        readings = {name: text for name, text in self.counted.items() if name != text and name.isidentifier()}
        return [*laws, *(f"{name} = {text}" for name, text in (*self.dynamics.terms, *readings.items()))]

    def edited(self, **changes: Any) -> Self:
        """Another system, with these arguments in place of its own."""
        return type(self)(**{"name": self.name, "species": self.species, **self.definition, **changes})

    def reading(self, species: Sequence[str]) -> "System":
        """The system for data with these species."""
        return self if tuple(species) == self.species else _reading(self, tuple(species))

    def _for_other_species(self, species: Sequence[str]) -> "System":
        return self.edited(species=species)

    def knowing(self, covariates: Iterable[str]) -> Self:
        """The model for data with these covariates. A parameter without bounds of its own may be one of them."""
        found = [name for name in covariates if name in self.parameters and name not in self._given_bounds]
        return self.edited(bounds=self._given_bounds, covariates=(*self.covariates, *found)) if found else self

    def without_species(self, absent: Sequence[str]) -> Self:
        """Less all that only these would show."""
        states = [self.states[self.species.index(name)] for name in absent]
        absence = self.dynamics.absence
        laws = {state: absence.without(text, states) for state, text in self._laws.items()}
        laws |= {state: state if self.is_map else "0" for state in states if state in laws}
        terms = {name: absence.without(text, states) for name, text in self.terms.items()}
        used = {name for text in (*laws.values(), *self.observed.values()) for name in names_behind(text, terms)}
        used |= set(map(start_of, self.states))
        return self.edited(
            **{"steps" if self.is_map else "changes": laws},
            terms={name: text for name, text in terms.items() if name in used},
            bounds={name: edges for name, edges in self._given_bounds.items() if name in used},
            covariates=[name for name in self.covariates if name in used],
        )

    # Values.

    def at_start(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters, with the hidden states at their first values, and 0 for any input that they lack."""
        starts = {state: parameters[start_of(state)] for state in self.hidden_states}
        return dict.fromkeys(self.inputs, np.float64(0)) | starts | dict(parameters)

    def vector(self, parameters: Mapping[str, float]) -> Floats:
        """Named values in the order that the kernels take them."""
        return self.dynamics.vector(parameters)

    @property
    def spare_starts(self) -> dict[str, float]:
        """Those of the spare states, which nobody gives and nothing fits."""
        return {start_of(state): 1.0 for state in self.states if state not in self._laws}

    @cached_property
    def mortal(self) -> tuple[bool, ...]:
        """For each state, whether it is gone for good at 0."""
        return tuple(index < len(self.species) and index not in self.dynamics.fed for index in range(len(self.states)))

    def check_times(self, times: Floats, first: float, what: str) -> None:
        """A map has values only a whole number of steps after a jar's first sample."""
        offsets = np.asarray(times, dtype=float) - first
        for time in np.asarray(times)[np.abs(offsets - offsets.round()) > 1e-5][:1] if self.is_map else ():
            raise InputError(
                f"{self.name} is a map, which takes one step in a unit of time, and {what} at time {time:g} lies "
                f"between its steps from {first:g}; count the time in generations, or write the model with changes"
            )


@lru_cache(maxsize=256)
def _reading(system: System, species: tuple[str, ...]) -> System:
    return system._for_other_species(species)


def as_formulas(key: str, given: Any) -> dict[str, str]:
    if not isinstance(given or {}, Mapping):
        raise InputError(f"{key} must go by name; give formulas as in S: D * (S_in - S)")
    for name, text in (given or {}).items():
        if not (isinstance(name, str) and isinstance(text, str | Real)):
            raise InputError(f"{key}: {name!r} is {text!r}; give a name and a formula, both as text")
    return {name: parse(str(text)).text for name, text in (given or {}).items()}


def _in_order_of_use(terms: Mapping[str, str]) -> dict[str, str]:
    order = TopologicalSorter(
        {name: [each for each in parse(text).names if each in terms] for name, text in terms.items()}
    )
    try:
        return {name: terms[name] for name in order.static_order()}
    except CycleError as error:
        raise InputError(f"the term {error.args[1][0]} is defined through itself; write it out in states") from None
