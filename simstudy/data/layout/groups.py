"""Several series in one table, told apart by the labels in one or more columns."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from simstudy.data.options import ReadOptions
from simstudy.data.tables import cells
from simstudy.data.tables.names import find_label, listed, quoted
from simstudy.data.tables.table import Column, Table
from simstudy.errors import InputError
from simstudy.util.arrays import Ints

Part = TypeVar("Part")
_JOINT = "/"
_MOST_COLUMNS_TRIED = 12


def group_columns(table: Table, options: ReadOptions) -> list[Column]:
    """Those of the groups, and those of the jars."""
    return [table.find(name, key) for key in ("group", "jar") for name in getattr(options, key) or ()]


def groups_of(table: Table, options: ReadOptions, name: str) -> dict[str, Ints]:
    """The rows of each selected group; without groups, all rows under `name`."""
    if not options.group:
        return {name: np.arange(len(table))}
    columns = [table.find(each, "group") for each in options.group]
    groups = _parted(table, columns, np.arange(len(table)), "group")
    chosen = selected(groups, options.select, "group")
    table.notes.append(f"Took {listed(quoted(list(chosen)))}, of {len(groups)} series by {listed(columns)}.")
    return chosen


def jars_of(table: Table, options: ReadOptions, members: Ints) -> dict[str, Ints]:
    """The rows of each jar among those of a group. Without groups, `select` picks jars."""
    columns = [table.find(each, "jar") for each in options.jar or ()]
    jars = _parted(table, columns, members, "jar")
    table.notes.append(f"The jars are told apart by {listed(columns)}.")
    return jars if options.group else selected(jars, options.select, "jar")


def selected(parts: dict[str, Part], wanted: Sequence[str] | None, kind: str) -> dict[str, Part]:
    chosen = [find_label(each, list(parts), "select", kind) for each in wanted or ()] or list(parts)
    return {label: parts[label] for label in chosen}


def _parted(table: Table, columns: list[Column], members: Ints, key: str) -> dict[str, Ints]:
    rows: dict[tuple[str, ...], list[int]] = {}
    for index in members.tolist():
        if all(cells.is_missing(column.cells[index]) for column in table.columns):
            continue
        if "" in (labels := tuple(column.labels[index] for column in columns)):
            place = table.where(index, columns[labels.index("")])
            raise InputError(f"{place}: the {key} is empty; fill it in on every row")
        rows.setdefault(labels, []).append(index)
    parts = {_JOINT.join(labels): np.array(own) for labels, own in rows.items()}
    if len(parts) < len(rows):
        raise InputError(f"data.{key}: two {key}s get the same name; take the {_JOINT} out of their labels")
    if any(column.labels != list(map(cells.as_text, column.cells)) for column in columns):
        table.notes.append("Labels that differ only in their case count as one.")
    return parts
