"""Our results beside those of the thesis and of the 2001 paper."""

import argparse

import pandas as pd

from scripts.benchmarks.results import DATA, cell, save, study
from simstudy.data import catalogue, published
from simstudy.papers.criteria import AMBIGUOUS
from simstudy.studies.identification import thesis
from simstudy.studies.identification.tables import POOLED
from simstudy.studies.shared.real_tables import significant


def simulations() -> None:
    tables = study("thesis").tables
    scenarios = dict(zip(thesis.WRONG, tables["wrong_choices"].scenario.unique(), strict=True))
    choices: list[list[object]] = [["Wrong choices", "Noise", "The thesis", "Here"]]
    for noise, scenario in scenarios.items():
        where = {"scenario": scenario, "truth": POOLED}
        for method, theirs in thesis.WRONG[noise].items():
            choices.append([f"`{method}`", noise, theirs, cell(tables["wrong_choices"], fit_method=method, **where)])
        choices.append(["Both X² at once", noise, thesis.BOTH_WRONG, cell(tables["both_wrong"], **where)])

    fits = [["At a noise of 0.1", "The thesis", "Here", "If `holling2` is true", "If `ratio2` is"]]
    for name, title, figures in (
        ("margin", "The ratio of the two losses that gives 95% confidence", thesis.MARGIN),
        ("goodness", "The mean goodness ℓ", thesis.GOODNESS),
        ("eigenvalue_ratio", "The median of the fitted over the true eigenvalue", thesis.EIGENVALUE_RATIO),
    ):
        for method, theirs in figures.items():
            where = {"scenario": scenarios[thesis.HIGH_NOISE], "fit_method": method}
            ours = (cell(tables[name], truth=truth, **where) for truth in (POOLED, "holling2", "ratio2"))
            fits.append([f"{title}, by `{method}`", theirs, *ours])
    save("papers", "the survivors among 400 paths", {"thesis_choices": choices, "thesis_fits": fits})


def real_series() -> None:
    names = [name for name in catalogue.NAMES if name in published.verdicts().index.unique("series")]
    keys = {"data.dir": str(DATA), "data.select": names, "bootstrap.interference": 0}
    tables = study("published", keys | {"methods": ["x2_omega", "lad_omega", "x2_nu", "lad_nu"]}).tables
    claims = tables["criteria"][significant(tables["criteria"].published_standing)]
    claims = claims.assign(same=claims.winner == claims.published_winner)
    claims["reversed"] = ~claims.same & significant(claims.standing)

    def row(title: str, own: pd.DataFrame) -> list[object]:
        where = ", ".join(f"`{each}`" for each in own.series[own.reversed].unique() if title != "All")
        return [title, len(own), own.same.sum(), own.reversed.sum(), where]

    groups = claims.groupby(claims.series.map(lambda name: catalogue.ENTRIES[name].group), sort=False)
    headings = ["Data", "Significant in the thesis", "The same winner here", "Significant for the other model", "In"]
    criteria = [headings, row("All", claims), *(row(*each) for each in groups)]

    ours, theirs = tables["verdicts"].verdict_by_the_thesis, tables["verdicts"].published_verdict
    both = (ours != AMBIGUOUS) & (theirs != AMBIGUOUS)
    overall = [
        ["The same overall result", "The same model, where both name one"],
        [f"{(ours == theirs).sum()} of {len(ours)}", f"{(ours == theirs)[both].sum()} of {both.sum()}"],
    ]
    save("papers", f"{len(names)} series", {"criteria": criteria, "overall": overall})


def main() -> None:
    parts = {each.__name__: each for each in (simulations, real_series)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()


if __name__ == "__main__":
    main()
