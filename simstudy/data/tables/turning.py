"""Tables whose time runs along the rows. They are turned on their side, and then read like any other."""

from dataclasses import replace
from itertools import takewhile, zip_longest

from simstudy.data.options import ReadOptions
from simstudy.data.tables import cells, names
from simstudy.data.tables.cells import Cell
from simstudy.data.tables.grid import Grid, Row

_LEAST_VALUES = 4
_CORNERS = {"species", "taxon", "name", "variable", "population", "series", "row"} | names.LABELS


def upright(grid: Grid, options: ReadOptions) -> Grid:
    """The grid, with one sample in each row."""
    if options.transposed is False:
        return grid
    rows = [(0, list[Cell](grid.header))] if grid.header else []
    rows += [row for row in grid.rows if any(cell != "" for cell in row[1])]
    if not options.transposed and len(rows) > 1000:
        return grid
    lines = [line for line in map(_with_numbered_times, rows) if sum(map(cells.is_value, line[1])) >= _LEAST_VALUES]
    if len(lines) < 2:
        return grid
    if grid.delimiter and cells.is_value(lines[0][1][0]) and len(lines[0][1]) + 1 == len(lines[1][1]):
        lines[0] = lines[0][0], ["", *lines[0][1]]  # R leaves out the corner
    lead = _length_of_names([line for _, line in lines])
    labels = [" ".join(cells.as_text(cell) for cell in line[:lead] if cell != "") for _, line in lines]
    if not (options.transposed or _are_names_of_rows(labels, len(lines[0][1]) - lead, rows, lines, options)):
        return grid
    is_corner = lead and (not labels[0] or names.says(labels[0], _CORNERS))
    if is_corner and not (options.step or cells.only_count_up(lines[0][1][lead:]) or any(map(names.is_time, labels))):
        labels[0] = "time"
    columns = zip_longest(*(line[lead:] for _, line in lines), fillvalue="")
    return replace(
        grid,
        rows=[(number, list(column)) for number, column in enumerate(columns, lead + 1)],
        header=labels if lead else [str(number) for number, _ in lines],
        comments=[(0, [" ".join(map(cells.as_text, row))]) for row in _remarks(grid, rows, lines)],
        original_rows=[number for number, _ in lines],
        notes=[*grid.notes, "Time runs along the rows (data.transposed)."],
    )


def _length_of_names(lines: list[list[Cell]]) -> int:
    """How many cells of each line are its name. One may be a number, such as a jar's, if the first line names it."""
    before_values = [list(takewhile(lambda cell: not cells.is_value(cell), line)) for line in lines]
    named = [place for place, cell in enumerate(before_values[0], 1) if not cells.is_missing(cell)]
    return max([min(map(len, before_values)), *named])


def _remarks(grid: Grid, rows: list[Row], lines: list[Row]) -> list[list[Cell]]:
    used = {number for number, _ in lines}
    return [row for number, row in (*grid.comments, *rows) if number not in used]


def _with_numbered_times(row: Row) -> Row:
    """A row of headings such as "day 0", "day 3" as the name "day" and its numbers."""
    found = [cells.NUMBERED.fullmatch(cell) if isinstance(cell, str) else None for cell in row[1]]
    numbered = [match for match in found if match]
    units = {match["before"].rstrip("_") + match["after"] for match in numbered}
    if len(numbered) < _LEAST_VALUES or len(units) != 1 or not all(found[-len(numbered) :]):
        return row
    unit = units.pop()
    lead = len(found) - len(numbered)
    is_year = unit == "X" and float(numbered[0]["number"]) > 1000
    if not lead or not (is_year or unit.lower() == "t" or names.is_time(unit) or names.time_unit(unit)):
        return row
    title = "year" if is_year else unit if names.is_time(unit) else f"time ({unit})"
    return row[0], [*[""] * (lead - 1), title, *(match["number"] for match in numbered)]


def _are_names_of_rows(
    labels: list[str], samples: int, rows: list[Row], lines: list[Row], options: ReadOptions
) -> bool:
    """Whether the lines begin with names of variables. In an upright table they would be groups or species."""
    if not all(labels[1:]) or any(map(cells.is_value, labels)):
        return False
    others = [label for label in labels if not names.is_time(label)]
    if len(set(others)) < len(others) - 1:
        return False
    # "day 1", "day 2" and so on are samples, and many of them.
    has_time_row = 0 < len(labels) - len(others) <= 2
    parts = (name for species in options.species_names for name in options.parts(species))
    wanted = [name for name in (options.time, *parts, *(options.counted or ())) if name]
    has_both_species = all(any(names.says(label, words) for label in labels) for words in names.SPECIES.values())
    is_named = has_both_species or any(names.matches(name, labels) for name in wanted)
    rows_above = [row for number, row in rows if number < lines[0][0]]
    has_no_header = all(sum(cell != "" for cell in row) < samples for row in rows_above)
    return has_time_row or is_named or (has_no_header and samples > len(labels))
