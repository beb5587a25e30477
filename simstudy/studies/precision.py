"""Go on with more parameter sets until a study's main rates are known well enough."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from simstudy.execution.store import open_results
from simstudy.studies.registry import part_of
from simstudy.util.progress import tell

_LEAST_GROWTH, _MOST_GROWTH, _MARGIN = 1.2, 4.0, 1.1


def later_rounds(study: Any) -> list[str]:
    """What a dry run can say of them, as it does not know the rates."""
    wanted = getattr(study, "monte_carlo_error", None)
    if not wanted:
        return []
    series = study.design.parameter_sets * study.design.replicates * len(study.truths)
    rare, even = (max(math.ceil(rate * (1 - rate) / wanted**2 / series), 1) for rate in (0.05, 0.5))
    return [
        f"That is the first round alone. A Monte Carlo error of {wanted:g} takes about {rare:,} times as much if the "
        f"rates are near 5% or 95%, and {even:,} times if one is near 50%."
    ]


def extended(study: Any, folder: Path) -> Any:
    """The study of the next round, or None if it is over. Only a simulation study has a `monte_carlo_error`."""
    wanted = getattr(study, "monte_carlo_error", None)
    if not wanted:
        return None
    rates = part_of(study.study, "tables").Tables(study, open_results(folder)).main_rates
    # From the interval, which unlike the usual formula does not vanish when nothing has gone wrong yet.
    error = max(((each.high - each.low) / (2 * 1.96) for each in rates if each.n), default=math.nan)
    sets = study.design.parameter_sets
    found = f"With {sets} parameter sets, the largest Monte Carlo error of a rate is {error:.2g}"
    most = math.ceil(1 / wanted**2)  # four times what any rate needs if each set has an outcome
    if not error > wanted:
        tell(f"{found}." if error <= wanted else "No series has an outcome, so more would not help.")
    elif sets >= most:
        tell(f"{found}. So few series have an outcome that the run stops short of {wanted:g}.")
    else:
        growth = min(max(_MARGIN * (error / wanted) ** 2, _LEAST_GROWTH), _MOST_GROWTH)
        more = min(math.ceil(growth * sets), most)
        tell(f"{found}. Going on to {more}, to bring it to {wanted:g}.")
        return replace(study, design=replace(study.design, parameter_sets=more))
    return None
