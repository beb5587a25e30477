"""What may go on besides a model: parameters that change with time, or a third species that nobody counts."""

from dataclasses import field, replace
from typing import Annotated

from pydantic import AfterValidator

from simstudy.errors import InputError
from simstudy.models.formula import parse
from simstudy.models.model import Model
from simstudy.models.system import TIME, System
from simstudy.settings import settings

HIDDEN = "Z"
FormulaText = Annotated[str, AfterValidator(lambda text: parse(text).text)]


@settings
class Complication:
    """See conf/study/misspecified.yaml."""

    title: str = ""
    varying: dict[str, FormulaText] = field(default_factory=dict)
    prey: FormulaText = "0"
    predator: FormulaText = "0"
    hidden: FormulaText = "0"
    hidden_start: FormulaText = "1"
    counted_prey: FormulaText = "N"

    def applied_to(self, model: Model) -> System:
        """The model's system with one more state. Names that the model lacks become further parameters."""
        varying = {name: text for name, text in self.varying.items() if name in model.parameters}
        if self.varying and not varying:
            raise InputError(f"{model.name} has none of the parameters that vary; name one of its own")
        if {HIDDEN, TIME} & {*model.parameters, *model.hidden}:
            raise InputError(f"{HIDDEN} and {TIME} have a meaning here; rename that parameter of {model.name}")
        plain, gains = model.system, {"N": self.prey, "P": self.predator, HIDDEN: self.hidden}
        changes = dict(plain.changes) | {HIDDEN: "0"}
        used = [name for text in (*gains.values(), *varying.values()) for name in parse(text).names]
        further = [name for name in dict.fromkeys(used) if name not in (*plain.states, HIDDEN, TIME, *plain.parameters)]
        return replace(
            plain,
            changes=tuple((state, f"{change} + _{state}_gain * {state}") for state, change in changes.items()),
            parameters=(*plain.parameters, *further),
            terms=(*plain.terms, *((f"_{state}_gain", text) for state, text in gains.items())),
            varying=tuple(varying.items()),
            counted=(self.counted_prey, "P"),
        )
