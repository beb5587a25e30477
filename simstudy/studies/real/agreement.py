"""Our criteria beside the published ones."""

import pandas as pd

from simstudy.data.published import verdicts
from simstudy.selection.criteria import Standing


def beside_published(criteria: pd.DataFrame) -> pd.DataFrame:
    """Add the published winner, standing and regime to each row that has them."""
    published = verdicts()[["winner", "standing", "fitted_dynamics"]].rename(columns={"fitted_dynamics": "regime"})
    return criteria.join(published.add_prefix("published_"), on=["series", "criterion"])


def significant(standings: pd.Series) -> pd.Series:
    return standings.isin([standing for standing in Standing if standing.counts])


def agreement(criteria: pd.DataFrame) -> str:
    compared = criteria.dropna(subset="published_winner")
    same = compared.winner == compared.published_winner
    theirs = significant(compared.published_standing)
    both = theirs & significant(compared.standing)
    return (
        f"Our winner is the published one in {same.sum()} of {len(same)} comparisons, "
        f"in {same[theirs].sum()} of the {theirs.sum()} that the thesis calls significant, "
        f"and in {same[both].sum()} of the {both.sum()} that we do too."
    )


def described(winners: pd.Series, standings: pd.Series) -> pd.Series:
    return (winners + " (" + standings.astype(str).str.replace("_", " ") + ")").fillna("–")
