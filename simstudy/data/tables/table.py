"""The table within a grid: its header, its rows of data, and each column's values."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from itertools import dropwhile
from typing import Any
from unicodedata import normalize

import numpy as np

from simstudy.data.options import ReadOptions
from simstudy.data.tables import cells, logs, names
from simstudy.data.tables.cells import Cell
from simstudy.data.tables.grid import Grid, Row
from simstudy.data.tables.header import Heading, find_header, is_data
from simstudy.data.tables.turning import upright
from simstudy.errors import InputError, suggest
from simstudy.util import wording
from simstudy.util.arrays import Bools, Floats, Ints

MOST_CELLS = 10_000_000
_TOTALS = re.compile(r"(?i)(grand )?(totals?|sum|mean|average)\b")
_TOO_FEW_TO_SEE = re.compile(r"(?i)<.+|b\.?d\.?l?\.?|lod|loq")
_POSITION = re.compile(r"(?i)(?:column |row )?(\d{1,9})")


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: list[Cell]
    position: int
    """Its place in the user's file, from 1."""
    other_names: tuple[str, ...] = ()
    has_namesake: bool = False

    def __str__(self) -> str:
        return f"{self.name!r} (number {self.position})" if self.has_namesake else repr(self.name)

    @property
    def handle(self) -> str:
        """What a user types to pick it."""
        return str(self.position) if self.has_namesake else self.name

    @cached_property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if not cells.is_missing(cell)]

    def mostly(self, test: Callable[[Cell], bool]) -> bool:
        sample = self.filled[:200]
        return 2 * sum(map(test, sample)) > len(sample)

    @cached_property
    def is_numeric(self) -> bool:
        return self.mostly(lambda cell: cells.is_value(cell) or bool(_TOO_FEW_TO_SEE.fullmatch(str(cell))))

    @cached_property
    def rough_numbers(self) -> Floats:
        """To judge what the column is, before anything is refused. NaN for whatever is not a number."""
        decimal = _evident_decimal(self.filled[:200]) or "point"
        if self.word_before_numbers:
            return np.array([(cells.numbered(cell) or (None, None))[1] for cell in self.cells], dtype=float)
        return np.array([cells.number(cell, decimal) for cell in self.cells], dtype=float)

    @cached_property
    def word_before_numbers(self) -> str:
        """The t of t0, t1 and t2, or the h of 0h and 12h; empty unless most cells have the same."""
        found = Counter(each[0] for each in map(cells.numbered, self.filled[:200]) if each)
        word, count = found.most_common(1)[0] if found else ("", 0)
        return word if 2 * count > len(self.filled[:200]) else ""

    def varies_in(self, rows: Ints) -> bool:
        values = self.rough_numbers[rows]
        return len(np.unique(values[~np.isnan(values)])) > 1 or any(cells.is_formula(self.cells[row]) for row in rows)

    @cached_property
    def labels(self) -> list[str]:
        """Each cell as text, in the first spelling of those that differ by case alone."""
        spellings: dict[str, str] = {}
        return [
            spellings.setdefault(normalize("NFKC", text).casefold(), text) for text in map(cells.as_text, self.cells)
        ]


