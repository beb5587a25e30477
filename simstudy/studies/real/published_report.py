"""Our version of the 2001 paper's Tables 2 and 3 and Fig. 4."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from simstudy.data import catalogue, published
from simstudy.fitting.methods import METHODS
from simstudy.reporting import wording
from simstudy.reporting.page import Page
from simstudy.reporting.phase_plane import phase_planes
from simstudy.selection.criteria import AMBIGUOUS, Standing, verdict
from simstudy.studies.base import Summary
from simstudy.studies.real.agreement import agreement, beside_published, described, significant
from simstudy.studies.real.analysis import Analysis, analyses, criteria_table, fits_table, verdicts_table
from simstudy.studies.real.published import Published

_LETTERS = {"holling2": "p", "ratio2": "r"}
_MARKS = {"strongly_significant": "‡", "significant": "†", "too_close": "•"}
_KINDS = {"both": (), "ω only": ("omega",), "ν only": ("nu",)}


def write_report(study: Published, results: xr.Dataset, page: Page) -> Summary:
    all_series = analyses(study, results)
    criteria, verdicts = beside_published(criteria_table(all_series)), verdicts_table(all_series)
    verdicts.insert(2, "published_verdict", verdicts.series.map(_published_verdict))
    summary = pd.DataFrame(_summary_rows(all_series, criteria))
    for name, table in (
        ("fits", fits_table(results)),
        ("criteria", criteria),
        ("verdicts", verdicts),
        ("summary", summary),
    ):
        page.save_table(name, table)

    by_name = {analysis.name: analysis for analysis in all_series}
    firm = criteria[(criteria.criterion == "x2_omega") & significant(criteria.standing)]
    planes = [
        (by_name[row.series].fitted("x2_omega", ""), row.winner, f"{row.series}: {row.winner}")
        for row in firm.itertuples()
    ]
    if planes:
        page.draw("phase_planes", phase_planes, planes, 4)

    compared = verdicts.dropna(subset="published_verdict")
    decided = compared[(compared.verdict != AMBIGUOUS) & (compared.published_verdict != AMBIGUOUS)]
    same, same_model = (int((rows.verdict == rows.published_verdict).sum()) for rows in (compared, decided))
    findings = [
        f"Our verdict is the published one for {same} of {len(compared)} series. "
        f"Where both name a model, it is the same one for {same_model} of {len(decided)}.",
        agreement(criteria),
    ]
    lost = [name for name in published.verdicts().index.unique("series") if name not in catalogue.NAMES]
    absent = [name for name in study.data.select or catalogue.NAMES if name not in results.series]
    page.write(
        "published.html",
        run=results.attrs,
        findings=findings,
        details={each: _details(all_series, criteria, each) for each in all_series[0].predictions},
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
    notes = [*findings, f"No copy was found of {len(lost)} of the paper's series; the report lists them."]
    if absent:
        notes.append(f"{len(absent)} more need their files: set data.download=true, or data.dir.")
    table = summary[summary["Fits"] == "both"].drop(columns="Fits")
    return Summary("Verdicts: holling2 / ratio2 / ambiguous (with the right regime)", table, notes)


def _published_verdict(name: str, *predictions: str) -> str | None:
    if name not in published.verdicts().index.unique("series"):
        return None
    rows = published.verdicts().loc[name]
    rows = rows[rows.index.str.endswith(predictions or "")]
    return verdict(zip(rows.winner, map(Standing, rows.standing), strict=True))


def _apparent(name: str) -> str:
    return published.verdicts().groupby("series").apparent_dynamics.first().get(name, "")


def _regime_matches(name: str, model: str, regimes: pd.Series) -> bool:
    """Whether a fit has the series' apparent regime. A cycle is as near to extinction as holling2 can come."""
    apparent = set(_apparent(name).strip("()").split(", "))
    apparent |= {"l"} if model == "holling2" and "e" in apparent else set()
    return any(apparent & set(regime.split(", ")) for regime in regimes.dropna() if regime)


def _summary_rows(all_series: list[Analysis], criteria: pd.DataFrame) -> Iterator[dict[str, object]]:
    def tally(verdicts: dict[str, str | None], predictions: tuple[str, ...], prefix: str) -> str:
        if None in verdicts.values():
            return wording.NOTHING
        rows = criteria[criteria.criterion.str.endswith(predictions or "") & significant(criteria[f"{prefix}standing"])]
        parts = []
        for model in all_series[0].study.models:
            won = [name for name, winner in verdicts.items() if winner == model]
            right = sum(_regime_matches(name, model, rows.loc[rows.series == name, f"{prefix}regime"]) for name in won)
            parts.append(f"{len(won)}" + f" ({right})" * any(map(_apparent, won)))
        return " / ".join([*parts, str(list(verdicts.values()).count(AMBIGUOUS))])

    groups: dict[str, list[Analysis]] = {}
    for analysis in all_series:
        groups.setdefault(catalogue.ENTRIES[analysis.name].group, []).append(analysis)
    for kind, predictions in _KINDS.items():
        for group, members in groups.items():
            if not predictions or "Lake" in group:
                ours: dict[str, str | None] = {each.name: each.verdict(*predictions) for each in members}
                theirs = {name: _published_verdict(name, *predictions) for name in ours}
                yield {
                    "Data": group,
                    "Fits": kind,
                    "Series": len(members),
                    "Here": tally(ours, predictions, ""),
                    "Published": tally(theirs, predictions, "published_"),
                }


def _details(all_series: list[Analysis], criteria: pd.DataFrame, prediction: str) -> pd.DataFrame:
    def code(winner: str, standing: str, regime: str) -> str:
        letter = _LETTERS.get(winner, winner) + _MARKS.get(standing, "")
        return f"{letter} {regime}" if regime and pd.notna(regime) else letter

    rows, method = [], f"x2_{prediction}"
    for analysis in all_series:
        row = {"Series": analysis.name}
        if not METHODS[method].whole_path:
            row["s"] = str(int(analysis.cell.horizon.max()))
        for each in criteria[
            (criteria.series == analysis.name) & criteria.criterion.str.endswith(prediction)
        ].itertuples():
            row[each.label] = code(each.winner, each.standing, each.regime)
            if pd.notna(each.published_winner):
                row[each.label] += f" [{code(each.published_winner, each.published_standing, each.published_regime)}]"
        if method in analysis.interference:
            row["m"] = "{:.2f} ± {:.2f}".format(*analysis.interference[method]).replace("nan ± nan", wording.NOTHING)
            if (analysis.name, method) in published.verdicts().index:
                row["m"] += " [{m_mean:.2f} ± {m_sd:.2f}]".format(**published.verdicts().loc[analysis.name, method])
        rows.append(row)
    return pd.DataFrame(rows)


def _verdicts(all_series: list[Analysis], verdicts: pd.DataFrame) -> pd.DataFrame:
    def regimes(analysis: Analysis) -> str:
        winner = analysis.verdict()
        codes = [analysis.regime(winner, f"x2_{each}") for each in analysis.predictions if winner != AMBIGUOUS]
        return " / ".join(codes)

    lengths = published.verdicts().groupby("series").n.first()
    return pd.DataFrame(
        {
            "Series": verdicts.series,
            "Samples": [
                f"{len(each.series)}" + (f" [{lengths[each.name]}]" if each.name in lengths else "")
                for each in all_series
            ],
            "Here": verdicts.verdict,
            "Published": verdicts.published_verdict.fillna(wording.NOTHING),
            "Apparent regime": verdicts.series.map(_apparent),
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
