"""What a study will cost, from a rehearsal: a few of its tasks, which are chosen at random and run first."""

import itertools
import math
import random
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy.execution.store import Layout, Record
from simstudy.studies.base import Task
from simstudy.util.failures import Failure

_REHEARSED = 16
# The rehearsal is enough once it has so many tasks, and they have taken so many seconds.
_ENOUGH = ((12, 0.0), (5, 10.0), (2, 60.0))
_BYTES_FOR_AN_ARRAY = 1800  # its description, which is stored twice, and its smallest chunk
_has_worked = False


class Timed(NamedTuple):
    outcomes: Sequence[Record | Failure]
    seconds: float
    is_first: bool
    """In its process, which then has code to load, and says little of later tasks."""


@dataclass(frozen=True)
class Timing:
    task: Task

    def __call__(self) -> Timed:
        global _has_worked
        is_first, began = not _has_worked, time.perf_counter()
        _has_worked = True
        return Timed(self.task(), time.perf_counter() - began, is_first)


def anew() -> None:
    """Another study may have other code to load in this process."""
    global _has_worked
    _has_worked = False


class Price(NamedTuple):
    worker_seconds: float
    """For all that was left to do."""
    workers: int | None
    store_bytes: float

    @property
    def seconds(self) -> float:
        return self.worker_seconds / (self.workers or 1)

    @property
    def size(self) -> str:
        size, unit = next(
            (size, unit) for size, unit in ((1e9, "GB"), (1e6, "MB"), (1e3, "kB")) if self.store_bytes >= size
        )
        return f"{_roughly(self.store_bytes / size)} {unit}"

    def __str__(self) -> str:
        time = f"{duration(self.worker_seconds)} of one worker's time"
        if (self.workers or 1) > 1:
            time = f"{duration(self.seconds)} on {self.workers} workers ({duration(self.worker_seconds)} in all)"
        return f"The computing should take about {time}, and the store about {self.size}."


def duration(seconds: float) -> str:
    for length, unit in ((86_400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * length:
            return f"{_roughly(seconds / length)} {unit}"
    return f"{_roughly(seconds)} seconds"


def _roughly(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.12g}"


class Rehearsal:
    def __init__(self, tasks: Callable[[], Iterator[Task]], layout: Layout, cells: int, workers: int | None) -> None:
        """`cells` are all the entries of the store's `status`, of which the tasks fill those that are left."""
        self._tasks, self._layout, self._cells = tasks, layout, cells
        self._count = self._entries = 0
        self._chosen: list[tuple[int, Task]] = []
        rng = random.Random(0)
        for number, task in enumerate(tasks()):  # Waterman's reservoir, as there may be too many to hold
            self._count += 1
            self._entries += len(task.entries)
            place = number if number < _REHEARSED else rng.randrange(number + 1)
            if place < _REHEARSED:
                self._chosen[place : place + 1] = [(number, task)]
        if self._count > _REHEARSED:
            rng.shuffle(self._chosen)
        self._workers = workers and min(workers, self._count)
        self._seen: list[tuple[Task, Timed]] = []
        self.is_over = False

    @property
    def shares_out(self) -> bool:
        return self._chosen[0][1].shares_out

    def all_tasks(self) -> Iterator[Task]:
        """With those of the rehearsal first."""
        chosen = dict(self._chosen)
        others = (task for number, task in enumerate(self._tasks()) if number not in chosen)
        return itertools.chain(chosen.values(), others if self._count > len(chosen) else ())

    def see(self, task: Task, timed: Timed) -> None:
        self._seen.append((task, timed))
        seconds = [each.seconds for _, each in self._seen if not each.is_first]
        rules = (*_ENOUGH, (math.ceil(self._count / 3), 0.0))
        self.is_over = any(len(seconds) >= count and sum(seconds) >= least for count, least in rules)

    @property
    def price(self) -> Price | None:
        """None unless a task has ended."""
        if not self._seen:
            return None
        warm = [each for each in self._seen if not each[1].is_first] or self._seen
        each = sum(timed.seconds for _, timed in warm) / sum(len(task.entries) for task, _ in warm)
        return Price(each * self._entries, self._workers, self._store_bytes())

    def _store_bytes(self) -> float:
        layout = self._layout
        written: dict[str, dict[object, bytes]] = defaultdict(dict)
        for record in (each for _, timed in self._seen for each in timed.outcomes if isinstance(each, Record)):
            for name, value in record.values.items():
                variable = layout.variables[name]
                written[name][tuple(map(record.at.get, variable.dims))] = np.asarray(value, variable.dtype).tobytes()
        packed = sum(len(zlib.compress(b"".join(each.values()))) for each in written.values())
        arrays = len(layout.variables) + len(layout.labels) + len(layout.coordinates)
        return packed * self._cells / sum(len(task.entries) for task, _ in self._seen) + arrays * _BYTES_FOR_AN_ARRAY
