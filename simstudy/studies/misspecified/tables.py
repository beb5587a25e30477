"""How often predator dependence is reported where there is none."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.plots.dynamics_figures import Example
from simstudy.studies.identification.intervals import interval_estimates
from simstudy.studies.identification.outcomes import Outcomes
from simstudy.studies.identification.tables import verdict_estimates
from simstudy.studies.misspecified.config import Config
from simstudy.studies.shared.estimates import summarise, tidy
from simstudy.util.monte_carlo import rate


class Tables:
    def __init__(self, study: Config, results: xr.Dataset) -> None:
        self.study = study
        self.outcomes = Outcomes(study, results)
        chosen = self.outcomes.chosen.sel(truth=study.independent_truths)
        dependent = chosen.sel(model=study.dependent).sum("model", skipna=False)
        self.estimates = {
            "false_dependence": summarise(dependent, ("scenario", "fit_method"), rate),
            "chosen": summarise(chosen, ("scenario", "fit_method", "model"), rate),
            "extinct": summarise(self.outcomes.extinct, ("scenario", "truth"), rate),
        } | verdict_estimates(self.outcomes)
        self.estimates |= interval_estimates(self.outcomes)

    def files(self) -> dict[str, pd.DataFrame]:
        return {name: tidy(values) for name, values in self.estimates.items()}

    def examples(self) -> Iterator[Example]:
        """The first parameter set in each world, without noise."""
        for name, cell in {cell.complication: cell for cell in self.study.scenarios}.items():
            world, _ = cell.stage(self.study.world(cell, self.study.truths[0], 0))
            times = np.linspace(0, world.duration, 300)
            yield Example(name, self.study.model(world.model.name), world.parameters, times, world.smooth_path(times))
