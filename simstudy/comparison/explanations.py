"""Other explanations: complications that are added to a model and fitted with it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.guide import Guide
from simstudy.models.dynamics import RESPONSE, TIME
from simstudy.models.formula import parse
from simstudy.models.model import PARTS, Model
from simstudy.models.system import System
from simstudy.models.written import start_of
from simstudy.simulation.complications import (
    ANY_SPECIES,
    HIDDEN,
    OF_A_MODEL,
    Complication,
    built_in_explanations,
    names_in,
    usual_level,
)

# In a fit these come from the data. As covariates they need no new kernel for each series.
_OF_THE_CLOCK = {TIME: "_elapsed", "T": "_duration"}
_USUAL, _FIRST = "_usual_{}", "_first_{}"
_NEXT_TO_NONE = 1e-6
# What a score is charged for each parameter. The first is AIC's. An explanation with a course of its own in time can
# pass for process noise, and so gains far more by chance.
AS_IN_AIC, _CHARGE_WITH_A_COURSE = 2.0, 6.0


@dataclass(frozen=True)
class Explanation:
    name: str
    complication: Complication = field(hash=False)

    @property
    def label(self) -> str:
        """As it reads after "holling2 with"."""
        return self.complication.label or self.name.replace("_", " ")

    @property
    def remedy(self) -> str:
        return self.complication.remedy

    @property
    def charge(self) -> float:
        """For each of its parameters."""
        if self.complication.charge is not None:
            return self.complication.charge
        return _CHARGE_WITH_A_COURSE if self.follows_the_clock or HIDDEN in self.complication.names_used else AS_IN_AIC

    @property
    def follows_the_clock(self) -> bool:
        return TIME in self.complication.names_used

    def applies_to(self, model: System) -> bool:
        return not self.complication.obstacle_in(model)

    def added_to(self, model: System) -> System:
        """It is to be fitted to data that have been through `with_their_scales`."""
        try:
            return _added(self, model)
        except InputError as error:
            raise InputError(f"explanations: {self.name}: {error}") from None

    def suited_variants(self, models: Iterable[System]) -> Iterator[System]:
        """A user's explanation that does not suit a model is an InputError. A built-in one just has no fit then."""
        built_in = [form for each in built_in_explanations().values() for form in (each, each.any_system)]
        for model in filter(self.applies_to, models):
            with suppress(*[InputError] * (self.complication in built_in)):
                yield self.added_to(model)

    def fitted_names(self, model: System) -> dict[str, str]:
        """Its parameters that are fitted, each with what it is called beside those of the model."""
        added = self.complication.for_system(model)
        return {name: _own_names(added, model)[name] for name, size in added.parameters.items() if size.bounds}


@lru_cache(maxsize=256)  # making a model takes as long as a quick fit of it
def _added(explanation: Explanation, model: System) -> System:
    added = explanation.complication.for_system(model)
    _check_names(added, model)
    names = _own_names(added, model) | _OF_THE_CLOCK | _by_state(model, _USUAL, usual_level)
    own = names[HIDDEN]
    has_hidden = HIDDEN in added.names_used
    bounds: dict[str, Any] = {names[name]: size.bounds for name, size in added.parameters.items() if size.bounds}
    if has_hidden and _start_formula(added):  # it is then measured in units of its start, whatever the parameters are
        added = _in_units_of_its_start(added, model)
    if has_hidden and start_of(own) not in bounds:
        bounds[start_of(own)] = (added.hidden_start, added.hidden_start)
    edits = added.edits(model, names, has_hidden)
    used = {*names_in(edits), *map(start_of, (*model.states, *[own] * has_hidden))}
    from_data = (*_OF_THE_CLOCK.values(), *_by_state(model, _USUAL).values(), *_by_state(model, _FIRST).values())
    # The model keeps its ranges, which would otherwise be derived anew.
    bounds = {**model.bounds, **model.start_bounds, **bounds}
    return model.edited(
        name=f"{model.name} with {explanation.label}",
        title="",
        **edits,
        bounds={name: edges for name, edges in bounds.items() if name in used},
        covariates=[name for name in (*model.covariates, *from_data) if name in used],
    )


