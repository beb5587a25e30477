"""Which columns hold the time and the species. Names decide, and in doubt the user is asked."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simstudy.data.layout import clocks, dates
from simstudy.data.layout.groups import group_columns
from simstudy.data.layout.remedies import Remedy, Unclear
from simstudy.data.layout.wide import family_choices
from simstudy.data.options import ReadOptions
from simstudy.data.tables import names
from simstudy.data.tables.names import listed, quoted, says, setting
from simstudy.data.tables.table import Column, Table
from simstudy.errors import InputError
from simstudy.util.arrays import Ints


@dataclass(frozen=True)
class Role:
    """Where one species is. In a long table, its rows are those with `label` in the `species` column."""

    time: Column | None
    """None if the rows are at equal steps."""
    value: Column
    species: Column | None = None
    label: str = ""
    others: tuple["Role", ...] = ()
    """The further parts of a species that is a sum."""

    @property
    def parts(self) -> tuple["Role", ...]:
        return replace(self, others=()), *self.others

    @property
    def name(self) -> str:
        return " + ".join(each.label or each.value.name for each in self.parts)

    def rows_among(self, members: Ints) -> Ints:
        return _labelled(members, self.species, self.label) if self.species else members


def _labelled(members: Ints, species: Column, label: str) -> Ints:
    return members[[species.labels[index] == label for index in members]]


class Casting:
    """Hands out a table's columns. `series` has the rows of each series that is wanted."""

    def __init__(self, table: Table, options: ReadOptions, series: list[Ints]) -> None:
        self.table, self.options, self.series = table, options, series
        self.names = options.species_names
        self.wanted = {role: parts for role in self.names if (parts := options.parts(role))}
        keys = ("time", "predator_time", "species")
        self.given = {key: table.find(name, key) for key in keys if (name := getattr(options, key))}
        self.values = [table.find(name, "value") for name in options.for_each("value").values() if name]
        taken = [*self.given.values(), *self.values, *group_columns(table, options)]
        for name in (*options.for_each("sampled").values(), *(options.covariates or ())):
            taken += table.named(name) if name else []
        self.free = [column for column in table.columns if column not in taken]
        with_numbers = [column for column in self.free if column.is_numeric or column.word_before_numbers]
        self.timelike = [column for column in with_numbers if clocks.is_timelike(column)]
        self.numeric = [column for column in self.free if column.is_numeric and column not in self.timelike]

    def all_species(self) -> dict[str, Role]:
        species = self.given.get("species") or self._species_column()
        return self._long(species) if species else self._wide()

    def time_beside(self, counts: list[Column]) -> Column | None:
        """The time that all these columns share."""
        return self._time(counts, self.series)

    def prey_alone(self) -> Role:
        counts = [column for column in self.numeric if self._may_be_counts(column, self.series)]
        wanted = self.table.named(self.wanted["prey"][0]) if len(self.wanted.get("prey", ())) == 1 else []
        said = wanted or [column for column in counts if says(column.name, names.SPECIES["prey"])] or counts
        if len(said) != 1:
            raise InputError("cannot tell which column is the prey; give just the times and a column called prey")
        return Role(self._time(said, self.series), said[0])

    def _wide(self) -> dict[str, Role]:
        parts = {
            role: [self.table.find(name, self.options.key_of(role)) for name in wanted]
            for role, wanted in self.wanted.items()
        }
        found = {role: own[0] for role, own in parts.items()}
        taken = [each for own in parts.values() for each in own]
        usable = [column for column in self.numeric if column not in taken]
        for role in self.names:
            said = [column for column in self.numeric if _names_only(column.name, role)]
            said = [
                column for column in said if _is_plainly(column.name, role) or self._may_be_counts(column, self.series)
            ]
            said = (self.table.named(role) or said) if self.options.counted else said
            if role not in found and len(said) == 1:
                found[role] = said[0]
        left = [column for column in usable if column not in found.values()]
        if (
            len(self.names) - len(found) == len(left) == 1
            and self._may_be_counts(left[0], self.series)
            and not says(left[0].name, names.LABELS)
        ):
            self._by_elimination(found, left[0])
        if len(found) < len(self.names):
            raise self._unknown_species(
                found, "column", listed(left or self.table.columns) + family_choices(self.table)
            )
        parts = {role: parts.get(role, [found[role]]) for role in self.names}
        self._refuse_overlap([str(each) for own in parts.values() for each in own])
        firsts = [own[0] for own in parts.values()]
        self.numeric = [column for column in self.numeric if column not in taken or column in firsts]
        times = self._both_times(*firsts) if len(firsts) == 2 else [self._time(firsts, self.series)] * len(firsts)
        if set(times) & {*firsts, *taken}:
            raise InputError("data.time: it names the column of a species; give each its own column")
        return {
            role: _summed([Role(time, each) for each in own])
            for (role, own), time in zip(parts.items(), times, strict=True)
        }

    def _by_elimination(self, found: dict[str, Column], last: Column) -> None:
        (role,) = set(self.names) - set(found)
        if any(_names_only(last.name, known) for known in found):
            return
        if set(found) - set(self.wanted):  # the user has not said what the table holds
            confirmation = setting(self.options.key_of(role), last.handle)
            self.table.doubts.append(f"{last} was taken as the {role}, as no other is left. Confirm by {confirmation}.")
        found[role] = last

    def _refuse_overlap(self, parts: list[str]) -> None:
        keys = "the species of data.counted" if self.options.counted else "data.prey and data.predator"
        for each in parts:
            if parts.count(each) > 1:
                raise InputError(f"{keys} come to {each} twice; set them apart")

    def _may_be_counts(self, column: Column, series: list[Ints]) -> bool:
        is_something_else = names.is_condition(column.name) or says(column.name, names.NOT_ABUNDANCES)
        return not is_something_else and any(map(column.varies_in, series))

    def _unknown_species(self, found: Collection[str], kind: str, choices: str) -> InputError:
        unknown = [role for role in self.names if role not in found]
        others = "" if self.options.counted else ". For other species than a prey and its predator, set data.counted"
        if len(found) == 1 and not self.options.counted:
            others += f". If only the {next(iter(found))} was counted, name just its column there"
        return InputError(
            f"cannot tell which {kind} is the {' and which the '.join(unknown)}; "
            f"set {' and '.join(f'data.{self.options.key_of(role)}' for role in unknown)}. "
            f"The choices are {choices}{others}"
        )

    def _species_column(self) -> Column | None:
        """The column that names the species of each row, if the table is long."""
        wanted = [name for role in self.names for name in self.wanted.get(role, [role] * bool(self.options.counted))]
        if any(map(self.table.named, wanted)):
            return None
        for column in self.free:
            labels = list(set(column.labels) - {""})
            if len(labels) < 2 or column.is_numeric:
                continue
            has_both = all(any(says(label, vocabulary) for label in labels) for vocabulary in names.SPECIES.values())
            if has_both or any(names.matches(name, labels) for name in wanted):
                return column
            if says(column.name, {"species", "taxon"}) and not all(name.isdigit() for name in wanted or [""]):
                return column
        return None

    def _long(self, species: Column) -> dict[str, Role]:
        found = self._labels(species)
        labels = [own[0] for own in found.values()]
        series = [[_labelled(members, species, label) for members in self.series] for label in labels]
        if 0 < len(self.values) < len(labels):
            raise InputError("data.value: some species lack a column; give one for each, or one for all")
        values = self.values or [self._value_column(labels, series)] * len(labels)
        time = self._time(
            values, [rows for own in found.values() for each in own for rows in self._rows_of(species, each)]
        )
        times = {"predator": self.given.get("predator_time", time)}
        return {
            role: _summed([Role(times.get(role, time), value, species, label) for label in own])
            for (role, own), value in zip(found.items(), values, strict=True)
        }

    def _rows_of(self, species: Column, label: str) -> list[Ints]:
        return [rows for members in self.series if len(rows := _labelled(members, species, label))]

    def _labels(self, species: Column) -> dict[str, list[str]]:
        labels = [label for label in dict.fromkeys(species.labels) if label]
        kind = f"value in column {species}"
        found: dict[str, list[str]] = {}
        for role in self.names:
            if role in self.wanted:
                found[role] = [
                    names.find_label(each, labels, self.options.key_of(role), kind) for each in self.wanted[role]
                ]
            elif len(said := [label for label in labels if _names_only(label, role)]) == 1:
                found[role] = said
        left = [label for label in labels if not any(label in own for own in found.values())]
        if len(self.names) - len(found) == len(left) == 1 and not names.is_condition(left[0]):
            found = dict.fromkeys(self.names, left) | found
        if len(found) < len(self.names):
            raise self._unknown_species(found, kind, listed(quoted(left or labels)))
        self._refuse_overlap(quoted([label for own in found.values() for label in own]))
        return {role: found[role] for role in self.names}

    def _value_column(self, labels: list[str], series: list[list[Ints]]) -> Column:
        """It must vary within each species, and between them: the number of plots does not, nor does their food."""
        telling = [column for column in self.numeric if not _is_shared(column, series)]
        own = [[column for column in telling if self._may_be_counts(column, rows)] for rows in series]
        either = [column for column in telling if any(column in each for each in own)]
        named = [column for column in either if names.is_plainly_counts(column.name)]
        for candidates in ([column for column in either if not says(column.name, names.LABELS)], named):
            if len(candidates) == 1 and all(candidates[0] in each for each in own):
                return candidates[0]
        cause, remedies = "cannot tell which column holds the counts", []
        if len(own) == 2 and all(own) and own[0] != own[1]:
            pair = [next((column for column in own[at] if column not in own[1 - at]), own[at][0]) for at in (0, 1)]
            cause += f": {labels[0]!r} varies in {listed(own[0])}, and {labels[1]!r} in {listed(own[1])}"
            remedies = [Remedy.of("If each has its own column, set {}", {"value": [each.handle for each in pair]})]
        raise Unclear(cause, remedies, f"Set data.value to their column. The choices are {listed(self.numeric)}")

    def _time(self, counts: list[Column], series: list[Ints], remedies: Sequence[Remedy] = ()) -> Column | None:
        timelike = [column for column in self.timelike if column not in counts]
        if self.options.step:
            if timelike:
                self.table.notes.append(f"data.step is used in place of {listed(timelike)}.")
            return None
        others = [column for column in self.free if column not in counts]
        date = dates.whole_date(self.table, others, series, self.given.get("time"))
        if date and ("time" in self.given or all(each.name in date.other_names for each in timelike)):
            self.table.notes.append(f"The time is put together from {listed(quoted(date.other_names))}.")
            return date
        if "time" in self.given:
            return self.given["time"]
        if len(timelike) > 1:
            choices = f"Set data.time. The choices are {listed(timelike)}"
            raise Unclear("cannot tell which column is the time", remedies, choices)
        spare = [column for column in self.numeric if column not in counts]
        return timelike[0] if timelike else clocks.unnamed_time(self.table, spare, series)

    def _both_times(self, prey: Column, predator: Column) -> tuple[Column | None, Column | None]:
        spare = [column for column in (*self.timelike, *self.numeric) if column not in (prey, predator)]
        timelike = [column for column in spare if column in self.timelike]
        if "predator_time" in self.given or self.options.step:
            return self._time([prey, predator], self.series), self.given.get("predator_time")
        if "time" not in self.given and (pair := clocks.own_clocks(timelike, prey, predator)):
            return pair
        remedies = []
        if len(timelike) == 2 and clocks.second_clock(timelike[0], prey, predator, timelike[1:]):
            remedies = [clocks.which_is_whose((timelike[0], timelike[1]), prey, predator)]
        time = self._time([prey, predator], self.series, remedies)
        assert time is not None
        others = [column for column in spare if column is not time and column.name not in time.other_names]
        if other := clocks.second_clock(time, prey, predator, others):
            sharing = Remedy.of(f"If both share {time}, set {{}}", {"predator_time": time.handle})
            whose = clocks.which_is_whose((time, other), prey, predator)
            raise Unclear(f"{other} holds other times than {time}", [whose, sharing])
        return time, time


def _summed(parts: list[Role]) -> Role:
    return replace(parts[0], others=tuple(parts[1:]))


def _is_shared(column: Column, series: list[list[Ints]]) -> bool:
    """Whether all species, of two or more, have the same values in it."""
    first, *others = (np.sort(column.rough_numbers[np.concatenate(rows)]) for rows in series)
    return (
        bool(others)
        and not np.isnan(first).all()
        and all(np.array_equal(first, each, equal_nan=True) for each in others)
    )


def _names_only(name: str, role: str) -> bool:
    if role not in names.SPECIES:
        return bool(names.matches(role, [name]))
    said = {each for each, vocabulary in names.SPECIES.items() if vocabulary & set(names.words(name))}
    return said == {role}


def _is_plainly(name: str, role: str) -> bool:
    """As "Prey" and "prey count" are, and "prey added" is not."""
    return set(names.words(names.without_unit(name))) <= names.SPECIES.get(role, set(names.words(role))) | names.COUNTS
