"""The jars of a simulated experiment, and how they are read."""

from dataclasses import dataclass, replace

from simstudy.experiment.series import Series
from simstudy.models.schedule import Schedule
from simstudy.simulation.jars import plan_of


@dataclass(frozen=True)
class Apparatus:
    """By default it is that of the papers: one jar, whose densities are read."""

    jars: int = 1
    """Those that hold all species."""
    prey_controls: int = 0
    """Jars with the first species alone."""
    predator_controls: int = 0
    """Jars with the last species alone."""
    sampled: tuple[float, float] | None = None
    """The volume in which the last species is counted comes second, and that of any other first."""
    trials: int = 0
    """Feeding trials, beside the jars."""

    @property
    def all_jars(self) -> int:
        return self.jars + self.prey_controls + self.predator_controls

    def plans(self, schedule: Schedule) -> dict[str, Series]:
        """By names that stay the same when jars are added. A control is spared what is done to the others."""
        plans = {}
        species = schedule.species
        sampled = self.sampled and dict.fromkeys(species, self.sampled[0]) | {species[-1]: self.sampled[1]}
        for kind, count, absent in (
            ("", self.jars, ()),
            (f"{species[0]} ", self.prey_controls, species[1:]),
            (f"{species[-1]} ", self.predator_controls, species[:-1]),
        ):
            own = replace(
                schedule, manipulations=[each for each in schedule.manipulations if each.species not in absent]
            )
            for number in range(1, count + 1):
                plans[f"{kind}{number}"] = plan_of(own, sampled=sampled, absent=absent)
        return plans
