"""What the stored paths and grids show."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.fitting.status import Status
from simstudy.models.solutions.regimes import regime
from simstudy.papers.plankton import pattern
from simstudy.plots.dynamics_figures import Example
from simstudy.studies.dynamics.config import Config
from simstudy.studies.dynamics.tasks import POINTS


class Finished(NamedTuple):
    case: Any
    grid: np.ndarray
    examples: list[Example]


class Tables:
    def __init__(self, study: Config, results: xr.Dataset) -> None:
        self.study = study
        self._results = results.load()
        self.portraits, self.enrichment, self.basins = map(self._finished, ("portraits", "enrichment", "basins"))
        examples = [example for each in self._finished("regimes") for example in each.examples]
        self.regimes = [
            (each, regime(each.model, each.parameters, each.path[0, :2], each.times[-1])) for each in examples
        ]
        self.seasons = list(map(_as_counted, self._finished("seasons")))

    def _finished(self, group: str) -> list[Finished]:
        found = []
        for name, case in getattr(self.study, group).items():
            cell = self._results.sel(case=f"{group}.{name}")
            model = self.study.model(case.model)
            if cell.status.sel(job=f"{group}.{name}") == Status.OK.code:
                times = np.linspace(0, case.duration, POINTS)
                title = f"{model.name}: {case.title}".removesuffix(": ")
                worlds = zip(case.variants(model), cell.path.values, strict=False)
                examples = [Example(title, model, world.parameters, times, path) for world, path in worlds]
                found.append(Finished(case, cell.grid.values, examples))
        return found

    def files(self) -> dict[str, pd.DataFrame]:
        regimes = [(each.model.name, fate.value, fate.description) for each, fate in self.regimes]
        season = ["Case", "Turns", "In order", "Trough / peak", "Summer / peak", "Summer swing", "Predator left"]
        return {
            "basins": pd.DataFrame(map(_basin, self.basins), columns=["Case", "Starts that die out", "Here", "Thesis"]),
            "enrichment": pd.DataFrame(
                self._equilibria(), columns=["Model", "Level", "Prey at equilibrium", "Predator at equilibrium", "Re λ"]
            ),
            "regimes": pd.DataFrame(regimes, columns=["Model", "Regime", "Meaning"]),
            "seasons": pd.DataFrame(map(_season, self.seasons), columns=[*season, "Whole pattern"]),
        }

    def _equilibria(self) -> Iterator[tuple[Any, ...]]:
        for case, _, examples in self.enrichment:
            for label, example in zip(case.labels, examples, strict=True):
                for rest in example.equilibria:
                    yield case.model, label, *rest.state, rest.eigenvalue.real


def _as_counted(season: Finished) -> Example:
    (example,) = season.examples
    system = season.case.variants(example.model)[0].dynamics
    counts = system.counts(example.parameters, example.path[:, : len(system.states)])
    return replace(example, path=np.column_stack((counts, example.path[:, 2])))


def _basin(basin: Finished) -> tuple[str, ...]:
    case, lasts, (example,) = basin
    is_stable = any(rest.eigenvalue.real < 0 for rest in example.equilibria)
    fates = {"a stable equilibrium" if is_stable else "a limit cycle": lasts.any(), "extinction": not lasts.all()}
    here = " beside ".join(fate for fate, happens in fates.items() if happens)
    return example.title, f"{(lasts == 0).sum()} of {lasts.size}", here, case.published


def _season(example: Example) -> tuple[Any, ...]:
    seen = pattern(*example.path[:, :2].T)
    shares = seen.trough, seen.summer, seen.swing, seen.grazers
    return example.title, " ".join(seen.turns), seen.in_order, *shares, seen.is_complete
