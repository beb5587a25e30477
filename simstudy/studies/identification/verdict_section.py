"""The part of a simulation study's report, and of its tables, that is on the verdict."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from simstudy import wording
from simstudy.plots import study_figures
from simstudy.studies.identification.verdicts import KINDS, RIGHT, WRONG
from simstudy.studies.page import Page
from simstudy.studies.shared.estimates import across, as_text, readable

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
    # On the page, each interval gets a line of its own.
    shown = {name: table.replace(r"% \(", "%\n(", regex=True) for name, table in tables.items()}
    return {"tables": shown, "summary": tables["verdict"], "findings": list(_findings(shares))}


def _commonest(rates: pd.Series) -> str:
    (*_, variant), share = max(rates.items(), key=lambda item: item[1].count)
    return f"{variant}\n{wording.rate(share)}" if share.count else "none"


def _findings(shares: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    given = shares["verdict"][shares["verdict"][WRONG].map(lambda rate: rate.n > 0)]
    plain = shares["plain_verdict"]
    for outcome, pick, how in ((WRONG, max, "at most"), (RIGHT, min, "at least")) if len(given) else ():
        scenario, truth = cell = pick(given.index, key=lambda at: (given[outcome][at].value, plain[outcome][at].value))
        yield (
            f"The verdict was {outcome} for {how} {wording.rate(given[outcome][cell])}, with {truth} in the scenario "
            f"“{scenario}”. Without the other explanations that was {wording.rate(plain[outcome][cell])}."
        )
