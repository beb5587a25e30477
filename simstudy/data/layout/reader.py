"""From the rows and columns of one jar to its series."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from simstudy.data.layout.groups import group_columns
from simstudy.data.layout.order import Order
from simstudy.data.layout.protocol import (
    covariate_columns,
    covariate_values,
    formula_name,
    sampled_sizes,
    sampled_source,
)
from simstudy.data.layout.remedies import LEAST_VALUES
from simstudy.data.layout.roles import Role
from simstudy.data.options import NOT_LOGGED, ReadOptions
from simstudy.data.tables import logs
from simstudy.data.tables.names import is_condition, listed
from simstudy.data.tables.table import Table
from simstudy.errors import InputError
from simstudy.experiment.columns import LARGEST_NEGATIVE
from simstudy.experiment.series import Series, Source
from simstudy.util import wording
from simstudy.util.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Place:
    """Where the readings of some jars are."""

    roles: Mapping[str, Role]
    """By species. One that has none is absent."""
    jars: Mapping[tuple[str, str], Ints]
    """The rows of each, by its group and its name."""
    key: str = ""
    """What * stands for in the names of their columns."""


@dataclass(frozen=True)
class _Counts:
    """One species, or one of its parts, in every row of the table; NaN in rows that do not hold it."""

    species: str
    role: Role
    times: Floats
    values: Floats
    sampled: Floats
    """NaN for densities."""
    detection_limit: float
    """NaN if none is given."""


class Reader:
    """Jars that are to be fitted together keep their zeros as 0, and may be short."""

    def __init__(self, table: Table, options: ReadOptions, place: Place, is_joint: bool, time_unit: str = "") -> None:
        self.table, self.options, self.place, self.is_joint = table, options, place, is_joint
        self.species = options.species_names
        self.roles = list(place.roles.values())
        logs.refuse_unless_told([_heading(role) for role in self.roles], options)
        whose, roles = zip(*((name, each) for name, role in place.roles.items() for each in role.parts), strict=True)
        used = [
            *group_columns(table, options),
            *(each for role in roles for each in (role.time, role.value, role.species)),
        ]
        in_dates = [name for role in roles if role.time for name in role.time.other_names]
        self.spare = [column for column in table.columns if column not in used and column.name not in in_dates]
        wanted = np.concatenate(list(place.jars.values()))
        rows = [np.isin(np.arange(len(table)), role.rows_among(wanted)) for role in roles]
        if options.step:
            times = [self._stepped_times(role, options.step) for role in roles]
            unit = ""
        else:
            times, unit = table.times([role.time for role in roles if role.time], np.any(rows, axis=0))
        self.unit = time_unit or unit
        self.counts = [self._counts(*each) for each in zip(whose, roles, rows, times, strict=True)]
        if species := roles[0].species:
            others = [species.labels[index] for index in np.sort(wanted) if not any(own[index] for own in rows)]
            if others:
                labels = ", ".join(map(repr, list(dict.fromkeys(others))[:5]))
                lost = wording.counted(len(others), "row")
                table.losses.append(f"Left out {lost} with another {species.name!r}, such as {labels}.")

    def _counts(self, species: str, role: Role, rows: Bools, times: Floats) -> _Counts:
        options = self.options
        values, unseen = self.table.counts(role.value, rows)
        base = options.for_each("log")[species] or NOT_LOGGED
        if base != NOT_LOGGED:
            values, note = logs.undo(values, base, role.value.name, options)
            self.table.notes.append(note)
        values = np.where(unseen, 0.0, values)
        source = sampled_source(self.table, options.for_each("sampled")[species], self.place.key)
        sampled = sampled_sizes(self.table, source, role.value, values)
        limit = options.for_each("detection_limit")[species] or np.nan
        return _Counts(species, role, np.where(rows, times, np.nan), values, sampled, limit)

    def _stepped_times(self, role: Role, step: float) -> Floats:
        times = np.full(len(self.table), np.nan)
        gaps = np.diff(self.table.row_numbers)
        for members in self.place.jars.values():
            own = role.rows_among(members)
            times[own] = step * np.arange(len(own))
            # An empty line may be a sample that was missed, and every later time depends on that.
            neighbours = own[:-1][np.diff(own) == 1]
            before_gaps = neighbours[gaps[neighbours] > gaps.min(initial=len(gaps))]
            if len(before_gaps):
                raise InputError(
                    f"data.step: the table has a gap after {self.table.row(before_gaps[0])}; "
                    f"write NA for {wording.all_species(self.species)} if a sample was missed there, "
                    "or else close the gap"
                )
        return times

    def layout(self) -> str:
        """In words."""
        places = {
            name: " + ".join(repr(each.label) if each.label else str(each.value) for each in role.parts)
            for name, role in self.place.roles.items()
        }
        labels = self.roles[0].species
        values = listed(list(dict.fromkeys(role.value for role in self.roles)))
        return self.who_is_where(places) + (f" (rows of {labels}, counts from {values})." if labels else ".")

    def who_is_where(self, places: Mapping[str, str]) -> str:
        said = wording.listing(f"{name} is {place}" for name, place in places.items())
        return f"Of the species, {said}" if self.options.counted else said[0].upper() + said[1:]

    def clock(self) -> str:
        if self.options.step:
            return f"The samples are {self.options.step:g} apart (data.step)."
        columns = list(dict.fromkeys(role.time for role in self.roles))
        return f"Time is {listed(columns)}, in {self.unit or 'its own unit'}."

    def unseen(self, members: Ints) -> list[str]:
        """The species that are never above 0 in these rows."""
        seen = {counts.species for counts in self.counts if (counts.values[members] > 0).any()}
        return [species for species in self.place.roles if species not in seen]

    def is_blank(self, species: str, members: Ints) -> bool:
        return all(np.isnan(counts.values[members]).all() for counts in self.counts if counts.species == species)

    def series(self, members: Ints, source: Source, absent: Collection[str] = ()) -> Series:
        there = [counts for counts in self.counts if counts.species not in absent]
        parts = [(counts.species, self._readings(counts, members)) for counts in there]
        time = np.unique(np.concatenate([counts.times[members] for counts in self.counts]))
        time = time[~np.isnan(time)]
        values, sampled = np.full((2, len(time), len(self.species)), np.nan)
        for species in dict(parts):
            own = [self._merged(each).reindex(time) for name, each in parts if name == species]
            at = self.species.index(species)
            values[:, at] = np.sum([each.value for each in own], axis=0)  # without one part, the sum is unknown
            sampled[:, at] = np.where(np.isnan(values[:, at]), np.nan, own[0].sampled)
            if any((np.abs(each.sampled / sampled[:, at] - 1) > 1e-9).any() for each in own):
                raise InputError(
                    f"data.{self.options.key_of(species)}: its parts were counted in different volumes; "
                    "give densities instead"
                )
        self._check_length(there, values, members)

        notes, lost = self._notes(values, parts)
        doubts = list(dict.fromkeys((*source.doubts, *self.table.doubts)))
        is_density = np.isnan(sampled).all(axis=0) & (values > 0).any(axis=0)
        limits = [limit or np.nan for limit in self.options.for_each("detection_limit").values()]
        shown: Floats = np.where(values <= 0, np.divide(limits, 2), values)
        if (
            self.options.log is None
            and is_density.any()
            and (doubt := logs.doubt(shown[:, is_density], self.table.remarks))
        ):
            doubts.append(doubt)
        source = replace(source, notes=(*source.notes, *notes), losses=(*source.losses, *lost), doubts=tuple(doubts))
        keeps_zeros = self._keeps_zeros or not (values <= 0).any()
        np.maximum(values, 0, out=values, where=np.isfinite(limits))
        return Series.of(
            time,
            dict(zip(self.species, (values if keeps_zeros else shown).T, strict=True)),
            source=source,
            sampled=sampled,
            covariates=self._covariates(members, time),
            detection_limit=self.options.detection_limit,
            below_limit=None if keeps_zeros else values <= 0,
            absent=absent,
            volume=self.options.volume,
        )

    @property
    def _keeps_zeros(self) -> bool:
        """The papers' methods, which a single series of prey and predator gets too, have no use for them."""
        options = self.options
        return bool(self.is_joint or options.sampled or options.counted or options.negatives)

    def _merged(self, readings: pd.DataFrame) -> pd.DataFrame:
        """One row for each time. Counts of one time add up, and so do their volumes."""
        how = "sum" if readings.sampled.notna().any() else self.options.repeats or "first"
        return readings.groupby(level=0).agg(
            {"value": how, "sampled": "sum" if readings.sampled.notna().any() else "first"}
        )

    def _notes(self, values: Floats, parts: Sequence[tuple[str, pd.DataFrame]]) -> tuple[list[str], list[str]]:
        """With those among them that tell of a loss."""
        missing = np.isnan(values).sum(axis=0) * np.isin(self.species, list(dict(parts)))
        gaps = (
            f"; missing: {wording.listing(map('{} {}'.format, missing, self.species))} values" if missing.any() else ""
        )
        notes = [f"{len(values)} samples{gaps}."] * (not self.is_joint)
        lost = []
        zeros = (values == 0).sum(axis=0)
        if repeated := len({moment for _, own in parts for moment in own.index[own.index.duplicated()]}):
            how = (
                "sum of their counts and volumes" if self.options.sampled else f"{self.options.repeats} of their values"
            )
            notes.append(f"{repeated} of the times repeat, and get the {how}.")
        if zeros.any() and not self._keeps_zeros:
            kept = self.options.detection_limit
            treatment = "half the detection limit" if kept else "missing (data.detection_limit keeps them)"
            notes.append(
                f"Zeros: for the papers' methods, {zeros[0]} of the prey and {zeros[1]} of the predator count as "
                f"{treatment}. The likelihood, which is the default, uses them all."
            )
            lost = [] if kept else notes[-1:]
        if self.options.detection_limit and (negatives := (values < 0).sum()):
            notes.append(f"Readings just below zero count as zeros, below the detection limit: {negatives} of them.")
        return notes, lost

    def _covariates(self, members: Ints, time: Floats) -> dict[str, np.ndarray]:
        """Unless they are listed: the columns that part the jars, and those named as conditions that have no gap."""
        rows = np.concatenate([members[~np.isnan(counts.times[members])] for counts in self.counts])
        row_times = np.concatenate([counts.times[members] for counts in self.counts])
        values_of = partial(
            covariate_values, self.table, rows=rows, row_times=row_times[~np.isnan(row_times)], time=time
        )
        if self.options.covariates is not None:
            columns = covariate_columns(self.table, self.options.covariates, self.place.key)
            return {name: values_of(column) for name, column in columns.items()}
        found = {}
        likely = [column for column in self.spare if is_condition(column.name)]
        for column in (*group_columns(self.table, self.options), *likely):
            with suppress(InputError):
                found[formula_name(column.name)] = values_of(column)
        return found

    def _check_length(self, there: Sequence[_Counts], values: Floats, members: Ints) -> None:
        for counts in there if not self.is_joint else ():
            own = values[:, self.species.index(counts.species)]
            usable = np.isfinite(own).sum() * (own > 0).any()
            if usable < LEAST_VALUES:
                or_else = ", or fit the jars together by data.jar in place of data.group" * bool(self.options.group)
                raise InputError(
                    f"{self.table.row(members[0])} to {self.table.where(members[-1], counts.role.value)}: too few "
                    f"points, as the {wording.species(counts.species)} has {usable or 'no positive'} values; "
                    f"give at least {LEAST_VALUES}{or_else}"
                )

    def _readings(self, counts: _Counts, members: Ints) -> pd.DataFrame:
        """One species' values in one series, with their volumes, by their times."""
        counted = members[~np.isnan(counts.values[members])]
        self._check_signs(counts, counted)
        untimed = counted[np.isnan(counts.times[counted])]
        if counts.role.time and len(untimed):
            place = self.table.where(untimed[0], counts.role.time)
            raise InputError(f"{place}: the count has no time; fill it in, or delete the row")
        order = Order(self.table, self.options, self.spare, counted)
        if counts.role.time:
            order.check_times(counts.role.time, counts.times)
        else:
            order.check_steps()
        return pd.DataFrame(
            {"value": counts.values[counted], "sampled": counts.sampled[counted]}, counts.times[counted]
        )

    def _check_signs(self, counts: _Counts, counted: Ints) -> None:
        """A reading within the detection limit of zero is noise. One further down is a slip, or a code for a gap."""
        values = counts.values[counted]
        if not (values < -np.nan_to_num(counts.detection_limit)).any():
            return
        index = counted[values.argmin()]
        lowest = values.min()
        is_slight = -lowest < LARGEST_NEGATIVE * values.max()
        is_allowed = (self.options.counted and is_slight) if self.options.negatives is None else self.options.negatives
        if is_allowed and np.isnan(counts.detection_limit) and np.isnan(counts.sampled[index]):
            return
        remedies = ["correct it, or write NA if it is missing"]
        if is_slight:
            remedies.append(f"If it is noise around zero, set data.detection_limit to {-lowest:g} or more")
        if values.max() > -lowest and not self.options.sampled:
            remedies.append("If the readings have an additive error, set data.negatives=true")
        if self.options.log is None and np.abs(values).max() < logs.LARGEST_LOG:
            remedies.append("If the values are logarithms, set data.log=10 or data.log=e")
        raise InputError(f"{self.table.where(index, counts.role.value)}: {lowest:g} is negative; {'. '.join(remedies)}")


def _heading(role: Role) -> str:
    """The name that would say so if this species' values were logarithms."""
    return role.label if logs.base_in(role.label) is not None else role.value.name
