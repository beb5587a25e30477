"""Our version of the 2001 paper's Tables 2 and 3 and Fig. 4."""

import pandas as pd

from simstudy.comparison.findings.findings import Findings
from simstudy.data import catalogue, published
from simstudy.experiment.series import Series
from simstudy.fitting.registry import METHODS
from simstudy.papers.criteria import AMBIGUOUS, OF_THE_THESIS
from simstudy.plots import verdict_figures
from simstudy.plots.phase_plane import phase_planes
from simstudy.studies.base import Summary
from simstudy.studies.page import Page
from simstudy.studies.published.tables import Tables, apparent_regime
from simstudy.studies.shared.real_tables import (
    agreement,
    described,
    fitted_by,
    regime_of,
    significant,
    survival_table,
    what_survives,
    wins,
)
from simstudy.util import wording
from simstudy.util.answers import Answer, remark, warning

_LETTERS = {"holling2": "p", "ratio2": "r"}
_MARKS = {"strongly_significant": "‡", "significant": "†", "too_close": "•"}


def write(tables: Tables, page: Page) -> Summary:
    study, all_series, summary = tables.study, tables.all_series, tables.summary
    criteria, verdicts = tables.criteria, tables.verdicts
    by_name = {each.series.source.name: each for each in all_series}
    firm = criteria[(criteria.criterion == "x2_omega") & significant(criteria.standing)]
    planes = [
        (fitted_by(by_name[row.series], "x2_omega"), row.winner, f"{row.series}: {row.winner}")
        for row in firm.itertuples()
    ]
    if planes:
        page.draw("phase_planes", phase_planes, planes, 4)

    verdicts = verdicts.assign(verdict=verdicts.verdict_by_the_thesis)
    compared = verdicts.dropna(subset="published_verdict")
    decided = compared[(compared.verdict != AMBIGUOUS) & (compared.published_verdict != AMBIGUOUS)]
    same, same_model = (int((rows.verdict == rows.published_verdict).sum()) for rows in (compared, decided))
    headline = (
        f"By the thesis's criteria, our verdict is the one in its Table 8.4 for {same} of {len(compared)} series. "
        f"Where both name a model, it is the same one for {same_model} of {len(decided)}."
    )
    findings = [agreement(criteria), *what_survives(survival := survival_table(all_series), study.models)]
    lost = [name for name in published.verdicts().index.unique("series") if name not in catalogue.NAMES]
    absent = [name for name in study.data.select or catalogue.NAMES if name not in tables.results.series]
    cautions = [remark(f"No copy was found of {len(lost)} of the paper's series; the report lists them.")]
    if absent:
        cautions.append(warning(f"{len(absent)} more need their files: set data.download=true, or data.dir."))
    page.draw("winners", verdict_figures.winners, wins(criteria), study.models, wins(criteria, "published_"))
    answer = Answer(headline, findings, cautions, "winners")
    page.write(
        __file__,
        answer,
        study=study,
        survival=survival,
        details={each: _details(all_series, criteria, each) for each in all_series[0].by_paper.predictions},
        verdicts=_verdicts(all_series, verdicts),
        summary=summary,
        printed=pd.DataFrame(published.TABLE_3, columns=["Data", "holling2", "ratio2", "Ambiguous"]),
        conflicts=_conflicts(criteria, study.models),
        lost=lost,
        unavailable=_grouped(
            {name: " and ".join(catalogue.ENTRIES[name].files) for name in absent}, "Files that it needs"
        ),
        sources=_grouped(
            {name: f"{catalogue.ENTRIES[name].credit}. {catalogue.ENTRIES[name].caveat}" for name in by_name}, "Source"
        ),
    )
    table = summary[summary["Fits"] == "both"].drop(columns="Fits")
    return Summary("Verdicts: holling2 / ratio2 / ambiguous (with the right regime)", table, answer)


def _details(all_series: list[Findings], criteria: pd.DataFrame, prediction: str) -> pd.DataFrame:
    def code(winner: str, standing: str, regime: str) -> str:
        letter = _LETTERS.get(winner, winner) + _MARKS.get(standing, "")
        return f"{letter} {regime}" if regime and pd.notna(regime) else letter

    rows = []
    method = f"x2_{prediction}"
    for findings in all_series:
        row = {"Series": findings.series.source.name}
        if not METHODS[method].whole_path:
            row["s"] = str(max(each.fit.horizon for each in findings.examined.values()))
        for each in criteria[
            (criteria.series == findings.series.source.name) & criteria.criterion.str.endswith(prediction)
        ].itertuples():
            row[each.label] = code(each.winner, each.standing, each.regime)
            if pd.notna(each.published_winner):
                row[each.label] += f" [{code(each.published_winner, each.published_standing, each.published_regime)}]"
        if method in findings.by_paper.interference:
            row["m"] = wording.plus_minus(*findings.by_paper.interference[method])
            if (findings.series.source.name, method) in published.verdicts().index:
                theirs = published.verdicts().loc[findings.series.source.name, method]
                row["m"] += f" [{wording.plus_minus(theirs.m_mean, theirs.m_sd)}]"
        rows.append(row)
    return pd.DataFrame(rows)


def _verdicts(all_series: list[Findings], verdicts: pd.DataFrame) -> pd.DataFrame:
    def regimes(findings: Findings) -> str:
        winner = findings.by_paper.verdict(voting=OF_THE_THESIS)
        codes = [
            regime_of(findings, winner, f"x2_{each}") for each in findings.by_paper.predictions if winner != AMBIGUOUS
        ]
        return " / ".join(codes)

    def samples(series: Series) -> str:
        name = series.source.name
        return f"{len(series)} [{lengths[name]}]" if name in lengths else str(len(series))

    lengths = published.verdicts().groupby("series").n.first()
    return pd.DataFrame(
        {
            "Series": verdicts.series,
            "Samples": [samples(each.series) for each in all_series],
            "Here": verdicts.verdict,
            "Published": verdicts.published_verdict.fillna(wording.NOTHING),
            "By the 2001 rule": [each.by_paper.verdict() for each in all_series],
            "Apparent regime": verdicts.series.map(apparent_regime),
            "Winner's regime, ω / ν": [regimes(each) for each in all_series],
        }
    )


def _conflicts(criteria: pd.DataFrame, models: tuple[str, ...]) -> pd.DataFrame:
    rows = criteria[significant(criteria.published_standing) & (criteria.winner != criteria.published_winner)]
    return pd.DataFrame(
        {
            "Series": rows.series,
            "Criterion": rows.label,
            **rows[list(models)].map(wording.number),
            "Here": described(rows.winner, rows.standing),
            "Published": described(rows.published_winner, rows.published_standing),
        }
    )


def _grouped(texts: dict[str, str], heading: str) -> pd.DataFrame:
    """One row for each text, with the series that share it."""
    names = {text: [name for name in texts if texts[name] == text] for text in texts.values()}
    spans = [", ".join(each) if len(each) < 4 else f"{each[0]} … {each[-1]}" for each in names.values()]
    return pd.DataFrame({"Series": spans, heading: list(names)})
