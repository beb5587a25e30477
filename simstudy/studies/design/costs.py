"""What an experiment costs, in any one unit."""

from collections.abc import Sequence

import numpy as np

from simstudy.errors import InputError, suggest
from simstudy.models.system import System
from simstudy.studies.identification.scenario import Scenario
from simstudy.util.settings import NonNegative, settings


@settings
class Costs:
    """See `costs` in conf/study/design.yaml."""

    jar: NonNegative = 0.0
    count: NonNegative | dict[str, NonNegative] | None = None
    trial: NonNegative = 1.0

    def check(self, species: Sequence[str]) -> None:
        named = self.count if isinstance(self.count, dict) else species
        for name in set(named) - set(species):
            raise InputError(f"costs.count: there is no species {name!r}; {suggest(name, species)}")
        for name in set(species) - set(named):
            raise InputError(f"costs.count: {name} has no cost; give one for each species, or one number for all")

    def of(self, cell: Scenario, model: System) -> float:
        plans = cell.plans(cell.duration_behind(1.0), model).values()
        is_read = np.concatenate([np.isfinite(plan.readings) for plan in plans])
        if self.count is None:
            counting = is_read.any(axis=1).sum()
        else:
            prices = [self.count[name] for name in cell.species] if isinstance(self.count, dict) else self.count
            counting = (is_read * prices).sum()
        return float(self.jar * len(plans) + counting + self.trial * cell.apparatus.trials)
