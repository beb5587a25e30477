"""What a study hands to its workers, and what it shows at the end."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from simstudy.execution.store import Record
from simstudy.util.answers import Answer
from simstudy.util.failures import Failure

if TYPE_CHECKING:
    import pandas as pd

# What a task found, and the parts of it that failed.
Work = Callable[[], Sequence[Record | Failure]]


@dataclass(frozen=True)
class Task:
    """A share of the work that a worker can do alone, with no file of the run."""

    label: str
    entries: list[dict[str, int]]
    """The positions in the store's `status` that it fills."""
    work: Callable[..., Sequence[Record | Failure]]
    shares_out: bool = False
    """Whether it stays in the main process, and is given a `RunJobs` for jobs of its own."""

    def __call__(self) -> Sequence[Record | Failure]:
        return self.work()


@dataclass(frozen=True)
class Summary:
    """What the terminal shows at the end."""

    title: str
    table: "pd.DataFrame"
    answer: Answer
