"""Each parameter's unit, from those of the time and the readings. It follows from the formulas, as its range does."""

import math
import re
from collections import Counter
from collections.abc import Mapping

from simstudy.fitting.problem.problem import Problem
from simstudy.models.formula import parse
from simstudy.models.noise_names import PROCESS
from simstudy.models.system import System
from simstudy.models.units import RATE_SCALE, input_scales, species_scales

_INVERSE = re.compile(r"\^?\(?[-−⁻][1¹]\)?$")
_RAISED = {2: "²", 3: "³"}
Unit = dict[str, float]
"""Its parts, each with its power."""


def units_of(problem: Problem, parameters: Mapping[str, float]) -> dict[str, str]:
    """Of those that have one, and for which all that it takes is known."""
    model, experiment = problem.model, problem.experiment
    source = experiment.source
    time = source.unit_of_durations
    rate = _parts(time.removesuffix("s") if len(time) > 3 else time, -1)
    of_species = [_parts(source.unit_of(name, bool(experiment.is_count.any()))) for name in experiment.species]
    scales: dict[tuple[str, ...], Unit] = {(RATE_SCALE,): rate}
    scales |= {input_scales(name): {name: 1.0} for name in model.covariates}
    scales |= {species_scales(state): unit for state, unit in zip(model.states, of_species, strict=False)}
    if model.uses_time:
        scales[input_scales(model.inputs[-1])] = _parts(time)
    values = problem.in_jar(0, parameters)
    units = {name: _unit_of(model, name, scales, values) for name in model.parameters}
    units |= zip(model.starts, of_species, strict=True)
    units |= zip(model.noise_names.by_species["sd"], of_species, strict=True)
    units |= {"sd": of_species[0]} if all(each == of_species[0] for each in of_species) else {}
    if not model.is_map:
        units |= {name: {part: power / 2 for part, power in rate.items()} for name in model.noise_names.of(PROCESS)}
    texts = {name: _as_text(units.get(name.partition("[")[0], {})) for name in parameters}
    return {name: text for name, text in texts.items() if text}


def _unit_of(model: System, name: str, scales: Mapping[tuple[str, ...], Unit], values: Mapping[str, float]) -> Unit:
    """From how the edge of its usual range moves when each scale is doubled."""
    if name not in model.usual_bounds:
        return {}
    edge = parse(model.usual_bounds[name][1])
    ones = dict(values) | {each: 1.0 for names in scales for each in names}
    powers: Counter[str] = Counter()
    for names, unit in scales.items():
        power = round(math.log2(edge.evaluate(ones | dict.fromkeys(names, 2.0)) / edge.evaluate(ones)), 2)
        if power and not unit:
            return {}
        powers.update({part: power * own for part, own in unit.items()})
    return dict(powers)


def _parts(text: str, power: float = 1.0) -> Unit:
    """Of "cells/mL", "per mL" or "mg C L-1"."""
    above, *below = (each.strip() for each in re.split(r"/|\bper\b", text))
    first, _, last = above.rpartition(" ")
    if _INVERSE.search(last):
        above, below = first, [_INVERSE.sub("", last), *below]
    return ({above: power} if above not in ("", "1") else {}) | dict.fromkeys(filter(None, below), -power)


def _as_text(unit: Unit) -> str:
    def side(sign: int) -> list[str]:
        powers = {part: round(sign * power, 2) for part, power in unit.items()}
        return [_raised(part, power) for part, power in powers.items() if power > 0]

    above, below = side(1), side(-1)
    divisor = f"/({'·'.join(below)})" if len(below) > 1 else "".join(f"/{each}" for each in below)
    return f"{'·'.join(above) or '1'}{divisor}" if above or below else ""


def _raised(part: str, power: float) -> str:
    if power == 1:
        return part
    part = f"({part})" if " " in part else part
    return f"√{part}" if power == 0.5 else part + _RAISED.get(power, f"^{power:g}")  # type: ignore[call-overload]
