"""The jars of a simulated experiment, and how they are read."""

from dataclasses import dataclass, replace

from simstudy.experiment.series import Series
from simstudy.models.schedule import Schedule
from simstudy.simulation.jars import plan_of


@dataclass(frozen=True)
class Apparatus:
    """By default it is that of the papers: one jar, whose densities are read."""

    jars: int = 1
    """Those that hold both species."""
    prey_controls: int = 0
    predator_controls: int = 0
    sampled: tuple[float, float] | None = None
    """The volume in which each species is counted."""
    trials: int = 0
    """Feeding trials, beside the jars."""

    @property
    def all_jars(self) -> int:
        return self.jars + self.prey_controls + self.predator_controls

    def plans(self, schedule: Schedule) -> dict[str, Series]:
        """By names that stay the same when jars are added. A control is spared what is done to the other species."""
        plans = {}
        for kind, count, absent in (
            ("", self.jars, ()),
            ("prey ", self.prey_controls, ("predator",)),
            ("predator ", self.predator_controls, ("prey",)),
        ):
            own = replace(
                schedule, manipulations=[each for each in schedule.manipulations if each.species not in absent]
            )
            for number in range(1, count + 1):
                plans[f"{kind}{number}"] = plan_of(own, sampled=self.sampled, absent=absent)
        return plans
