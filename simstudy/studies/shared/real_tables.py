"""The tables that the studies of real series share."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from simstudy.analysis.criteria import Standing
from simstudy.analysis.findings import Findings
from simstudy.analysis.fitted_paths import fitted_series
from simstudy.data.published import verdicts
from simstudy.fitting.methods import METHODS
from simstudy.plots.series_figures import FittedSeries
from simstudy.studies.shared.fit_records import STATUS_NAMES
from simstudy.studies.shared.real_records import REGIME_NAMES

_FIT = ("series", "model", "fit_method")


def real_fits_table(results: xr.Dataset) -> pd.DataFrame:
    """One row for each series, model and method."""

    def by_parameter(name: str) -> pd.DataFrame:
        values = results[name].transpose(*_FIT, "parameter").values
        return pd.DataFrame(values.reshape(len(table), -1), table.index, results.parameter.values)

    plain = ["sse", "loss", "aicc", "status", "horizon", "regime", "eigenvalue"]
    plain += ["starts_agreed", "aliased_set_aside", "evaluations"]
    table = results[plain].reset_coords(drop=True).to_dataframe(_FIT)
    table["status"] = [STATUS_NAMES[code] for code in table["status"]]
    table["regime"] = [REGIME_NAMES[code] for code in table["regime"]]
    table["on_bound"] = [" ".join(row.index[row]) for _, row in by_parameter("on_bound").iterrows()]
    return table.join(by_parameter("estimates")).reset_index().rename(columns={"fit_method": "method"})


def criteria_table(all_series: Sequence[Findings]) -> pd.DataFrame:
    """One row for each series and criterion. Values are at the prudent cv."""
    return pd.DataFrame(
        {
            "series": findings.experiment.source.name,
            "criterion": each.name,
            "label": each.label,
            "winner": each.winner or "none",
            "standing": each.standing,
            "goodness": each.goodness,
            "p_value": each.p_value,
            "regime": regime_of(findings, each.winner, each.name) if each.winner and each.name in METHODS else "",
            **{model: score.value for model, score in each.scores.items()},
            **{f"{model}_sd": score.standard_deviation for model, score in each.scores.items()},
        }
        for findings in all_series
        for each in findings.by_paper.comparisons
    )


def verdicts_table(all_series: Sequence[Findings]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "series": findings.experiment.source.name,
            "verdict": findings.by_paper.verdict(),
            **{
                f"m_{part}_{method}": value
                for method, moments in findings.by_paper.interference.items()
                for part, value in zip(("mean", "sd"), moments, strict=True)
            },
            "reason": findings.by_paper.reason,
            "warnings": " ".join(findings.warnings),
        }
        for findings in all_series
    )


def regime_of(findings: Findings, model: str, method: str) -> str:
    return str(findings.examined[model, method].regime or "none")


def fitted_by(findings: Findings, method: str, title: str = "") -> FittedSeries:
    fits = {model: findings.examined[model.name, method].fit for model in findings.procedure.rivals}
    return fitted_series(title, findings.experiment.jars[0], fits)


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