def _by_state(model: System, pattern: str, key: Any = str) -> dict[str, str]:
    """The names of covariates that come from the readings of each species."""
    return {key(model.states[species]): pattern.format(species) for species in range(len(model.species))}


def _own_names(added: Complication, model: System) -> dict[str, str]:
    """What its parameters and its hidden state are called beside those of a model."""
    taken = {*model.parameters, *model.states, *model.terms, *model.covariates}
    names = {name: f"{name}_" if name in taken else name for name in (HIDDEN, *added.parameters)}
    if added.hidden_start in names and not _start_formula(added):
        names[added.hidden_start] = start_of(names[HIDDEN])
    return names


def _start_formula(added: Complication) -> str:
    """Of the hidden state, if that is neither a number nor fitted."""
    if size := added.parameters.get(added.hidden_start):
        return size.truth if isinstance(size.truth, str) and not size.bounds else ""
    return added.hidden_start if parse(added.hidden_start).names else ""


def _in_units_of_its_start(added: Complication, model: System) -> Complication:
    known = _by_state(model, _FIRST) | {state: start_of(state) for state in model.hidden_states}
    for name, text in (
        *model.terms.items(),
        *(zip(PARTS, model.formulas, strict=True) if isinstance(model, Model) else ()),
    ):
        known[name] = parse(text).with_names(known)
    scaled = {HIDDEN: f"{HIDDEN} * ({parse(_start_formula(added)).with_names(known)})"}

    def rewritten(given: Any) -> Any:
        if isinstance(given, dict):
            return {name: rewritten(text) for name, text in given.items()}
        return given and parse(given).with_names(scaled)

    keys = (*OF_A_MODEL, "hidden", "varying", "rates")
    return replace(added, **{key: rewritten(getattr(added, key)) for key in keys}, hidden_start="1")


def _check_names(added: Complication, model: System) -> None:
    levels = map(usual_level, (*model.states[: len(model.species)], *[ANY_SPECIES] * bool(added.rates)))
    known = {*model.states, *model.terms, *model.parameters, *model.covariates, *added.varying, *levels}
    known |= {RESPONSE, HIDDEN, *PARTS, *_OF_THE_CLOCK, *[ANY_SPECIES] * bool(added.rates), "N"}
    for name in (*added.names_used, *parse(added.counted_prey).names, *parse(_start_formula(added) or "1").names):
        if name not in known and not getattr(added.parameters.get(name), "bounds", None):
            raise InputError(
                f"{name} is no parameter of {model.name}, and has no bounds to be fitted in; "
                f"add them, as in parameters: {{{name}: {{bounds: [0, 1]}}}}"
            )
    start = added.parameters.get(added.hidden_start)
    if start and not (start.bounds or _start_formula(added)):
        raise InputError(f"{added.hidden_start} has no bounds to be fitted in, and no formula as its truth; add one")
    if added.counted_prey == "N" and not added.varying and set(added.names_used) <= set(PARTS):
        raise InputError("it adds nothing to fit; give a formula, as in mortality: mortality * (1 + s * P / P_eq)")


def with_their_scales(experiment: Experiment) -> Experiment:
    """With the covariates that stand for an explanation's t, T and usual levels, and for each jar's first state."""
    begin = experiment.time.min()
    guide = Guide(experiment)
    jars = []
    for number, jar in enumerate(experiment.jars):
        first = guide.first_values(number)
        first[0] *= _NEXT_TO_NONE if experiment.arrivals[number, 0] == np.inf else 1
        scales: dict[str, Any] = {_OF_THE_CLOCK[TIME]: jar.time - begin, _OF_THE_CLOCK["T"]: np.ptp(experiment.time)}
        for pattern, values in ((_USUAL, guide.typical_state), (_FIRST, first)):
            scales |= {pattern.format(species): value for species, value in enumerate(values)}
        jars.append(replace(jar, covariates={**jar.covariates, **scales}))
    return experiment.with_jars(jars)
