"""From a table to series."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simstudy.arrays import Floats, Ints
from simstudy.data import cells, logs
from simstudy.data.grid import Grid
from simstudy.data.groups import group_columns, groups_of, separating
from simstudy.data.names import listed, setting
from simstudy.data.options import NOT_LOGGED, ReadOptions
from simstudy.data.roles import Casting, Role
from simstudy.data.table import Table
from simstudy.errors import InputError
from simstudy.series import SPECIES, Series, Source

LEAST_VALUES = 5


@dataclass(frozen=True)
class _Counts:
    """One species in every row of the table; NaN in rows that do not hold it."""

    species: str
    role: Role
    times: Floats
    values: Floats
    detection_limit: float
    """NaN if none is given."""


def read_grid(grid: Grid, options: ReadOptions, name: str, time_unit: str = "") -> dict[str, Series]:
    """One series for each group, or a single one under `name`."""
    table = Table(grid, options)
    groups = groups_of(table, options, name)
    roles = Casting(table, options, list(groups.values())).both_species()
    return _Reading(table, options, roles, groups, time_unit).all_series()


def read_prey_grid(grid: Grid, options: ReadOptions, name: str) -> Series:
    """A culture without predators. Of the options, those that pick other columns or rows do not apply."""
    table = Table(grid, options)
    time = options.time if options.time and table.named(options.time) else None
    has_times = time or Casting(table, ReadOptions(), []).timelike
    unused = dict.fromkeys(("predator", "predator_time", "species", "value", "group", "select"))
    options = replace(options, time=time, step=None if has_times else options.step, **unused)
    groups = groups_of(table, options, name)
    role = Casting(table, options, list(groups.values())).prey_alone()
    return _Reading(table, options, (role,), groups).all_series()[name]


class _Reading:
    def __init__(
        self, table: Table, options: ReadOptions, roles: tuple[Role, ...], groups: dict[str, Ints], time_unit: str = ""
    ) -> None:
        self.table, self.options, self.roles, self.groups = table, options, roles, groups
        logs.refuse_unless_told([_heading(role) for role in roles], options)
        wanted = np.concatenate(list(groups.values()))
        rows = [np.isin(np.arange(len(table)), role.rows_among(wanted)) for role in roles]
        if options.step:
            times, unit = [self._stepped_times(role, options.step) for role in roles], ""
        else:
            times, unit = table.times([role.time for role in roles if role.time], np.any(rows, axis=0))
        self.unit = time_unit or unit
        limits = np.broadcast_to(options.detection_limit or np.nan, 2)
        self.counts = [
            _Counts(SPECIES[at], role, np.where(rows[at], times[at], np.nan), self._values(at, rows[at]), limits[at])
            for at, role in enumerate(roles)
        ]
        if species := roles[0].species:
            others = [species.labels[index] for index in np.sort(wanted) if not (rows[0][index] or rows[1][index])]
            if others:
                labels = ", ".join(map(repr, list(dict.fromkeys(others))[:5]))
                table.losses.append(f"Left out {len(others)} rows with another {species.name!r}, such as {labels}.")

    def _stepped_times(self, role: Role, step: float) -> Floats:
        times, gaps = np.full(len(self.table), np.nan), np.diff(self.table.row_numbers)
        for members in self.groups.values():
            own = role.rows_among(members)
            times[own] = step * np.arange(len(own))
            # An empty line may be a sample that was missed, and every later time depends on that.
            neighbours = own[:-1][np.diff(own) == 1]
            before_gaps = neighbours[gaps[neighbours] > gaps.min(initial=len(gaps))]
            if len(before_gaps):
                raise InputError(
                    f"data.step: the table has a gap after {self.table.row(before_gaps[0])}; "
                    "write NA for both species if a sample was missed there, or else close the gap"
                )
        return times

    def _values(self, species: int, rows: np.ndarray) -> Floats:
        role, base = self.roles[species], (self.options.log or (NOT_LOGGED,) * 2)[species]
        values, unseen = self.table.counts(role.value, rows)
        if base != NOT_LOGGED:
            values, note = logs.undo(values, base, role.value.name, self.options)
            self.table.notes.append(note)
        return np.where(unseen, 0.0, values)

    def all_series(self) -> dict[str, Series]:
        table, result = self.table, {}
        notes = (self._description(), *dict.fromkeys(table.notes), *table.losses)
        prey, predator = self.roles[0].name, self.roles[1].name if self.roles[1:] else SPECIES[1]
        for label, members in self.groups.items():
            try:
                source = Source(label, prey, predator, self.unit, notes, tuple(table.losses), tuple(table.doubts))
                result[label] = self._series(members, source)
            except InputError as error:
                hint = f" (group {label!r}; data.select picks groups)" if self.options.group else ""
                raise InputError(f"{error}{hint}") from None
        return result

    def _description(self) -> str:
        prey = self.roles[0]
        species = " and predator is ".join(repr(role.label) if role.label else str(role.value) for role in self.roles)
        values = listed(list(dict.fromkeys(role.value for role in self.roles)))
        layout = f" (rows of {prey.species}, counts from {values})" if prey.species else ""
        if self.options.step:
            return f"Prey is {species}{layout}. The samples are {self.options.step:g} apart (data.step)."
        times = listed(list(dict.fromkeys(role.time for role in self.roles)))
        return f"Prey is {species}{layout}. Time is {times}, in {self.unit or 'its own unit'}."

    def _series(self, members: Ints, source: Source) -> Series:
        readings = [self._readings(counts, members) for counts in self.counts]
        time = np.unique(np.concatenate([counts.times[members] for counts in self.counts]))
        time = time[~np.isnan(time)]
        values, limits = np.full((len(time), 2), np.nan), np.full(2, np.nan)
        for column, (counts, own) in enumerate(zip(self.counts, readings, strict=True)):
            merged = own.groupby(level=0).agg(self.options.repeats or "first")
            values[:, column], limits[column] = merged.reindex(time), counts.detection_limit

        missing, zeros, negatives = (flags.sum(axis=0) for flags in (np.isnan(values), values == 0, values < 0))
        gaps = (
            f"; missing: {missing[0]} prey and {missing[1]} predator values" if missing[: len(readings)].any() else ""
        )
        notes, lost = [f"{len(time)} samples{gaps}."], []
        if repeated := len({moment for own in readings for moment in own.index[own.index.duplicated()]}):
            notes.append(f"{repeated} of the times repeat, and get the {self.options.repeats} of their values.")
        if zeros.any():
            kept = self.options.detection_limit
            treatment = "half the detection limit" if kept else "missing (data.detection_limit keeps them)"
            notes.append(
                f"Zeros have no logarithm: {zeros[0]} of the prey and {zeros[1]} of the predator count as {treatment}."
            )
            lost = [] if kept else notes[-1:]
        if negatives.any():
            notes.append(f"Readings just below zero count as half the detection limit: {negatives.sum()} of them.")
        values = np.where(values <= 0, limits / 2, values)
        self._check_length(values, zeros, members)

        doubts = list(source.doubts)
        if self.options.log is None and (doubt := logs.doubt(values[:, : len(readings)], self.table.remarks)):
            doubts.append(doubt)
        source = replace(source, notes=(*source.notes, *notes), losses=(*source.losses, *lost), doubts=tuple(doubts))
        return Series(time, *values.T, source=source)

    def _check_length(self, values: Floats, zeros: Ints, members: Ints) -> None:
        for column, counts in enumerate(self.counts):
            if (usable := np.isfinite(values[:, column]).sum()) < LEAST_VALUES:
                with_zeros = ", or set data.detection_limit so that its zeros count"
                raise InputError(
                    f"{self.table.row(members[0])} to {self.table.where(members[-1], counts.role.value)}: too few "
                    f"points, as the {counts.species} has {usable} positive values; give at least {LEAST_VALUES}"
                    + with_zeros
                    * bool(not self.options.detection_limit and usable + zeros[column] >= LEAST_VALUES)
                )

    def _readings(self, counts: _Counts, members: Ints) -> pd.Series:
        """One species' values in one series, by their times."""
        counted = members[~np.isnan(counts.values[members])]
        self._check_signs(counts, counted)
        untimed = counted[np.isnan(counts.times[counted])]
        if counts.role.time and len(untimed):
            place = self.table.where(untimed[0], counts.role.time)
            raise InputError(f"{place}: the count has no time; fill it in, or delete the row")
        readings = pd.Series(counts.values[counted], counts.times[counted])
        if readings.index.has_duplicates and not self.options.repeats:
            raise self._repeated(counts, counted, counted[readings.index.duplicated()][0])
        return readings

    def _check_signs(self, counts: _Counts, counted: Ints) -> None:
        """A reading within the detection limit of zero is noise. One further down is a slip, or a code for a gap."""
        values = counts.values[counted]
        if not (values < -np.nan_to_num(counts.detection_limit)).any():
            return
        index, lowest = counted[values.argmin()], values.min()
        remedies = ["correct it, or write NA if it is missing"]
        if -lowest < 0.2 * values.max():
            remedies.append(f"If it is noise around zero, set data.detection_limit to {-lowest:g} or more")
        if self.options.log is None and np.abs(values).max() < logs.LARGEST_LOG:
            remedies.append("If the values are logarithms, set data.log=10 or data.log=e")
        raise InputError(f"{self.table.where(index, counts.role.value)}: {lowest:g} is negative; {'. '.join(remedies)}")

    def _repeated(self, counts: _Counts, counted: Ints, second: int) -> InputError:
        assert counts.role.time is not None
        first = counted[counts.times[counted] == counts.times[second]][0]
        grouping = group_columns(self.table, self.options)
        used = [*grouping, *(column for role in self.roles for column in (role.time, role.value, role.species))]
        spare = [column for column in self.table.columns if column not in used]
        remedy = "Set data.repeats=mean to average the values of one time"
        if more := separating(spare, counted, counts.times, LEAST_VALUES):
            keys = setting("group", *(column.handle for column in (*grouping, *more)))
            remedy = f"If the table holds several series, set {keys}. If not, set data.repeats=mean to average them"
        return InputError(
            f"{self.table.where(second, counts.role.time)}: the time {cells.as_text(counts.role.time.cells[second])} "
            f"repeats {self.table.row(first)}. {remedy}"
        )


def _heading(role: Role) -> str:
    """The name that would say so if this species' values were logarithms."""
    return role.label if logs.base_in(role.label) is not None else role.value.name
