"""The part of a simulation study's report on the intervals."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from simstudy.plots import study_figures
from simstudy.studies.identification.intervals import TOGETHER
from simstudy.studies.page import Page
from simstudy.studies.shared.estimates import across, as_text, method_label, readable
from simstudy.util import wording
from simstudy.util.answers import Answer

_MOST_FINDINGS, _MOST_ROWS = 8, 40


def write(estimates: Mapping[str, pd.Series], page: Page) -> dict[str, Any] | None:
    """None unless they were measured."""
    coverage = estimates.get("coverage", pd.Series())
    if not len(coverage):
        return None
    columns = {"Hold the truth": coverage.map(as_text), "Median width / truth": estimates["width"].map(as_text)}
    table = pd.DataFrame(columns, coverage.index).fillna(wording.NOTHING)
    if len(table.index.unique("fit_method")) == 1:
        table = table.droplevel("fit_method")
    pooled = {key[:3]: share for key, share in coverage.items() if key[3] == TOGETHER}
    details = [
        f"At {scenario}, those by {method_label(method)} held the parameters of {truth} "
        f"in {wording.share(share, 'cases')}."
        for (scenario, truth, method), share in pooled.items()
    ]
    _draw(coverage, page)
    shares = sorted(share.value for share in pooled.values()) or [math.nan]
    span = " to ".join(dict.fromkeys(wording.percent(each) for each in (shares[0], shares[-1])))
    headline = f"The 95% intervals held the true parameters in {span} of the cases."
    answer = Answer(headline, details if len(details) <= _MOST_FINDINGS else [], figure="coverage")
    return {"table": readable(table), "answer": answer}


def _draw(coverage: pd.Series, page: Page) -> None:
    """Each parameter, unless there are several scenarios or methods to compare."""
    varying = [level for level in ("scenario", "fit_method") if len(coverage.index.unique(level)) > 1]
    shown = coverage.xs(TOGETHER, level="parameter", drop_level=False) if varying else coverage
    rates = across(shown, "truth")[:_MOST_ROWS]
    rates.index = rates.index.to_frame()[varying or ["parameter"]].agg(", ".join, axis=1)
    page.draw("coverage", study_figures.rate_bars, rates, "Intervals that held the true value (%)", 95)
