"""The tables that the studies of real series share."""

from collections.abc import Iterator, Sequence

import pandas as pd
import xarray as xr

from simstudy.comparison.calibration import CANNOT_TELL, NEITHER_FITS
from simstudy.comparison.findings.findings import Findings
from simstudy.data.published import verdicts
from simstudy.fitting.registry import METHODS
from simstudy.papers.criteria import Standing, verdict
from simstudy.plots.series_figures import FittedSeries
from simstudy.plots.verdict_figures import Win
from simstudy.studies.records.fits import STATUS_NAMES
from simstudy.studies.records.real_series import REGIME_NAMES
from simstudy.studies.shared.fitted_paths import fitted_series
from simstudy.util import wording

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
            **_calibrated(findings),
            "verdict": findings.by_paper.verdict(),
            **{
                f"m_{part}_{method}": value
                for method, moments in findings.by_paper.interference.items()
                for part, value in zip(("mean", "sd"), moments, strict=True)
            },
            "reason": findings.by_paper.reason,
            "warnings": " ".join(each.text for each in findings.cautions),
        }
        for findings in all_series
    )


def _calibrated(findings: Findings) -> dict[str, str | float]:
    if not findings.headline:
        return {}
    return {
        "calibrated_verdict": findings.verdict,
        "plain_verdict": findings.plain_verdict,
        "needed": " ".join(findings.needed),
        "calibrated_reason": findings.reason,
        "lead_over_strangers": findings.headline.lead_over_strangers,
        **{f"interference_{part}": value for part, value in findings.interference._asdict().items()},
    }


def with_series_name(table: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    return table.assign(series=findings.experiment.source.name)[["series", *table.columns]]


def explanations_table(all_series: Sequence[Findings]) -> pd.DataFrame:
    return pd.concat(with_series_name(each.explanations(), each) for each in all_series)


def survival_table(all_series: Sequence[Findings]) -> pd.DataFrame:
    """For a page: our verdicts on published series beside those of the thesis. It is empty without any."""
    return pd.DataFrame(
        {
            "Series": each.experiment.source.name,
            "Published": published_verdict(each.experiment.source.name) or wording.NOTHING,
            "Among the plain rivals": each.plain_verdict,
            "Verdict": each.verdict,
            "Why": each.reason,
        }
        for each in all_series
        if each.headline
    )


def what_survives(table: pd.DataFrame, models: Sequence[str]) -> Iterator[str]:
    """Of the published verdicts in a `survival_table`."""
    if table.empty:
        return
    for model in models:
        claimed = table[table.Published == model]
        if claimed.empty:
            continue
        stands = claimed.Verdict == model
        passes = claimed["Among the plain rivals"] == model
        names = f" ({wording.listing(claimed.Series[stands])})" if stands.any() else ""
        vetoed = wording.listing(claimed.Series[passes & ~stands])
        yield (
            f"Of the thesis's {len(claimed)} verdicts for {model}, {passes.sum()} held with both kinds of noise and a "
            f"calibration, and {stands.sum()} also survived the other explanations{names}."
            + (f" Another explanation fits as well for {vetoed}." if vetoed else "")
        )
    named = (f"{model} for {(table.Verdict == model).sum()}" for model in models)
    rest = (f"“{answer}” for {(table.Verdict == answer).sum()}" for answer in (CANNOT_TELL, NEITHER_FITS))
    yield f"Over all {len(table)} series, our verdict is {wording.listing([*named, *rest])}."


def published_verdict(name: str, *predictions: str) -> str | None:
    """That of the thesis, by its criteria of these kinds of prediction, or of all."""
    if name not in verdicts().index.unique("series"):
        return None
    rows = verdicts().loc[name]
    rows = rows[rows.index.str.endswith(predictions or "")]
    return verdict(zip(rows.winner, map(Standing, rows.standing), strict=True))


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


def wins(criteria: pd.DataFrame, prefix: str = "") -> pd.DataFrame:
    """By series and criterion: our winners, or with the prefix "published_" those of the thesis."""
    known = criteria.dropna(subset=f"{prefix}winner")
    cells = map(Win, known[f"{prefix}winner"], significant(known[f"{prefix}standing"]))
    table = pd.Series(list(cells), pd.MultiIndex.from_frame(known[["series", "label"]]), dtype=object).unstack()
    return table.reindex(index=criteria.series.unique(), columns=criteria.label.unique())
