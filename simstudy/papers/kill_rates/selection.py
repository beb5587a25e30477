"""Choose among models of several sizes by bootstrap tests (Jost and others 2005).

Within each group of responses, and then among the groups' winners, a model takes the lead if it fits better. If it has
more parameters, its gain must also be rare on data that were resampled from the leader.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from simstudy.models.model import Model
from simstudy.util.monte_carlo import Chance

LEVEL = 0.05
BETWEEN = "between the groups"
GROUPS: dict[str, Callable[[Model], bool]] = {
    "without predator dependence": lambda model: not model.is_predator_dependent,
    "without satiation": lambda model: not model.saturates,
    "with both": lambda model: model.is_predator_dependent and model.saturates,
}


@dataclass
class Selection:
    """`test(worse, better)` gives the chance of so large a gain if the worse model were true."""

    models: Sequence[Model]
    losses: Mapping[str, float]
    test: Callable[[str, str], Chance]
    winners: dict[str, str] = field(init=False, default_factory=dict)
    """Of each group, and BETWEEN them."""
    tests: list[tuple[str, str, str, Chance]] = field(init=False, default_factory=list)
    """Each with its group, the worse model and the better."""

    def __post_init__(self) -> None:
        sizes = {model.name: len(model.parameters) for model in self.models}
        for group, belongs in GROUPS.items():
            members = sorted(
                (model.name for model in self.models if belongs(model) and math.isfinite(self.losses[model.name])),
                key=self.losses.__getitem__,
            )
            best_of_size = {sizes[name]: name for name in reversed(members)}
            self._contest(group, [best_of_size[size] for size in sorted(best_of_size)], sizes)
        finalists = sorted(dict.fromkeys(self.winners.values()), key=self.losses.__getitem__, reverse=True)
        self._contest(BETWEEN, finalists, sizes)

    def _contest(self, group: str, names: Sequence[str], sizes: Mapping[str, int]) -> None:
        """Each takes the lead if it fits better. With more parameters, it must do so significantly."""
        for name in names:
            leader = self.winners.setdefault(group, name)
            if self.losses[name] < self.losses[leader]:
                self.tests.append((group, leader, name, chance := self.test(leader, name)))
                if chance.value <= LEVEL or sizes[name] <= sizes[leader]:
                    self.winners[group] = name
