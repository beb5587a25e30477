"""Where a table's names end and its data begin."""

from dataclasses import dataclass
from itertools import chain, zip_longest

from simstudy.data.tables import cells, names
from simstudy.data.tables.cells import Cell
from simstudy.data.tables.grid import Row
from simstudy.errors import InputError


@dataclass(frozen=True)
class Heading:
    name: str
    parts: tuple[str, ...] = ()
    """Where it was put together from two rows, what each of them says."""


def is_data(row: Row) -> bool:
    return sum(map(cells.is_value, row[1])) > 1


def _holds_names(row: Row) -> bool:
    filled = [cell for cell in row[1] if cell != ""]
    return len(filled) > 1 and not any(map(cells.is_value, filled)) and not all(map(cells.is_missing, filled))


def find_header(rows: list[Row], comments: list[Row]) -> tuple[list[Heading], list[Row]]:
    """The last row of names before the data begin, and the rows of data. Titles stand above it."""
    # A title may hold numbers too, but then a row of names follows it.
    begins = (at for at, row in enumerate(rows) if is_data(row) and not any(map(_holds_names, rows[at + 1 : at + 3])))
    # Without times, a long table has one value in a row.
    single = (at for at, row in enumerate(rows) if any(map(cells.is_value, row[1])) and len(row[1]) > 1)
    start = next(chain(begins, single), None)
    if start is None:
        raise InputError("found no rows of numbers; give a table with a time and a column for each species")
    first_number, first_cells = rows[start]
    above = [row for row in rows[:start] if _holds_names(row)]
    if not above:  # the names may be in a comment
        above = [row for row in comments if row[0] < first_number and _holds_names(row)]
        above = [row for row in above if len(row[1]) == len(first_cells)]
    if not above:
        # Rows with a single value, such as "31 NA", may come before the first full one.
        while start and _is_part_of_the_data(rows[start - 1][1], len(first_cells)):
            start -= 1
        width = max(len(row) for _, row in rows[start:])
        return [Heading(str(index + 1)) for index in range(width)], rows[start:]
    lower = list(map(str, above[-1][1]))
    upper = list(map(str, above[-2][1])) if len(above) > 1 else []
    return _with_units(upper, lower), [row for row in rows if row[0] > above[-1][0]]


def _is_part_of_the_data(row: list[Cell], width: int) -> bool:
    return len(row) == width and all(cells.is_value(cell) or cells.is_missing(cell) for cell in row)


def _with_units(upper: list[str], lower: list[str]) -> list[Heading]:
    """The upper row holds the lower one's units, or its names, or is only a title."""
    filled = [text for text in lower if text]
    spans_the_table = sum(map(bool, upper)) >= min(len(filled) - 1, 3)
    if spans_the_table and _share_of_units(upper) > max(_share_of_units(lower), 0.5):
        titles, units = lower, upper
    elif spans_the_table and (_share_of_units(lower) == 1 or (_has_marks_of_units(filled) and len(upper) > 2)):
        titles, units = upper, lower
    else:
        return list(map(Heading, lower))
    pairs = zip_longest(titles, units, fillvalue="")
    return [
        Heading(f"{title} ({unit.strip('()[]')})" if title and unit else title or unit, (title, unit))
        for title, unit in pairs
    ]


def _share_of_units(row: list[str]) -> float:
    filled = [text for text in row if text]
    return sum(map(names.is_unit, filled)) / max(len(filled), 1)


def _has_marks_of_units(filled: list[str]) -> bool:
    """Units repeat, or stand in brackets. But a row that names both species is one of names."""
    if all(any(names.says(text, vocabulary) for text in filled) for vocabulary in names.SPECIES.values()):
        return False
    return len(set(filled)) < len(filled) or 2 * sum(text[0] in "([" or "/" in text for text in filled) > len(filled)
