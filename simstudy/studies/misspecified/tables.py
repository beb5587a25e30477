"""How often predator dependence is reported where there is none."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.errors import InputError
from simstudy.plots.dynamics_figures import Example
from simstudy.studies.identification.outcomes import Outcomes
from simstudy.studies.identification.replicate import stored_world
from simstudy.studies.identification.tables import further_estimates, further_rates
from simstudy.studies.misspecified.config import Config
from simstudy.studies.shared.estimates import summarise, tidy
from simstudy.util.monte_carlo import Rate, rate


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
        } | further_estimates(self.outcomes)

    @property
    def main_rates(self) -> list[Rate]:
        return [*self.estimates["false_dependence"], *further_rates(self.estimates)]

    def files(self) -> dict[str, pd.DataFrame]:
        return {name: tidy(values) for name, values in self.estimates.items()}

    def examples(self) -> Iterator[Example]:
        """The first parameter set in each world, without noise."""
        for name, cell in {cell.complication: cell for cell in self.study.scenarios}.items():
            try:
                world, _ = cell.stage(stored_world(self.study, self.outcomes.results, cell, self.study.truths[0], 0))
            except InputError:  # the run is unfinished
                continue
            times = np.linspace(0, world.duration, 300)
            yield Example(name, self.study.model(world.model.name), world.parameters, times, world.smooth_path(times))
