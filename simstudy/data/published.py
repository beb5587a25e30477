"""Tables from Jost (1998) and Jost and Arditi (2001) that ship with the package. See printed/README.md."""

from functools import cache
from pathlib import Path

import pandas as pd

TABLES = Path(__file__).parent / "printed"
LAKE_GENEVA_CREDIT = (
    "J. P. Pelletier and G. Balvay (INRA Thonon, CIPEL monitoring programme), as printed in Jost (1998)"
)

# Table 3 of the 2001 paper, over all 66 series: wins (with the right regime) and ambiguous cases.
TABLE_3 = (
    ("Gause (protozoa)", "3 (1)", "0", "0"),
    ("Luckinbill, Veilleux", "6 (6)", "0", "2"),
    ("Flynn and Davidson", "0", "4 (4)", "0"),
    ("Wilhelm", "3 (1)", "1 (1)", "2"),
    ("Gause (mites)", "2 (2)", "1 (1)", "2"),
    ("Huffaker", "4 (4)", "0", "6"),
    ("Paul Lake", "2 (2)", "1 (0)", "4"),
    ("Tuesday Lake", "4 (2)", "0", "3"),
    ("Lake Geneva (edible)", "2 (1)", "4 (2)", "2"),
    ("Lake Geneva (total)", "4 (1)", "0", "4"),
)


@cache
def verdicts() -> pd.DataFrame:
    """The published verdicts, by series and criterion."""
    return pd.read_csv(TABLES / "jost_arditi_verdicts.csv", index_col=["series", "criterion"])


@cache
def lake_geneva_seasons() -> pd.DataFrame:
    return pd.read_csv(TABLES / "lake_geneva_seasons.csv", index_col="series", parse_dates=["first", "last"])


def lake_geneva_season(name: str) -> pd.DataFrame:
    """In mg/m³. A date that lacks either species is left out, as the published lengths show the papers did."""
    season = lake_geneva_seasons().loc[name]
    table = pd.read_csv(TABLES / "lake_geneva.csv", index_col="date", parse_dates=True)
    rows = table.loc[season["first"] : season["last"], [season["prey"], "herbivorous_zooplankton"]]
    return rows.dropna().set_axis(["prey", "predator"], axis="columns")


def horizon(name: str) -> int | None:
    return int(verdicts().loc[name, "horizon"].iloc[0]) if name in verdicts().index.unique("series") else None
