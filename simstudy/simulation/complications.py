"""What may go on besides a model. It can be part of a simulated truth, or be fitted as another explanation."""

from collections.abc import Mapping
from dataclasses import field, replace
from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from simstudy.errors import InputError, suggest
from simstudy.models.dynamics import TIME, Dynamics
from simstudy.models.formula import parse
from simstudy.models.model import PARTS, Model
from simstudy.models.system import System
from simstudy.models.units import species_scales
from simstudy.models.written import start_of
from simstudy.native.lanes import MOST_STATES
from simstudy.util.folders import CONF
from simstudy.util.settings import NonNegative, settings
from simstudy.util.yaml_limits import read_yaml

HIDDEN = "Z"
ANY_SPECIES = "X"
OF_A_MODEL = (*PARTS, "prey", "predator", "counted_prey", "found_prey")
FormulaText = Annotated[str, AfterValidator(lambda text: parse(text).text)]


def usual_level(state: str) -> str:
    """The name of its equilibrium in a simulation, and of its geometric mean in a fit."""
    return f"{state}_eq"


@settings
class Size:
    """A parameter of a complication."""

    bounds: tuple[FormulaText, FormulaText] | None = None
    """In a fit, as those of a model."""
    truth: FormulaText | tuple[FormulaText, FormulaText] | None = None
    """In a simulation. A pair is a range, from which each world draws its own."""

    def of_species(self, state: str) -> "Size":
        names = dict(zip(species_scales(ANY_SPECIES), species_scales(state), strict=True))
        names[usual_level(ANY_SPECIES)] = usual_level(state)

        def renamed(given: Any) -> Any:
            return tuple(map(renamed, given)) if isinstance(given, tuple) else given and parse(given).with_names(names)

        return Size(bounds=renamed(self.bounds), truth=renamed(self.truth))


