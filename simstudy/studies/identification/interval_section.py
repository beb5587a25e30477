"""The part of a simulation study's report on the intervals."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from simstudy import wording
from simstudy.fitting.methods import METHODS
from simstudy.studies.identification.intervals import TOGETHER
from simstudy.studies.shared.estimates import as_text, readable

_MOST_FINDINGS = 8


def write(estimates: Mapping[str, pd.Series]) -> dict[str, Any] | None:
    """None unless they were measured."""
    if not len(coverage := estimates.get("coverage", pd.Series())):
        return None
    columns = {"Hold the truth": coverage.map(as_text), "Median width / truth": estimates["width"].map(as_text)}
    table = pd.DataFrame(columns, coverage.index).fillna(wording.NOTHING)
    if len(table.index.unique("fit_method")) == 1:
        table = table.droplevel("fit_method")
    findings = [
        f"At {scenario}, the 95% intervals by {METHODS[method].label} held the parameters of {truth} "
        f"in {wording.rate(share)}."
        for (scenario, truth, method, parameter), share in coverage.items()
        if parameter == TOGETHER
    ]
    return {"table": readable(table), "findings": findings if len(findings) <= _MOST_FINDINGS else []}
