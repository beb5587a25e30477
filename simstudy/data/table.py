"""The table within a grid: its header, its rows of data, and each column's values."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any
from unicodedata import normalize

import numpy as np

from simstudy.arrays import Floats
from simstudy.data import cells
from simstudy.data.cells import Cell
from simstudy.data.grid import Grid, Row
from simstudy.data.options import ReadOptions
from simstudy.errors import InputError

TIME_UNITS = {
    "years": ("year", "years", "yr", "y"),
    "months": ("month", "months"),
    "weeks": ("week", "weeks", "wk"),
    "days": ("day", "days", "d", "doy"),
    "hours": ("hour", "hours", "hr", "hrs", "h"),
    "minutes": ("minute", "minutes", "min"),
    "generations": ("generation", "generations"),
}
_BRACKETS = re.compile(r"\s*[(\[].*?[)\]]")
_TOTALS = re.compile(r"(?i)(grand )?(totals?|sum|mean|average)\b")


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold())


def without_unit(name: str) -> str:
    return _BRACKETS.sub("", name)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: list[Cell]

    @cached_property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if not cells.is_missing(cell)]

    def mostly(self, test: Callable[[Cell], bool]) -> bool:
        sample = self.filled[:200]
        return 2 * sum(map(test, sample)) > len(sample)

    @cached_property
    def labels(self) -> list[str]:
        """Each cell as text, in the first spelling of those that differ by case alone."""
        spellings: dict[str, str] = {}
        return [
            spellings.setdefault(normalize("NFKC", text).casefold(), text) for text in map(cells.as_text, self.cells)
        ]


class Table:
    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        self.notes = list(grid.notes)
        self.losses: list[str] = []
        self._options, self._delimiter = options, grid.delimiter
        rows = [row for row in grid.rows if any(cell != "" for cell in row[1])]
        header, rows = (grid.header, rows) if grid.header else _find_header(rows, grid.comments)
        rows = self._without_footer(rows)
        if not rows:
            raise InputError("it has no rows of data; give a table with a time, a prey and a predator column")
        if self._delimiter and all(len(row) == len(header) + 1 and row[-1] != "" for _, row in rows):
            header = ["", *header] if _counts_rows([row[0] for _, row in rows]) else header  # R's row names
        for number, row in rows:
            surplus = any(cell != "" for cell in row[len(header) :])
            if self._delimiter and (surplus or (self._delimiter == " " and len(row) < len(header))):
                raise InputError(
                    f"row {number} has {len(row)} cells, but the header has {len(header)}; "
                    "quote values that contain the separator, and write NA where one is missing"
                )
        skipped = [number for number, row in grid.comments if rows[0][0] - 1 <= number and _is_data((number, row))]
        if skipped:
            self.losses.append(f"Left out {len(skipped)} rows of numbers marked as comments, from row {skipped[0]} on.")
        self.row_numbers = np.array([number for number, _ in rows])
        columns = [
            Column(name or f"column {index + 1}", [row[index] if index < len(row) else "" for _, row in rows])
            for index, name in enumerate(header)
        ]
        self.columns = [
            column
            for name, column in zip(header, columns, strict=True)
            if name
            or (column.filled and not (column is columns[0] and len(columns) > 3 and _counts_rows(column.cells)))
        ]

    def _without_footer(self, rows: list[Row]) -> list[Row]:
        end = len(rows)
        while end and _is_footer(rows[end - 1][1]):
            end -= 1
        if 0 < end < len(rows):
            self.losses.append(f"Left out the notes or totals from row {rows[end][0]} on.")
        return rows[:end]

    def where(self, index: int, column: Column) -> str:
        return f"row {self.row_numbers[index]}, column {column.name!r}"

    def numbers(self, column: Column, used: np.ndarray) -> Floats:
        """NaN where a value is missing, and in the rows that are not used."""
        decimal = self._decimal(column)
        remedy = "is not a number; correct it, or write NA"
        return np.array(self._convert(column, used, lambda cell: cells.number(cell, decimal), remedy), dtype=float)

    def times(self, columns: list[Column], used: np.ndarray) -> tuple[list[Floats], str]:
        """Each column as numbers on one axis, and the unit."""
        first = columns[0]
        if first.mostly(lambda cell: cells.hours(cell) is not None):
            remedy = "is not a time like the others; write it as hours:minutes"
            return [np.array(self._convert(each, used, cells.hours, remedy), dtype=float) for each in columns], "hours"
        compact = first.mostly(lambda cell: bool(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", cells.as_text(cell))))
        serial = "date" in words(first.name) and first.mostly(
            lambda cell: 1e4 < (cells.number(cell, "point") or 0) < 1e5
        )
        if serial:  # a spreadsheet's dates that have lost their format
            days = [self.numbers(each, used) for each in columns]
            return [each - np.nanmin(days) for each in days], f"days since day number {np.nanmin(days):g}"
        if not (compact or first.mostly(cells.is_date)):
            names = reversed(words(first.name))
            unit = next((unit for name in names for unit, spellings in TIME_UNITS.items() if name in spellings), "")
            return [self.numbers(each, used) for each in columns], unit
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

    def _convert(self, column: Column, used: np.ndarray, read: Callable[[Cell], Any], complaint: str) -> list[Any]:
        values: list[Any] = [None] * len(column.cells)
        for index in np.flatnonzero(used).tolist():
            if not cells.is_missing(cell := column.cells[index]):
                values[index] = read(cell)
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


def _counts_rows(values: list[Cell]) -> bool:
    texts = [cells.as_text(cell) for cell in values]
    return any(texts == [str(first + index) for index in range(len(texts))] for first in (0, 1))


def _is_data(row: Row) -> bool:
    return sum(map(cells.is_value, row[1])) > 1


def _is_footer(row: list[Cell]) -> bool:
    filled = [cell for cell in row if cell != ""]
    return not any(map(cells.is_value, filled)) or bool(_TOTALS.match(str(filled[0])))


def _find_header(rows: list[Row], comments: list[Row]) -> tuple[list[str], list[Row]]:
    """The last row of names before the data begin; titles stand above it."""

    def names_columns(row: Row) -> bool:
        return sum(cell != "" for cell in row[1]) > 1 and not any(map(cells.is_value, row[1]))

    # A title may hold numbers too, but then a row of names follows it.
    begins = (at for at, row in enumerate(rows) if _is_data(row) and not any(map(names_columns, rows[at + 1 : at + 3])))
    start = next(begins, None)
    if start is None:
        raise InputError("found no rows of numbers; give a table with a time, a prey and a predator column")
    above = [row for row in rows[:start] if names_columns(row)]
    first_number, first_cells = rows[start]
    above = above or [
        row for row in comments if row[0] < first_number and names_columns(row) and len(row[1]) == len(first_cells)
    ]
    if not above:
        return [str(index + 1) for index in range(max(len(row) for _, row in rows[start:]))], rows[start:]
    header = list(map(str, above[-1][1]))
    if len(above) > 1 and _holds_units(header) and sum(cell != "" for cell in above[-2][1]) > 2:
        units = [unit.strip("()[]") for unit in header] + [""] * len(above[-2][1])
        header = [f"{name} ({unit})" if unit else str(name) for name, unit in zip(above[-2][1], units, strict=False)]
    return header, [row for row in rows if row[0] > above[-1][0]]


def _holds_units(row: list[str]) -> bool:
    filled = [text for text in row if text]
    return len(set(filled)) < len(filled) or 2 * sum(text[0] in "([" or "/" in text for text in filled) > len(filled)