@settings
class Complication:
    """See docs/guide/explanations.md."""

    title: str = ""
    label: str = ""
    remedy: str = ""
    varying: dict[str, FormulaText] = field(default_factory=dict)
    growth: FormulaText = "growth"
    response: FormulaText = "response"
    reproduction: FormulaText = "reproduction"
    mortality: FormulaText = "mortality"
    prey: FormulaText = "0"
    predator: FormulaText = "0"
    rates: dict[str, FormulaText] | None = None
    hidden: FormulaText = "0"
    hidden_start: FormulaText = "1"
    counted_prey: FormulaText = "N"
    found_prey: FormulaText = "N"
    parameters: dict[str, Size] = field(default_factory=dict)
    any_system: "Complication | None" = None
    charge: NonNegative | None = None
    mimics_interference: bool = False

    @property
    def needs_a_model(self) -> bool:
        """Whether it speaks of a prey and its predator."""
        plain = Complication()
        return any(getattr(self, key) != getattr(plain, key) for key in OF_A_MODEL)

    def obstacle_in(self, model: System) -> str:
        """What it needs that the model lacks; empty if it applies."""
        form = self if isinstance(model, Model) else self.any_system or self
        if form.needs_a_model and not isinstance(model, Model):
            return "a prey and a predator with a functional response"
        if form.rates and not any(_states_meant(key, model) for key in form.rates):
            return "a species that does not limit itself already"
        return "room for one more state" if HIDDEN in form.names_used and len(model.states) == MOST_STATES else ""

    def for_system(self, model: System) -> "Complication":
        """With its `rates` by state, and with a parameter for each of those in place of one that ends in _X."""
        if obstacle := self.obstacle_in(model):
            raise InputError(f"it needs {obstacle}, which {model.name} lacks; leave it out")
        form = self if isinstance(model, Model) else self.any_system or self
        rates: dict[str, str] = {}
        parameters: dict[str, Size] = {}
        for key, text in (form.rates or {}).items():
            for state in _states_meant(key, model):
                own = {name: name[:-1] + state for name in parse(text).names if name.endswith(f"_{ANY_SPECIES}")}
                rates[state] = " + ".join(filter(None, (rates.get(state), parse(text).with_names(own))))
                parameters |= {
                    own[name]: size.of_species(state) for name, size in form.parameters.items() if name in own
                }
        shared = {name: size for name, size in form.parameters.items() if not name.endswith(f"_{ANY_SPECIES}")}
        return replace(form, rates=rates, parameters=parameters | shared) if rates else form

    @property
    def names_used(self) -> list[str]:
        texts = [getattr(self, key) for key in (*PARTS, "prey", "predator", "hidden")]
        texts += [self.found_prey] * (self.found_prey != "N")
        return [
            name
            for text in (*texts, *self.varying.values(), *(self.rates or {}).values())
            for name in parse(text).names
        ]

    def edits(self, model: System, names: Mapping[str, str], has_hidden: bool) -> dict[str, Any]:
        """The arguments of `model.edited` that add it. `names` renames its own, and has each state's usual level."""
        varying = {name: parse(text).with_names(names) for name, text in self.varying.items()}
        if varying and not set(varying) & set(model.parameters):
            raise InputError(f"{model.name} has none of the parameters that vary; name one of its own")

        def varied(formulas: Mapping[str, str]) -> dict[str, str]:
            return {name: parse(text).with_names(varying) for name, text in formulas.items()}

        parts = varied(dict(zip(PARTS, model.formulas, strict=True))) if isinstance(model, Model) else {}
        if self.found_prey != "N":
            parts["response"] = parse(parts["response"]).with_names({"N": parse(self.found_prey).with_names(names)})
        readings = dict(zip(model.states, model.counted.values(), strict=False))

        def written(text: str, state: str) -> str:
            level = usual_level(state)
            own = {ANY_SPECIES: readings.get(state, state), usual_level(ANY_SPECIES): names.get(level, level)}
            return parse(text).with_names((own if self.rates else {}) | varying | parts | dict(names))

        rates = {state: written(text, state) for state, text in (self.rates or {}).items()}
        own = names.get(HIDDEN, HIDDEN)
        hidden = {own: written(self.hidden, [*model.states, *rates][-1])} if has_hidden else {}
        if not isinstance(model, Model):
            laws = varied(model.steps or model.changes) | dict.fromkeys(hidden, own if model.is_map else "")
            for state, rate in (rates | hidden).items():
                added = " + ".join(filter(None, (laws[state], f"({rate}) * {state}")))
                laws[state] = f"({laws[state]}) * exp({rate})" if model.is_map else added
            return {
                "steps" if model.is_map else "changes": laws,
                "terms": varied(model.terms),
                "observed": varied(model.observed),
            }

        edits: dict[str, Any] = parts | {
            part: written(getattr(self, part), "") for part in PARTS if getattr(self, part) != part
        }
        edits |= {"hidden": varied(model.hidden), "observed": varied(model.observed)}
        of_species = [
            (state, written(text, state)) for state, text in (("N", self.prey), ("P", self.predator)) if text != "0"
        ]
        for state, rate in (*of_species, *rates.items()):
            if state == "N":
                edits["growth"] += f" + ({rate}) * N"
            elif state == "P":
                edits["mortality"] += f" - ({rate})"
            else:
                edits["hidden"][state] += f" + ({rate}) * {state}"
        edits["hidden"] |= {state: f"({rate}) * {state}" for state, rate in hidden.items()}
        if self.counted_prey != "N":
            edits["observed"]["prey"] = parse(self.counted_prey).with_names({**names, "N": readings["N"]})
        return edits

    def applied_to(self, model: System) -> Dynamics:
        """Names that the model lacks become further parameters. A `Model` always gets one more state."""
        if TIME in model.parameters or "T" in model.states:
            raise InputError(f"{TIME} and T have a meaning here; rename that parameter or state of {model.name}")
        own = f"{HIDDEN}_" if HIDDEN in (*model.parameters, *model.states) else HIDDEN
        levels = {state: usual_level(state) for state in model.states[: len(model.species)]}
        usual = {
            levels[state]: parse(text).with_names(levels)
            for state, text in zip(levels, model.counted.values(), strict=True)
        }
        has_hidden = isinstance(model, Model) or HIDDEN in self.names_used
        edits = self.edits(model, usual | {HIDDEN: own}, has_hidden)
        known = (*model.states, *model.terms, *model.covariates, TIME, own)
        new = [name for name in names_in(edits) if name not in known]
        starts = map(start_of, (*model.hidden_states, *[own] * has_hidden))
        dynamics = model.edited(**edits, bounds=dict.fromkeys((*new, *starts), (1, 1))).dynamics
        return replace(dynamics, parameters=tuple(name for name in dynamics.parameters if name != start_of(own)))

    def true_values(self, model: System, known: Mapping[str, float], rng: np.random.Generator) -> dict[str, float]:
        """Of its parameters, in a world of which these are known. A model's parts stand for their first values."""
        scope = dict(known)
        if self.parameters and isinstance(model, Model):
            start = [known[name] for name in model.starts]
            scope |= {part: float(model.evaluate(part, model.at_start(known), *start)) for part in PARTS}
        values = {}
        for name, size in self.parameters.items():
            if name in model.parameters:
                raise InputError(f"{model.name} has a parameter {name} too; rename one of them")
            if size.truth is None:
                raise InputError(f"{name} has no true value to simulate; give it one, as in truth: 0.3 * strength")
            edges = [
                parse(text).evaluate(scope) for text in ([size.truth] if isinstance(size.truth, str) else size.truth)
            ]
            values[name] = float(rng.uniform(min(edges), max(edges)))
        return values


def names_in(edits: Mapping[str, Any]) -> list[str]:
    """All that the formulas of some `edits` use."""
    texts = (text for each in edits.values() for text in (each.values() if isinstance(each, Mapping) else [each]))
    return list(dict.fromkeys(name for text in texts for name in parse(text).names))


def _states_meant(key: str, model: System) -> list[str]:
    """The first and the last species are those in the order of the equations."""
    laws = list(model.steps or model.changes)
    species = [state for state in laws if state not in model.hidden_states]
    meanings = {"each": species, "first": species[:1], "last": species[-1:]} | {state: [state] for state in laws}
    meanings.setdefault("unlimited", [state for state in species if not model.dynamics.limits_itself(state)])
    if key not in meanings:
        raise InputError(f"rates: {model.name} has no state {key}; {suggest(key, meanings)}")
    return meanings[key]


@cache
def built_in_explanations() -> dict[str, Complication]:
    """The files in conf/explanation."""
    files = sorted((CONF / "explanation").glob("*.yaml"))
    return {path.stem: Complication(**read_yaml(path, "explanation")) for path in files}
