"""The part of a simulation study's report, and of its tables, that is on the verdict."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from simstudy.plots import study_figures
from simstudy.studies.identification.verdicts import KINDS, RIGHT, WRONG
from simstudy.studies.page import Page
from simstudy.studies.shared.estimates import across, as_text, readable
from simstudy.util import wording
from simstudy.util.answers import Answer

_MOST_BARS = 40


def write(estimates: Mapping[str, pd.Series], page: Page) -> dict[str, Any] | None:
    """None if the study gave no verdicts."""
    if "verdicts" not in estimates:
        return None
    shares = {kind: across(estimates["verdicts"].xs(kind, level="kind"), "outcome") for kind in KINDS}
    panels = {KINDS[kind].capitalize(): table[:_MOST_BARS] for kind, table in shares.items()}
    page.draw("verdicts", study_figures.stacked_shares, panels)
    tables = {kind: readable(table.map(as_text)) for kind, table in shares.items()}
    if "impostors" in estimates:
        commonest = estimates["impostors"].groupby(level=["scenario", "truth"], sort=False).apply(_commonest)
        tables["variants"] = readable(commonest.to_frame("Commonest impostor"))
    return {"tables": tables, "summary": tables["verdict"], "answer": _answer(shares)}


def _commonest(rates: pd.Series) -> str:
    (*_, variant), share = max(rates.items(), key=lambda item: item[1].count)
    return f"{variant}\n{wording.rate(share)}" if share.count else "none"


def _answer(shares: Mapping[str, pd.DataFrame]) -> Answer:
    given = shares["verdict"][shares["verdict"][WRONG].map(lambda rate: rate.n > 0)]
    plain = shares["plain_verdict"]
    if given.empty:
        return Answer("No experiment got a verdict.")
    extremes, details = {}, []
    for outcome, pick, how in ((WRONG, max, "most"), (RIGHT, min, "least")):
        scenario, truth = cell = pick(given.index, key=lambda at: (given[outcome][at].value, plain[outcome][at].value))
        extremes[outcome] = given[outcome][cell].value
        if outcome == WRONG and not extremes[outcome]:
            continue
        details.append(
            f"It was {outcome} {how} often with {truth} in the scenario “{scenario}”, for "
            f"{wording.share(given[outcome][cell], 'experiments')}. Without the other explanations that was "
            f"{wording.rate(plain[outcome][cell])}."
        )
    wrong = f"a wrong one for at most {extremes[WRONG]:.0%}" if extremes[WRONG] else "a wrong one for none"
    headline = (
        f"In every case that was tried, the verdict named the true model for at least {extremes[RIGHT]:.0%} of the "
        f"experiments, and {wrong}."
    )
    return Answer(headline, details, figure="verdicts")
