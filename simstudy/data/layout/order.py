"""Whether the rows of a series are one series: one clock that runs on, and no jars mixed up in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from simstudy.data.layout import clocks
from simstudy.data.layout.remedies import LEAST_VALUES, Options, Remedy, Unclear
from simstudy.data.options import ReadOptions
from simstudy.data.tables import cells, names
from simstudy.data.tables.table import Column, Table
from simstudy.errors import InputError
from simstudy.experiment.columns import stray_time
from simstudy.util import wording
from simstudy.util.arrays import Floats, Ints

_MOST_COLUMNS_TRIED = 12
_FULL_GRID = 1.3  # two columns are crossed if they have no more pairs of labels than so many for each row


@dataclass(frozen=True)
class Order:
    table: Table
    options: ReadOptions
    spare: Sequence[Column]
    """The columns that have no role yet."""
    rows: Ints
    """Those in which one species of the series has a value."""

    def check_times(self, column: Column, times: Floats) -> None:
        own = times[self.rows]
        _, firsts = np.unique(own, return_index=True)
        if len(firsts) < len(own) and not self.options.repeats:
            raise self._repeated(column, times, self.rows[np.setdiff1d(np.arange(len(own)), firsts)[0]])
        if len(firsts) < len(own):
            self._doubt_repeats(times)
        else:
            self._check_restarts(column, own)
        if stray := stray_time(own[firsts]):
            index = self.rows[firsts[stray[0]]]
            raise InputError(f"{self.table.where(index, column)}: {cells.as_text(column.cells[index])} {stray[1]}")

    def check_steps(self) -> None:
        """Without times, nothing else would show that the rows are of several jars."""
        labelled = [each for each in self.spare if 1 < self._levels(each) <= len(self.rows) / 2]
        crossed = [pair for pair in combinations(labelled[:_MOST_COLUMNS_TRIED], 2) if self._are_crossed(*pair)]
        suspects = [*filter(_names_jars, labelled), *(each for pair in crossed for each in pair)]
        if suspects := [each for each in dict.fromkeys(suspects) if not _may_be_a_clock(each)]:
            named = list(filter(_names_jars, suspects)) or suspects
            parts = [named] if all(map(_names_jars, named)) else [[each] for each in named]
            raise Unclear(
                f"data.step: by {names.listed(named, 'or')}, the rows are of several jars",
                self._parting(parts, []),
                "If they are one series after all, delete that column",
            )
        for each in labelled:
            if (
                not each.is_numeric
                and not _may_be_a_clock(each)
                and self._levels(each) <= len(self.rows) / LEAST_VALUES
            ):
                self._doubt(f"The rows were taken as one series. If {each} tells jars apart, set data.jar to it.")

    def _levels(self, column: Column) -> int:
        return len({column.labels[index] for index in self.rows} - {""})

    def _are_crossed(self, first: Column, second: Column) -> bool:
        pairs = {(first.labels[index], second.labels[index]) for index in self.rows}
        return len(pairs) == len(self.rows) >= self._levels(first) * self._levels(second) / _FULL_GRID

    def _check_restarts(self, column: Column, own: Floats) -> None:
        """A clock that falls back wherever another column changes is only part of the time, or is several jars'."""
        falls = np.diff(own) < 0
        if not 0 < falls.sum() < len(falls) / 2:
            return
        for other in self.spare:
            labels = np.array(other.labels)[self.rows]
            if "" not in labels and ((labels[1:] != labels[:-1]) == falls).all():
                place = self.table.where(self.rows[falls.argmax() + 1], column)
                raise Unclear(
                    f"{place}: the time starts again where {other} changes",
                    [] if _may_be_a_clock(other) else self._parting([[other]], []),
                    f"If {other} is part of the date, give the whole date in one column. "
                    "If the times are right as they stand, sort the rows by them",
                )

    def _repeated(self, column: Column, times: Floats, second: int) -> Unclear:
        first = self.rows[times[self.rows] == times[second]][0]
        (whole, nearly) = self._separating(times)
        finer = [{"time": each.handle} for each in self.spare if clocks.is_timelike(each)]
        remedies = [Remedy.of("If another column is the time, set {}", *finer), *self._parting(whole, nearly)]
        if not any(all(map(_names_jars, columns)) for columns in (*whole, *nearly)):
            remedies.append(
                Remedy.of("If one culture was counted several times, set {} to average", {"repeats": "mean"})
            )
        return Unclear(
            f"{self.table.where(second, column)}: the time {cells.as_text(column.cells[second])} "
            f"repeats {self.table.row(first)}",
            remedies,
            "If a time is mistyped, correct it",
        )

    def _doubt_repeats(self, times: Floats) -> None:
        whole, _ = self._separating(times)
        if jars := next((columns for columns in whole if all(map(_names_jars, columns))), None):
            self._doubt(
                f"data.repeats joins rows that differ in {wording.listing(jars)}. If those are jars of their own, "
                "give that as data.jar in its place."
            )

    def _doubt(self, sentence: str) -> None:
        if sentence not in self.table.doubts:
            self.table.doubts.append(sentence)

    def _separating(self, times: Floats) -> tuple[list[list[Column]], list[list[Column]]]:
        """The fewest columns that leave no time twice in a series; and those that leave the fewest, if not none."""
        usable = [
            each
            for each in self.spare
            if all(each.labels[index] for index in self.rows) and 1 < self._levels(each) <= len(self.rows) / 3
        ]
        usable.sort(key=lambda column: (not _names_jars(column), column.is_numeric))
        whole: list[list[Column]] = []
        nearly: list[tuple[int, list[Column]]] = []
        for size in (1, 2, 3):
            for columns in combinations(usable[:_MOST_COLUMNS_TRIED], size):
                if not any(set(fewer) <= set(columns) for fewer in whole):
                    samples = {(times[index], *(column.labels[index] for column in columns)) for index in self.rows}
                    in_order = sorted(columns, key=lambda column: column.position)
                    if len(samples) == len(self.rows):
                        whole.append(in_order)
                    elif len(samples) > len(np.unique(times[self.rows])):
                        nearly.append((len(samples), in_order))
        most = max((count for count, columns in nearly if len(columns) == 1), default=0)
        return whole, [columns for count, columns in nearly if count == most and len(columns) == 1]

    def _parting(self, whole: Sequence[Sequence[Column]], nearly: Sequence[Sequence[Column]]) -> list[Remedy]:
        """Jars that are `nearly` told apart were counted twice at some times."""

        def tiers(key: str, parts: Sequence[Sequence[Column]], **more: str) -> Iterator[list[Options]]:
            before = getattr(self.options, key) or ()
            for is_named in (True, False):
                chosen = (own for own in parts if any(map(_names_jars, own)) == is_named)
                yield [{key: [*before, *(each.handle for each in own)], **more} for own in chosen]

        sentences = {} if self.options.jar else {"group": "To analyse several series one by one, set {}"}
        sentences["jar"] = "To fit several jars together, set {}"
        return [
            Remedy(sentence, [*tiers(key, whole), *tiers(key, nearly, repeats="mean")])
            for key, sentence in sentences.items()
        ]


def _names_jars(column: Column) -> bool:
    return names.says(column.name, names.JARS)


def _may_be_a_clock(column: Column) -> bool:
    return clocks.is_timelike(column) or names.may_be_time(column.name)