class Table:
    """`notes` say how it was read, `losses` what was left out, and `doubts` what may have been misread."""

    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        grid = upright(grid, options)
        self.notes = list(grid.notes)
        self.losses: list[str] = []
        self.doubts: list[str] = []
        self._options, self._delimiter = options, grid.delimiter
        self._row_word, self._column_word = ("column", "row") if grid.original_rows else ("row", "column")

        filled = [row for row in grid.rows if any(cell != "" for cell in row[1])]
        header, rows = (list(map(Heading, grid.header)), filled) if grid.header else find_header(filled, grid.comments)
        rows = self._without_footer(list(dropwhile(_holds_only_units, rows)))
        if not rows:
            raise InputError("it has no rows of data; give a table with a time and a column for each species")
        if len(rows) * len(header) > MOST_CELLS:
            raise InputError(f"it has more than the limit of {MOST_CELLS:,} cells; keep only the columns that you need")
        if self._delimiter and not grid.original_rows:
            header = _with_row_names(header, rows)
            self._check_widths(len(header), rows)
        skipped = [number for number, row in grid.comments if rows[0][0] - 1 <= number and is_data((number, row))]
        if skipped:
            lost = wording.counted(len(skipped), "row")
            self.losses.append(f"Left out {lost} of numbers marked as comments, from row {skipped[0]} on.")

        self.row_numbers = np.array([number for number, _ in rows])
        self.columns = _columns(header, rows, grid.original_rows)
        for key in ("group", "jar"):
            for column in (each for name in getattr(options, key) or () for each in self.named(name)):
                self._fill_blocks(column)
        self.has_names = any(not column.name.isdigit() for column in self.columns)
        headings = {text for each in header for text in (each.name, *each.parts)}
        around = [row for number, row in (*filled, *grid.comments) if not rows[0][0] <= number <= rows[-1][0]]
        self.remarks = " ".join(text for row in around for text in map(cells.as_text, row) if text not in headings)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def _without_footer(self, rows: list[Row]) -> list[Row]:
        end = len(rows)
        while end and _is_footer(rows[end - 1][1]):
            end -= 1
        if 0 < end < len(rows):
            first = next(cells.as_text(cell) for cell in rows[end][1] if cell != "")
            self.losses.append(
                f"Left out the notes or totals from {self._row_word} {rows[end][0]} on ({first[:40]!r})."
            )
        return rows[:end]

    def _fill_blocks(self, column: Column) -> None:
        """Merged cells, once saved as text, leave each label on the first row of its block alone."""
        labelled = [index for index, cell in enumerate(column.cells) if cell != ""]
        if labelled[:1] == [0] and min(np.diff([*labelled, len(self)])) > 1:
            for index in range(1, len(self)):
                column.cells[index] = column.cells[index - 1] if column.cells[index] == "" else column.cells[index]
            self.notes.append(f"A label under {column} holds for the empty cells below it.")

    def _check_widths(self, width: int, rows: list[Row]) -> None:
        for number, row in rows:
            if any(cell != "" for cell in row[width:]) or (self._delimiter == " " and len(row) < width):
                raise InputError(
                    f"row {number} has {len(row)} cells, but the header has {width}; "
                    "quote values that contain the separator, and write NA where one is missing"
                )

    def named(self, wanted: str) -> list[Column]:
        """The columns that go by this name, or else by it in one of two rows of headings."""
        found = [self.columns[index] for index in names.matches(wanted, [column.name for column in self.columns])]
        return found or [column for column in self.columns if names.matches(wanted, column.other_names)]

    def find(self, wanted: str, option: str) -> Column:
        """The column that an option gives by its name, or else by its number."""
        position = _POSITION.fullmatch(wanted.strip())
        found = self.named(wanted) or [each for each in self.columns if position and each.position == int(position[1])]
        if not found:
            choices = [column.name for column in self.columns[:40]]
            raise InputError(f"data.{option}: there is no {self._column_word} {wanted!r}; {suggest(wanted, choices)}")
        if len(found) > 1:
            by_number = names.setting(option, f"{self._column_word} {found[0].position}")
            raise InputError(
                f"data.{option}: {wanted!r} could be {names.listed(found, 'or')}; "
                f"give the whole name, or the number as in {by_number}"
            )
        return found[0]

    def row(self, index: int) -> str:
        return f"{self._row_word} {self.row_numbers[index]}"

    def where(self, index: int, column: Column) -> str:
        return f"{self.row(index)}, {self._column_word} {column}"

    def numbers(self, column: Column, used: Bools, remedy: str = "correct it, or write NA") -> Floats:
        """NaN where a value is missing, and in the rows that are not used."""
        decimal = self._decimal(column)
        values = self._convert(column, used, lambda cell: cells.number(cell, decimal), f"is not a number; {remedy}")
        return np.array(values, dtype=float)

    def counts(self, column: Column, used: Bools) -> tuple[Floats, Bools]:
        """As `numbers`, and which cells say, as "<0.02" does, that there was too little to measure."""
        unseen = used & [
            bool(_TOO_FEW_TO_SEE.fullmatch(str(cell))) and not cells.is_missing(cell) for cell in column.cells
        ]
        if unseen.any() and not self._options.detection_limit:
            index = int(unseen.argmax())
            raise InputError(
                f"{self.where(index, column)}: {column.cells[index]!r} is not a number; "
                "set data.detection_limit if it means too few to see, or else write NA"
            )
        return self.numbers(column, used & ~unseen), unseen

    def times(self, columns: list[Column], used: Bools) -> tuple[list[Floats], str]:
        """Each column as numbers on one axis, and the unit."""
        first = columns[0]
        mend = f"correct it, or delete the {self._row_word}"
        for column in columns:
            if logs.base_in(column.name):
                raise InputError(f"the times under {column} are logarithms by that name; give the plain times")
        if first.mostly(lambda cell: cells.hours(cell) is not None):
            remedy = "is not a time like the others; write it as hours:minutes"
            return [np.array(self._convert(each, used, cells.hours, remedy), dtype=float) for each in columns], "hours"
        if word := first.word_before_numbers:

            def number(cell: Cell) -> float | None:
                return found[1] if (found := cells.numbered(cell)) and found[0] == word else cells.number(cell, "point")

            remedy = f"is not a time like the others; {mend}"
            times = [np.array(self._convert(each, used, number, remedy), dtype=float) for each in columns]
            return times, names.time_unit(word) or names.time_unit(first.name)
        compact = first.mostly(lambda cell: bool(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", cells.as_text(cell))))
        serial = "date" in names.words(first.name) and first.mostly(
            lambda cell: 1e4 < (cells.number(cell, "point") or 0) < 1e5
        )
        if serial:  # a spreadsheet's dates that have lost their format
            days = [self.numbers(each, used, mend) for each in columns]
            return [each - np.nanmin(days) for each in days], f"days since day number {np.nanmin(days):g}"
        if not (compact or first.mostly(cells.is_date)):
            units = [unit for each in columns if (unit := names.time_unit(each.name))]
            if len(set(units)) > 1:
                raise InputError(f"the times under {names.listed(columns)} have different units; convert one of them")
            return [self.numbers(each, used, mend) for each in columns], "".join(units[:1])
        day_first = self._day_first(columns)

        def read(cell: Cell) -> Any:
            return cells.date(cell, day_first) if compact or cells.is_date(cell) else None

        dates = [
            self._convert(each, used, read, "is not a date like the others; write it as 2024-03-31") for each in columns
        ]
        origin = min(filter(None, (date for each in dates for date in each)), default=None)
        days = [
            np.array([date and (date - origin) / timedelta(days=1) for date in each], dtype=float) for each in dates
        ]
        return days, f"days since {cells.as_text(origin or '')}"

    def _convert(self, column: Column, used: Bools, read: Callable[[Cell], Any], complaint: str) -> list[Any]:
        values: list[Any] = [None] * len(column.cells)
        for index in np.flatnonzero(used).tolist():
            if not cells.is_missing(cell := column.cells[index]):
                values[index] = read(cell)
                if cells.is_formula(cell):
                    raise InputError(
                        f"{self.where(index, column)}: it holds a formula that no spreadsheet has computed; "
                        "open the file in one, and save it again"
                    )
                if values[index] is None:
                    raise InputError(f"{self.where(index, column)}: {cells.as_text(cell)[:40]!r} {complaint}")
        return values

    def _decimal(self, column: Column) -> str:
        if self._options.decimal:
            return self._options.decimal
        doubtful = [cell for cell in column.filled if _depends_on_decimal(cell)]
        decimal = _evident_decimal(column.filled)
        if doubtful and not decimal:
            decimal = _evident_decimal([cell for other in self.columns for cell in other.filled])
        if doubtful and not decimal and self._delimiter != ",":
            # 1.234 is taken at its face, unless the table hints at grouped thousands: 987 beside 1.234.
            whole = [cell for cell in column.filled if re.fullmatch(r"[1-9]\d\d?", str(cell))]
            if self._delimiter == ";" or whole or "," in str(doubtful[0]):
                where = self.where(column.cells.index(doubtful[0]), column)
                raise InputError(
                    f"{where}: {doubtful[0]!r} could have decimals or thousands; set data.decimal to point or comma"
                )
        if any("," in str(cell) for cell in column.filled):
            meaning = "a decimal mark" if decimal == "comma" else "a thousands separator"
            self.notes.append(f"In {column.name!r}, a comma is {meaning} (data.decimal).")
        return decimal or "point"

    def _day_first(self, columns: list[Column]) -> bool:
        dated = [(cell, pair) for column in columns for cell in column.filled if (pair := cells.day_and_month(cell))]
        day_first = self._options.day_first
        if day_first is None:
            day_first = next((first > 12 for _, (first, second) in dated if max(first, second) > 12), None)
        if dated and day_first is None:
            raise InputError(
                f"column {columns[0].name!r}: {dated[0][0]!r} could be day/month or month/day; "
                "set data.day_first to true or false"
            )
        if dated:
            self.notes.append(f"Dates are {'day/month' if day_first else 'month/day'}/year (data.day_first).")
        return bool(day_first)


def _depends_on_decimal(cell: Cell) -> bool:
    return len({cells.number(cell, "point"), cells.number(cell, "comma")} - {None}) == 2


def _evident_decimal(values: list[Cell]) -> str | None:
    """The mark that most of the unambiguous numbers use."""
    votes = [marks.pop() for marks in map(cells.possible_decimals, values) if len(marks) == 1]
    return max(("point", "comma"), key=votes.count) if votes else None


def _holds_only_units(row: Row) -> bool:
    return all(
        isinstance(cell, str) and not cells.is_value(cell) and names.is_unit(cell) for cell in row[1] if cell != ""
    )


def _is_footer(row: list[Cell]) -> bool:
    filled = [cell for cell in row if cell != ""]
    return not any(map(cells.is_value, filled)) or bool(_TOTALS.match(str(filled[0])))


def _with_row_names(header: list[Heading], rows: list[Row]) -> list[Heading]:
    """R writes no heading above its row numbers."""
    is_one_short = all(len(row) == len(header) + 1 and row[-1] != "" for _, row in rows)
    return [Heading(""), *header] if is_one_short and cells.only_count_up([row[0] for _, row in rows]) else header


def _columns(header: list[Heading], rows: list[Row], original_rows: list[int] | None) -> list[Column]:
    """Without a name, one that is empty or only numbers the rows is left out."""
    columns = []
    uses = Counter(heading.name.casefold() for heading in header)
    for index, heading in enumerate(header):
        position = original_rows[index] if original_rows else index + 1
        name = heading.name or f"{'row' if original_rows else 'column'} {position}"
        values = [row[index] if index < len(row) else "" for _, row in rows]
        column = Column(name, values, position, heading.parts, bool(heading.name) and uses[name.casefold()] > 1)
        if heading.name or (column.filled and not (index == 0 and len(header) > 3 and cells.only_count_up(values))):
            columns.append(column)
    return columns
