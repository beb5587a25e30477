"""The report of the dynamics experiment."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.fitting.status import Status
from simstudy.models.formula import ON_ARRAYS, parse
from simstudy.models.regimes import regime
from simstudy.reporting import dynamics_figures as figures
from simstudy.reporting import wording
from simstudy.reporting.page import Page
from simstudy.studies.base import Summary
from simstudy.studies.dynamics.plankton import pattern
from simstudy.studies.dynamics.study import POINTS, Dynamics


class _Results:
    def __init__(self, study: Dynamics, results: xr.Dataset) -> None:
        self.study, self.results = study, results.load()

    def of(self, group: str) -> Iterator[tuple[Any, np.ndarray, list[figures.Example]]]:
        """Each finished case of a group, with its grid and its paths."""
        for name, case in getattr(self.study, group).items():
            cell, model = self.results.sel(case=f"{group}.{name}"), self.study.model(case.model)
            if cell.status.sel(job=f"{group}.{name}") == Status.OK.code:
                times, title = np.linspace(0, case.duration, POINTS), f"{model.name}: {case.title}".removesuffix(": ")
                worlds = zip(case.variants(model), cell.path.values, strict=False)
                yield (
                    case,
                    cell.grid.values,
                    [figures.Example(title, model, each.parameters, times, path) for each, path in worlds],
                )


def write_report(study: Dynamics, results: xr.Dataset, page: Page) -> Summary:
    found = _Results(study, results)
    _portraits(found, page)
    tables = {each.__name__[1:]: each(found, page) for each in (_enrichment, _regimes, _basins, _seasons)}
    for name, table in tables.items():
        page.save_table(name, table)
    shown = {name: table.map(_as_text) for name, table in tables.items()}
    findings = list(_findings(tables))
    models = list(map(study.model, study.used_models))
    page.write("dynamics.html", run=results.attrs, models=models, tables=shown, findings=findings)
    return Summary("Basins of attraction", shown["basins"], findings)


def _as_text(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return wording.number(value) if isinstance(value, float) else value


def _portraits(found: _Results, page: Page) -> None:
    panels = []
    for case, grid, _ in found.of("portraits"):
        x, y = case.x.values(len(grid)), case.y.values(len(grid))
        scope = case.parameters | {case.x.parameter: x}
        lines = [parse(text).evaluate(scope, ON_ARRAYS) + 0 * x for text in case.lines]
        panels.append(figures.Portrait(f"{case.model}: {case.title}", (case.x.label, case.y.label), x, y, grid, lines))
    if panels:
        page.draw("portraits", figures.portraits, panels)


def _enrichment(found: _Results, page: Page) -> pd.DataFrame:
    groups, rows = {}, []
    for case, _, examples in found.of("enrichment"):
        labels = [f"{case.parameter} = {value:g}" for value in case.values]
        groups[examples[0].title] = [replace(each, title=label) for each, label in zip(examples, labels, strict=True)]
        rows += [
            (case.model, label, rest.prey, rest.predator, rest.eigenvalue.real)
            for label, each in zip(labels, examples, strict=True)
            for rest in each.equilibria
        ]
    if groups:
        page.draw("enrichment", figures.enrichment, groups)
    return pd.DataFrame(rows, columns=["Model", "Level", "Prey at equilibrium", "Predator at equilibrium", "Re λ"])


def _regimes(found: _Results, page: Page) -> pd.DataFrame:
    examples, rows = [], []
    for _, _, (each,) in found.of("regimes"):
        fate = regime(each.model, each.parameters, each.path[0, :2], each.times[-1])
        examples.append(replace(each, title=f"{each.model.name}: {fate}\n{fate.description}"))
        rows.append((each.model.name, fate.value, fate.description))
    if examples:
        page.draw("regimes", figures.planes, examples, 3)
    return pd.DataFrame(rows, columns=["Model", "Regime", "Meaning"])


def _basins(found: _Results, page: Page) -> pd.DataFrame:
    cases, rows = list(found.of("basins")), []
    for case, lasts, (each,) in cases:
        attractor = (
            "a stable equilibrium" if any(rest.eigenvalue.real < 0 for rest in each.equilibria) else "a limit cycle"
        )
        here = " beside ".join([attractor] * bool(lasts.any()) + ["extinction"] * (not lasts.all()))
        rows.append((each.title, f"{(lasts == 0).sum()} of {lasts.size}", here, case.published))
    if cases:
        basins: list[Any] = [(*case.starts(len(lasts)), lasts) for case, lasts, _ in cases]
        page.draw("basins", figures.planes, [each for _, _, (each,) in cases], 2, basins)
    return pd.DataFrame(rows, columns=["Case", "Starts that die out", "Here", "Thesis"])


def _seasons(found: _Results, page: Page) -> pd.DataFrame:
    examples, rows = [], []
    for case, _, (each,) in found.of("seasons"):
        web = case.variants(each.model)[0].web
        examples.append(
            replace(each, path=np.column_stack((web.counted(each.parameters, each.path), each.path[:, 2])))
            if web
            else each
        )
        seen = pattern(*examples[-1].path[:, :2].T)
        shares = seen.trough, seen.summer, seen.swing, seen.grazers
        rows.append((each.title, " ".join(seen.turns), seen.in_order, *shares, seen.is_complete))
    if examples:
        page.draw("seasons", figures.courses, examples, 2)
    shown = ["Trough / peak", "Summer / peak", "Summer swing", "Predator left"]
    return pd.DataFrame(rows, columns=["Case", "Turns", "In order", *shown, "Whole pattern"])


def _findings(tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    for model, rows in tables["enrichment"].groupby("Model", sort=False):
        first, last = rows.iloc[0], rows.iloc[-1]
        factor = last["Prey at equilibrium"] / first["Prey at equilibrium"]
        yield (
            f"From {first.Level} to {last.Level}, the prey's equilibrium in {model} is multiplied by {factor:.2f}, "
            f"and Re λ goes from {wording.number(first['Re λ'])} to {wording.number(last['Re λ'])}."
        )
    if len(basins := tables["basins"].query("Thesis != ''")):
        yield f"{(basins.Here == basins.Thesis).sum()} of {len(basins)} maps of basins show what the thesis reports."
    if len(seasons := tables["seasons"]):
        in_order, whole = seasons["In order"].sum(), seasons["Whole pattern"].sum()
        lacking = "; ".join(seasons.Case[~seasons["Whole pattern"]])
        yield (
            f"{in_order} of {len(seasons)} seasons have the plankton's order of peaks and troughs, "
            f"and {whole} the whole pattern." + f" These lack it: {lacking}." * bool(lacking)
        )
