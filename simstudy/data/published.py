"""Tables from Jost (1998) and Jost and Arditi (2001) that ship with the package. See tables/README.md."""

from functools import cache
from pathlib import Path

import pandas as pd

from simstudy.series import Series

TABLES = Path(__file__).parent / "tables"
LAKE_GENEVA_CREDIT = (
    "J. P. Pelletier and G. Balvay (INRA Thonon, CIPEL monitoring programme), as printed in Jost (1998)"
)


@cache
def verdicts() -> pd.DataFrame:
    """The published verdicts, by series and criterion."""
    return pd.read_csv(TABLES / "jost_arditi_verdicts.csv", index_col=["series", "criterion"])


@cache
def lake_geneva_seasons() -> pd.DataFrame:
    return pd.read_csv(TABLES / "lake_geneva_seasons.csv", index_col="series", parse_dates=["first", "last"])


def lake_geneva(name: str) -> Series:
    """One season in mg/m³, against days from its first sample.

    A date that lacks either species is left out, as the published lengths show that the papers did.
    """
    season = lake_geneva_seasons().loc[name]
    table = pd.read_csv(TABLES / "lake_geneva.csv", index_col="date", parse_dates=True)
    rows = table.loc[season["first"] : season["last"], [season["prey"], "herbivorous_zooplankton"]].dropna()
    return Series((rows.index - rows.index[0]).days, *rows.to_numpy().T)
