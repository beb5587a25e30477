"""What follows from a system's formulas as they are written: its states, its parameters and their names."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from simstudy.errors import InputError
from simstudy.models.dynamics import TIME, Dynamics
from simstudy.models.formula import names_behind, parse
from simstudy.models.noise_names import DISPERSION, SPREAD, NoiseNames, spread_of
from simstudy.util import wording

_SPARE = "_spare"


def start_of(state: str) -> str:
    """The name of the parameter that is a state's first value."""
    return f"{state}0"


class Written:
    """`System` fills these in, and checks them."""

    name: str
    title: str
    changes: Mapping[str, str]
    steps: Mapping[str, str]
    terms: Mapping[str, str]
    observed: Mapping[str, str]
    bounds: Mapping[str, Sequence[str | float]]
    """Of every parameter."""
    start_bounds: Mapping[str, Sequence[Any]]
    """Those that were given for the first values of species."""
    covariates: Sequence[str]
    species: tuple[str, ...]

    @property
    def _laws(self) -> Mapping[str, str]:
        return self.steps or self.changes

    def _states_in(self, text: str) -> list[str]:
        return [name for name in names_behind(text, self.terms) if name in self._laws]

    def _every_species(self) -> list[str]:
        names = {name: self._states_in(text) for name, text in self.observed.items()}
        is_read = {state for states in names.values() for state in states}
        names |= {state: [state] for state in self._laws if state not in (*is_read, *names)}
        return sorted(names, key=lambda name: min(map(list(self._laws).index, names[name]), default=0))

    @cached_property
    def counted(self) -> dict[str, str]:
        """Each species with the state or the formula that is read as it."""
        return {name: self.observed.get(name, name).strip() for name in self.species}

    @cached_property
    def states(self) -> tuple[str, ...]:
        """First one for each species, whose start its first reading settles; and then the hidden ones.

        A reading that finds all its states taken, such as a second measure of one, gets an idle spare state.
        """
        own: dict[str, str] = {}
        choices = {name: self._states_in(text) for name, text in self.counted.items()}
        for name in sorted(choices, key=lambda name: (self.counted[name] not in self._laws, len(choices[name]))):
            if not choices[name]:
                raise InputError(f"the reading {name} = {self.counted[name]} has no state in it; use one of them")
            own[name] = next((state for state in choices[name] if state not in own.values()), f"{_SPARE}{len(own)}_")
        return tuple(dict.fromkeys((*(own[name] for name in self.species), *self._laws)))

    @property
    def hidden_states(self) -> tuple[str, ...]:
        return self.states[len(self.species) :]

    @property
    def is_map(self) -> bool:
        return bool(self.steps)

    @cached_property
    def all_formulas(self) -> tuple[str, ...]:
        """Less those that only serve readings which it does not have."""
        texts = (*self._laws.values(), *self.counted.values())
        used = {name for text in texts for name in names_behind(text, self.terms)}
        return (
            *self._laws.values(),
            *(text for name, text in self.terms.items() if name in used),
            *texts[len(self._laws) :],
        )

    @cached_property
    def _names(self) -> tuple[str, ...]:
        """All that the formulas use, in order of appearance."""
        return tuple(dict.fromkeys(name for text in self.all_formulas for name in parse(text).names))

    @property
    def _free_names(self) -> list[str]:
        return [name for name in self._names if name not in (*self.states, *self.terms, *self.inputs)]

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """Their names, in order of appearance, and then the first values of the hidden states."""
        return tuple(dict.fromkeys((*self._free_names, *map(start_of, self.hidden_states))))

    @cached_property
    def starts(self) -> tuple[str, ...]:
        """The names of the species' first values."""
        return tuple(map(start_of, self.states[: len(self.species)]))

    @cached_property
    def noise_names(self) -> NoiseNames:
        read_as = {text: name for name, text in reversed(self.counted.items())}
        return NoiseNames(self.species, tuple(read_as.get(state, state) for state in self.states))

    @cached_property
    def scatter(self) -> tuple[str, ...]:
        """The names of all that a likelihood may fit besides the rates and the starts."""
        names = (*self.noise_names.all, DISPERSION, SPREAD, *map(spread_of, self.rate_parameters))
        return tuple(name for name in names if name not in self.parameters)

    def is_spread(self, name: str) -> bool:
        return name in self.scatter and name.startswith(SPREAD)

    def has(self, name: str) -> bool:
        """Whether a fit of it may have a parameter of this name, besides the first values."""
        return name in self.parameters or name in self.scatter

    @cached_property
    def rate_parameters(self) -> tuple[str, ...]:
        """Those that are no first values."""
        starts = set(map(start_of, self.states))
        return tuple(name for name in self.parameters if name not in starts)

    @property
    def uses_time(self) -> bool:
        """With bounds of its own, t is a parameter."""
        return TIME in self._names and TIME not in self.bounds

    @property
    def inputs(self) -> tuple[str, ...]:
        """The covariates, and the time if the formulas use it."""
        return *self.covariates, *[TIME] * self.uses_time

    @property
    def is_plain(self) -> bool:
        """Whether its rates depend on nothing but the species, which are read as they are."""
        return not (self.hidden_states or self.inputs or self.dynamics.behind_formulas)

    def require_plain(self, user: str, remedy: str) -> None:
        if not self.is_plain:
            formulas = (self.counted[self.species[index]] for index in self.dynamics.behind_formulas)
            names = wording.listing((*self.inputs, *self.hidden_states, *formulas))
            own = wording.listing(self.states[: len(self.species)])
            raise InputError(f"{user} cannot use the {names} of {self.name}, only {own}; {remedy}")

    @cached_property
    def dynamics(self) -> Dynamics:
        """All that its kernels are made from."""
        return self._dynamics(self.parameters, self.covariates)

    def _dynamics(self, parameters: Sequence[str], covariates: Sequence[str]) -> Dynamics:
        changes = tuple((state, self._laws.get(state, state if self.is_map else "0")) for state in self.states)
        terms = tuple((name, text) for name, text in self.terms.items() if text in self.all_formulas)
        counted = tuple(self.counted.values())
        return Dynamics(changes, tuple(parameters), terms, tuple(covariates), counted, is_map=self.is_map)
