"""Which columns hold the time, the prey and the predator. Names decide, and in doubt the user is asked."""

from dataclasses import dataclass

from simstudy.arrays import Ints
from simstudy.data import clocks, names
from simstudy.data.groups import group_columns
from simstudy.data.names import listed, quoted, says, setting
from simstudy.data.options import ReadOptions
from simstudy.data.table import Column, Table
from simstudy.data.wide import family_choices
from simstudy.errors import InputError
from simstudy.series import SPECIES


@dataclass(frozen=True)
class Role:
    """Where one species is. In a long table, its rows are those with `label` in the `species` column."""

    time: Column | None
    """None if the rows are at equal steps."""
    value: Column
    species: Column | None = None
    label: str = ""

    @property
    def name(self) -> str:
        return self.label or self.value.name

    def rows_among(self, members: Ints) -> Ints:
        return _labelled(members, self.species, self.label) if self.species else members


def _labelled(members: Ints, species: Column, label: str) -> Ints:
    return members[[species.labels[index] == label for index in members]]


class Casting:
    """Hands out a table's columns. `series` has the rows of each series that is wanted."""

    def __init__(self, table: Table, options: ReadOptions, series: list[Ints]) -> None:
        self.table, self.options, self.series = table, options, series
        keys = ("time", "predator_time", "species")
        self.given = {key: table.find(name, key) for key in keys if (name := getattr(options, key))}
        self.values = [table.find(name, "value") for name in options.value or ()]
        taken = [*self.given.values(), *self.values, *group_columns(table, options)]
        for name in (*(options.sampled or ()), *(options.covariates or ())):
            taken += table.named(name) if name else []
        self.free = [column for column in table.columns if column not in taken]
        self.timelike = [column for column in self.free if column.is_numeric and clocks.is_timelike(column)]
        self.numeric = [column for column in self.free if column.is_numeric and column not in self.timelike]

    def both_species(self) -> tuple[Role, Role]:
        species = self.given.get("species") or self._species_column()
        return self._long(species) if species else self._wide()

    def time_beside(self, counts: list[Column]) -> Column | None:
        """The time that all these columns share."""
        return self._time(counts, self.series)

    def prey_alone(self) -> Role:
        counts = [column for column in self.numeric if self._may_be_counts(column, self.series)]
        wanted = self.table.named(self.options.prey) if self.options.prey else []
        said = wanted or [column for column in counts if says(column.name, names.SPECIES["prey"])] or counts
        if len(said) != 1:
            raise InputError("cannot tell which column is the prey; give just the times and a column called prey")
        return Role(self._time(said, self.series), said[0])

    def _wide(self) -> tuple[Role, Role]:
        found = {role: self.table.find(name, role) for role in SPECIES if (name := getattr(self.options, role))}
        usable = [column for column in self.numeric if column not in found.values()]
        for role in SPECIES:
            said = [column for column in self.numeric if _names_only(column.name, role)]
            said = [
                column for column in said if _is_plainly(column.name, role) or self._may_be_counts(column, self.series)
            ]
            if role not in found and len(said) == 1:
                found[role] = said[0]
        left = [column for column in usable if column not in found.values()]
        if (
            len(found) == len(left) == 1
            and self._may_be_counts(left[0], self.series)
            and not says(left[0].name, names.LABELS)
        ):
            self._by_elimination(found, left[0])
        if len(found) < 2:
            raise self._unknown_species(
                found, "column", listed(left or self.table.columns) + family_choices(self.table)
            )
        prey, predator = found["prey"], found["predator"]
        if prey is predator:
            raise InputError(f"data.prey and data.predator both come to {prey}; set them apart")
        prey_time, predator_time = self._both_times(prey, predator)
        if {prey_time, predator_time} & {prey, predator}:
            raise InputError("data.time: it names the column of a species; give each its own column")
        return Role(prey_time, prey), Role(predator_time, predator)

    def _by_elimination(self, found: dict[str, Column], last: Column) -> None:
        (known,), (role,) = found, set(SPECIES) - set(found)
        if _names_only(last.name, known):
            return
        found[role] = last
        if not getattr(self.options, known):  # the user has not said that the table holds two species
            confirmation = setting(role, last.handle)
            self.table.doubts.append(f"{last} was taken as the {role}, as no other is left. Confirm by {confirmation}.")

    def _may_be_counts(self, column: Column, series: list[Ints]) -> bool:
        is_something_else = names.is_condition(column.name) or says(column.name, names.NOT_ABUNDANCES)
        return not is_something_else and any(map(column.varies_in, series))

    def _unknown_species(self, found: dict[str, object] | dict[str, Column], kind: str, choices: str) -> InputError:
        unknown = [role for role in SPECIES if role not in found]
        return InputError(
            f"cannot tell which {kind} is the {' and which the '.join(unknown)}; "
            f"set {' and '.join(f'data.{role}' for role in unknown)}. The choices are {choices}"
        )

    def _species_column(self) -> Column | None:
        """The column that names the species of each row, if the table is long."""
        wanted = [name for name in (self.options.prey, self.options.predator) if name]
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

    def _long(self, species: Column) -> tuple[Role, Role]:
        labels = self._labels(species)
        series = [[_labelled(members, species, label) for members in self.series] for label in labels]
        values = self.values or [self._value_column(labels, series)] * 2
        time = self._time(values, [rows for own in series for rows in own if len(rows)])
        predator_time = self.given.get("predator_time", time)
        return Role(time, values[0], species, labels[0]), Role(predator_time, values[1], species, labels[1])

    def _labels(self, species: Column) -> tuple[str, str]:
        labels, kind = [label for label in dict.fromkeys(species.labels) if label], f"value in column {species}"
        found: dict[str, object] = {}
        for role in SPECIES:
            if wanted := getattr(self.options, role):
                found[role] = names.find_label(wanted, labels, role, kind)
            elif len(said := [label for label in labels if _names_only(label, role)]) == 1:
                found[role] = said[0]
        left = [label for label in labels if label not in found.values()]
        if len(found) == len(left) == 1 and not names.is_condition(left[0]):
            found = dict.fromkeys(SPECIES, left[0]) | found
        if len(found) < 2:
            raise self._unknown_species(found, kind, listed(quoted(left or labels)))
        if found["prey"] == found["predator"]:
            raise InputError(f"data.prey and data.predator both come to {found['prey']!r}; set them apart")
        return str(found["prey"]), str(found["predator"])

    def _value_column(self, labels: tuple[str, str], series: list[list[Ints]]) -> Column:
        """It must vary within each species: one that holds the number of plots, say, does not."""
        own = [[column for column in self.numeric if self._may_be_counts(column, rows)] for rows in series]
        either = [column for column in self.numeric if column in own[0] or column in own[1]]
        named = [column for column in either if says(column.name, names.COUNTS)]
        for candidates in ([column for column in either if not says(column.name, names.LABELS)], named):
            if len(candidates) == 1 and all(candidates[0] in each for each in own):
                return candidates[0]
        remedy = f"set data.value. The choices are {listed(self.numeric)}"
        if all(own) and own[0] != own[1]:
            pair = [next((column for column in own[at] if column not in own[1 - at]), own[at][0]) for at in (0, 1)]
            remedy = (
                f"{labels[0]!r} varies in {listed(own[0])}, and {labels[1]!r} in {listed(own[1])}. Set data.value "
                f"to one column, or to one for each species, as in {setting('value', *(each.handle for each in pair))}"
            )
        raise InputError(f"cannot tell which column holds the counts; {remedy}")

    def _time(self, counts: list[Column], series: list[Ints], or_else: str = "") -> Column | None:
        timelike = [column for column in self.timelike if column not in counts]
        if self.options.step:
            if timelike:
                self.table.notes.append(f"data.step is used in place of {listed(timelike)}.")
            return None
        if "time" in self.given:
            return self.given["time"]
        if len(timelike) > 1:
            raise InputError(
                f"cannot tell which column is the time; set data.time. The choices are {listed(timelike)}{or_else}"
            )
        spare = [column for column in self.numeric if column not in counts]
        return timelike[0] if timelike else clocks.unnamed_time(self.table, spare, series)

    def _both_times(self, prey: Column, predator: Column) -> tuple[Column | None, Column | None]:
        spare = [column for column in (*self.timelike, *self.numeric) if column not in (prey, predator)]
        timelike = [column for column in spare if column in self.timelike]
        if "predator_time" in self.given or self.options.step:
            return self._time([prey, predator], self.series), self.given.get("predator_time")
        if "time" not in self.given and (pair := clocks.own_clocks(timelike, prey, predator)):
            return pair
        or_else = ". If the predator has times of its own, set data.predator_time too"
        if len(timelike) == 2 and clocks.second_clock(timelike[0], prey, predator, timelike[1:]):
            or_else += f", as in {clocks.which_is_whose((timelike[0], timelike[1]), prey, predator)}"
        time = self._time([prey, predator], self.series, or_else)
        assert time is not None
        if other := clocks.second_clock(time, prey, predator, [column for column in spare if column is not time]):
            raise InputError(
                f"{other} holds other times than {time}. If each species has its own, set "
                f"{clocks.which_is_whose((time, other), prey, predator)}. "
                f"If both share {time}, set {setting('predator_time', time.handle)}"
            )
        return time, time


def _names_only(name: str, role: str) -> bool:
    said = {each for each, vocabulary in names.SPECIES.items() if vocabulary & set(names.words(name))}
    return said == {role}


def _is_plainly(name: str, role: str) -> bool:
    """As "Prey" and "prey count" are, and "prey added" is not."""
    return set(names.words(names.without_unit(name))) <= names.SPECIES[role] | names.COUNTS
