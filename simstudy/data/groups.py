"""Several series in one table, told apart by the labels in one or more columns."""

from itertools import combinations

import numpy as np

from simstudy.arrays import Ints
from simstudy.data import cells
from simstudy.data.names import LABELS, find_label, listed, quoted, says
from simstudy.data.options import ReadOptions
from simstudy.data.table import Column, Table
from simstudy.errors import InputError

_JOINT = "/"
_MOST_COLUMNS_TRIED = 12


def group_columns(table: Table, options: ReadOptions) -> list[Column]:
    return [table.find(name, "group") for name in options.group or ()]


def groups_of(table: Table, options: ReadOptions, name: str) -> dict[str, Ints]:
    """The rows of each selected group; without groups, all rows under `name`."""
    if not (columns := group_columns(table, options)):
        if options.select:
            raise InputError("data.select: it picks among groups; also set data.group to their column")
        return {name: np.arange(len(table))}
    rows: dict[tuple[str, ...], list[int]] = {}
    for index, labels in enumerate(zip(*(column.labels for column in columns), strict=True)):
        if "" in labels:
            place = table.where(index, columns[labels.index("")])
            raise InputError(f"{place}: the group is empty; fill it in on every row")
        rows.setdefault(labels, []).append(index)
    groups = {_JOINT.join(labels): np.array(members) for labels, members in rows.items()}
    if len(groups) < len(rows):
        raise InputError(f"data.group: two groups get the same name; take the {_JOINT} out of their labels")

    chosen = [find_label(wanted, list(groups), "select", "group") for wanted in options.select or ()] or list(groups)
    table.notes.append(f"Took {listed(quoted(chosen))}, of {len(groups)} series by {listed(columns)}.")
    if any(column.labels != list(map(cells.as_text, column.cells)) for column in columns):
        table.notes.append("Labels that differ only in their case count as one.")
    return {label: groups[label] for label in chosen}


def separating(spare: list[Column], rows: Ints, times: np.ndarray, least: int) -> list[Column]:
    """The fewest columns that part these rows into series of `least` samples, none with a time twice."""
    usable = [each for each in spare if "" not in each.labels and 1 < len(set(each.labels)) <= len(each.labels) / least]
    usable.sort(key=lambda column: column.is_numeric and not says(column.name, LABELS))
    for size in (1, 2, 3):
        for columns in combinations(usable[:_MOST_COLUMNS_TRIED], size):
            samples = {(times[index], *(column.labels[index] for column in columns)) for index in rows}
            if len(samples) == len(rows):
                return sorted(columns, key=lambda column: column.position)
    return []
