"""Our verdicts beside the published ones."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from simstudy.comparison.findings.findings import Findings
from simstudy.data import catalogue, published
from simstudy.papers.criteria import AMBIGUOUS, OF_THE_THESIS
from simstudy.studies.published.config import Config
from simstudy.studies.records.real_series import stored_findings
from simstudy.studies.shared.real_tables import (
    beside_published,
    criteria_table,
    explanations_table,
    published_verdict,
    real_fits_table,
    significant,
    verdicts_table,
)
from simstudy.util import wording

_KINDS = {"both": (), "ω only": ("omega",), "ν only": ("nu",)}


class Tables:
    def __init__(self, study: Config, results: xr.Dataset) -> None:
        self.study = study
        self.results = results
        self.all_series = stored_findings(study.procedure, results)
        self.criteria, self.verdicts = (
            beside_published(criteria_table(self.all_series)),
            verdicts_table(self.all_series),
        )
        after_ours = self.verdicts.columns.get_loc("verdict") + 1
        self.verdicts.insert(after_ours, "published_verdict", self.verdicts.series.map(published_verdict))
        by_thesis = [each.by_paper.verdict(voting=OF_THE_THESIS) for each in self.all_series]
        self.verdicts.insert(after_ours, "verdict_by_the_thesis", by_thesis)
        self.summary = pd.DataFrame(_summary_rows(self.all_series, self.criteria))

    def files(self) -> dict[str, pd.DataFrame]:
        files = {"verdicts": self.verdicts, "fits": real_fits_table(self.results), "criteria": self.criteria}
        if self.study.procedure.is_calibrated:
            files["explanations"] = explanations_table(self.all_series)
        return files | {"summary": self.summary}


def apparent_regime(name: str) -> str:
    return published.verdicts().groupby("series").apparent_dynamics.first().get(name, "")


def _regime_matches(name: str, model: str, regimes: pd.Series) -> bool:
    """Whether a fit has the series' apparent regime. A cycle is as near to extinction as holling2 can come."""
    apparent = set(apparent_regime(name).strip("()").split(", "))
    apparent |= {"l"} if model == "holling2" and "e" in apparent else set()
    return any(apparent & set(regime.split(", ")) for regime in regimes.dropna() if regime)


def _summary_rows(all_series: list[Findings], criteria: pd.DataFrame) -> Iterator[dict[str, object]]:
    def tally(verdicts: dict[str, str | None], predictions: tuple[str, ...], prefix: str) -> str:
        if None in verdicts.values():
            return wording.NOTHING
        rows = criteria[criteria.criterion.str.endswith(predictions or "") & significant(criteria[f"{prefix}standing"])]
        parts = []
        for model in all_series[0].procedure.rival_names:
            won = [name for name, winner in verdicts.items() if winner == model]
            right = sum(_regime_matches(name, model, rows.loc[rows.series == name, f"{prefix}regime"]) for name in won)
            parts.append(f"{len(won)} ({right})" if any(map(apparent_regime, won)) else str(len(won)))
        return " / ".join([*parts, str(list(verdicts.values()).count(AMBIGUOUS))])

    groups: dict[str, list[Findings]] = {}
    for findings in all_series:
        groups.setdefault(catalogue.ENTRIES[findings.series.source.name].group, []).append(findings)
    for kind, predictions in _KINDS.items():
        for group, members in groups.items():
            if not predictions or "Lake" in group:
                ours: dict[str, str | None] = {
                    each.series.source.name: each.by_paper.verdict(*predictions, voting=OF_THE_THESIS)
                    for each in members
                }
                theirs = {name: published_verdict(name, *predictions) for name in ours}
                yield {
                    "Data": group,
                    "Fits": kind,
                    "Series": len(members),
                    "Here": tally(ours, predictions, ""),
                    "Published": tally(theirs, predictions, "published_"),
                    "By the 2001 rule": tally(
                        {each.series.source.name: each.by_paper.verdict(*predictions) for each in members},
                        predictions,
                        "",
                    ),
                }
