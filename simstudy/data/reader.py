"""From a table to series."""

from dataclasses import dataclass, replace

import numpy as np

from simstudy.arrays import Floats, Ints
from simstudy.data import cells
from simstudy.data.grid import Grid
from simstudy.data.options import ReadOptions
from simstudy.data.roles import Role, assign, find_column, find_name
from simstudy.data.table import Table
from simstudy.errors import InputError
from simstudy.series import SPECIES, Series, Source

LEAST_VALUES = 5
MOST_SAMPLES = 5000


@dataclass(frozen=True)
class _Counts:
    """One species in every row of the table; NaN in rows that do not hold it."""

    role: Role
    times: Floats
    values: Floats


def read_grid(grid: Grid, options: ReadOptions, name: str, time_unit: str = "") -> dict[str, Series]:
    """One series for each group, or a single one under `name`."""
    table = Table(grid, options)
    roles = assign(table, options)
    groups = groups_of(table, options, name)
    wanted = np.zeros(len(table.row_numbers), dtype=bool)
    wanted[np.concatenate(list(groups.values()))] = True
    rows = [wanted & (np.array(role.species.labels) == role.label) if role.species else wanted for role in roles]
    times, unit = table.times([role.time for role in roles], rows[0] | rows[1])
    unit = time_unit or unit
    both = [
        _Counts(role, np.where(own, time, np.nan), table.numbers(role.value, own))
        for role, time, own in zip(roles, times, rows, strict=True)
    ]
    if species := roles[0].species:
        others = [species.labels[index] for index in np.flatnonzero(wanted & ~rows[0] & ~rows[1])]
        if others:
            labels = ", ".join(map(repr, list(dict.fromkeys(others))[:5]))
            table.losses.append(f"Left out {len(others)} rows with another {species.name!r}, such as {labels}.")
    notes = (_describe(roles, unit), *dict.fromkeys(table.notes), *table.losses)
    source = Source(name, roles[0].name, roles[1].name, unit, notes, tuple(table.losses))
    result = {}
    for label, members in groups.items():
        try:
            result[label] = _series(table, both, members, options, replace(source, name=label))
        except InputError as error:
            hint = f" (group {label!r}; data.select picks groups)" if options.group else ""
            raise InputError(f"{error}{hint}") from None
    return result


def groups_of(table: Table, options: ReadOptions, name: str) -> dict[str, Ints]:
    if options.group is None:
        if options.select:
            raise InputError("data.select: it picks among groups; also set data.group to their column")
        return {name: np.arange(len(table.row_numbers))}
    column = find_column(table, options.group, "group")
    groups: dict[str, list[int]] = {}
    for index, label in enumerate(column.labels):
        if not label:
            raise InputError(f"{table.where(index, column)}: the group is empty; fill it in on every row")
        groups.setdefault(label, []).append(index)
    names = list(groups)
    chosen = [names[find_name(wanted, names, "select", "group")] for wanted in options.select or ()]
    return {label: np.array(groups[label]) for label in chosen or names}


def _describe(roles: tuple[Role, Role], unit: str) -> str:
    prey, predator = roles
    times = " and ".join(dict.fromkeys(repr(role.time.name) for role in roles))
    layout = f" (rows of {prey.species.name!r}, counts from {prey.value.name!r})" if prey.species else ""
    species = f"Prey is {prey.name!r} and predator is {predator.name!r}{layout}."
    return f"{species} Time is {times}, in {unit or 'its own unit'}."


def _series(table: Table, both: list[_Counts], members: Ints, options: ReadOptions, source: Source) -> Series:
    rows = [_checked_rows(table, counts, members) for counts in both]
    time = np.unique(np.concatenate([counts.times[own] for counts, own in zip(both, rows, strict=True)]))
    if len(time) > MOST_SAMPLES:
        raise InputError(f"the series has {len(time):,} times, over the limit of {MOST_SAMPLES:,}; thin or split it")
    values = np.full((2, len(time)), np.nan)
    for column, counts, own in zip(values, both, rows, strict=True):
        column[np.searchsorted(time, counts.times[own])] = counts.values[own]

    missing, zeros = np.isnan(values).sum(axis=1), (values == 0).sum(axis=1)
    notes = [
        f"{len(time)} samples"
        + (f"; missing: {missing[0]} prey and {missing[1]} predator values." if missing.any() else ".")
    ]
    limits = np.broadcast_to(options.detection_limit or np.nan, 2)
    values = np.where(values == 0, limits[:, None] / 2, values)
    if zeros.any():
        treatment = (
            "half the detection limit" if options.detection_limit else "missing (data.detection_limit keeps them)"
        )
        notes.append(
            f"Zeros have no logarithm: {zeros[0]} of the prey and {zeros[1]} of the predator count as {treatment}."
        )
    for species, counts, column in zip(SPECIES, both, values, strict=True):
        if (usable := np.isfinite(column).sum()) < LEAST_VALUES:
            first, last = table.row_numbers[members[[0, -1]]]
            raise InputError(
                f"rows {first} to {last}, column {counts.role.value.name!r}: too few points, as the {species} has "
                f"{usable} positive values; give at least {LEAST_VALUES}"
            )
    lost = notes[-1:] if zeros.any() and not options.detection_limit else []
    return Series(time, *values, source=replace(source, notes=(*source.notes, *notes), losses=(*source.losses, *lost)))


def _checked_rows(table: Table, counts: _Counts, members: Ints) -> Ints:
    """The members that give this species a time."""
    times, values, role = counts.times, counts.values, counts.role
    for index in members[values[members] < 0][:1]:
        raise InputError(
            f"{table.where(index, role.value)}: {values[index]:g} is negative; correct it, or write NA if it is missing"
        )
    for index in members[np.isnan(times[members]) & ~np.isnan(values[members])][:1]:
        raise InputError(f"{table.where(index, role.time)}: the count has no time; fill it in, or delete the row")
    counted = members[~np.isnan(values[members])]
    ordered = counted[np.argsort(times[counted], kind="stable")]
    for position in np.flatnonzero(np.diff(times[ordered]) == 0)[:1]:
        first, second = ordered[position : position + 2]
        raise InputError(
            f"{table.where(second, role.time)}: the time {cells.as_text(role.time.cells[second])} repeats row "
            f"{table.row_numbers[first]}; merge the rows, or set data.group if the table holds several series"
        )
    return np.concatenate((np.setdiff1d(members[~np.isnan(times[members])], counted), counted))
