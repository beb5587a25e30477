"""Which columns hold the time, the prey and the predator. Names decide, never the order of columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from simstudy.data import cells
from simstudy.data.options import ReadOptions
from simstudy.data.table import TIME_UNITS, Column, Table, without_unit, words
from simstudy.errors import InputError, suggest

_TIME_WORDS = {"time", "times", "date", "datetime", "timestamp"} | {
    word for spellings in TIME_UNITS.values() for word in spellings if len(word) > 1 and word != "min"
}
_SPECIES_WORDS = ({"prey", "preys"}, {"predator", "predators", "pred"})
_VALUE_WORDS = {"count", "counts", "abundance", "density", "biomass", "individuals", "number", "value", "n"}
_MOST_LISTED = 12


@dataclass(frozen=True)
class Role:
    """Where one species is. In a long table, its rows are those with `label` in the `species` column."""

    time: Column
    value: Column
    species: Column | None = None
    label: str = ""

    @property
    def name(self) -> str:
        return self.label or self.value.name


def find_column(table: Table, wanted: str, option: str) -> Column:
    names = [column.name for column in table.columns]
    return table.columns[find_name(wanted, names, option, "column")]


def find_name(wanted: str, names: Sequence[str], option: str, kind: str) -> int:
    matches = _matches(wanted, names)
    if not matches:
        raise InputError(f"data.{option}: there is no {kind} {wanted!r}; {suggest(wanted, names[:40])}")
    if len(matches) > 1:
        raise InputError(
            f"data.{option}: {wanted!r} could be {listed([names[index] for index in matches], 'or')}; "
            "give the whole name, or rename one of them"
        )
    return matches[0]


def _matches(wanted: str, names: Sequence[str]) -> list[int]:
    """The closest kind of match that there is: exact, but for case and spacing, or but for a unit."""
    tests: tuple[Callable[[str], bool], ...] = (
        lambda name: name == wanted,
        lambda name: name.casefold() == cells.tidy(wanted).casefold(),
        lambda name: bool(words(wanted)) and words(wanted) in (words(name), words(without_unit(name))),
    )
    return next(filter(None, ([index for index, name in enumerate(names) if test(name)] for test in tests)), [])


def listed(names: Sequence[str], last: str = "and") -> str:
    shown = [repr(name) for name in names[:_MOST_LISTED]] + ["others"] * (len(names) > _MOST_LISTED)
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown) or "none"


def _says(name: str, vocabulary: set[str]) -> bool:
    return bool(vocabulary & set(words(without_unit(name))))


def _is_timelike(column: Column) -> bool:
    return column.mostly(cells.is_date) or _says(column.name, _TIME_WORDS) or words(without_unit(column.name)) == ["t"]


def time_and_prey(table: Table, options: ReadOptions) -> tuple[Column, Column]:
    """The columns of a table that has one species."""
    numeric = [column for column in table.columns if column.mostly(cells.is_value)]
    times = [column for column in numeric if _is_timelike(column) or column.name == options.time]
    counts = [column for column in numeric if column not in times]
    if len(times) != 1 or len(counts) != 1:
        raise InputError(
            "cannot tell the time from the prey; give just two columns of numbers, one of them called time"
        )
    return times[0], counts[0]


def assign(table: Table, options: ReadOptions) -> tuple[Role, Role]:
    """The roles of the prey and the predator."""
    keys = ("time", "predator_time", "species", "value", "group")
    given = {key: find_column(table, name, key) for key in keys if (name := getattr(options, key))}
    free = [column for column in table.columns if column not in given.values()]
    numeric = [column for column in free if column.mostly(cells.is_value)]
    timelike = list(filter(_is_timelike, numeric))
    counts = [column for column in numeric if column not in timelike]
    species = given.get("species") or _species_column([each for each in free if each not in numeric], table, options)

    if species:
        labels = [label for label in dict.fromkeys(species.labels) if label]
        pair = _prey_and_predator(labels, labels, options, f"value in column {species.name!r}")
        value = given.get("value") or _value_column(counts)
        time, _ = _time_columns(given, timelike, [each for each in counts if each is not value])
        return Role(time, value, species, labels[pair[0]]), Role(time, value, species, labels[pair[1]])

    names = [column.name for column in table.columns]
    pair = _prey_and_predator(names, [column.name for column in counts], options, "column")
    prey, predator = (table.columns[index] for index in pair)
    others = ([each for each in columns if each not in (prey, predator)] for columns in (timelike, counts))
    prey_time, predator_time = _time_columns(given, *others)
    if {prey_time, predator_time} & {prey, predator}:
        raise InputError("data.time: it names the column of a species; give each its own column")
    return Role(prey_time, prey), Role(predator_time, predator)


def _species_column(texts: list[Column], table: Table, options: ReadOptions) -> Column | None:
    """The column that names the species of each row, if the table is long."""
    headers = [column.name for column in table.columns]
    wanted = [name for name in (options.prey, options.predator) if name]
    if any(_matches(name, headers) for name in wanted):
        return None
    for column in texts:
        labels = list(set(column.labels) - {""})
        if len(labels) > 1 and (
            any(_matches(name, labels) for name in wanted)
            or _says(column.name, {"species", "taxon"})
            or all(any(_says(label, vocabulary) for label in labels) for vocabulary in _SPECIES_WORDS)
        ):
            return column
    return None


def _prey_and_predator(names: list[str], candidates: list[str], options: ReadOptions, kind: str) -> tuple[int, int]:
    chosen: dict[str, int] = {}
    for role, own, other in (("prey", *_SPECIES_WORDS), ("predator", *_SPECIES_WORDS[::-1])):
        if wanted := getattr(options, role):
            chosen[role] = find_name(wanted, names, role, kind)
        else:
            said = [name for name in candidates if own & set(words(name)) and not other & set(words(name))]
            if len(said) == 1:
                chosen[role] = names.index(said[0])
    left = [name for name in candidates if names.index(name) not in chosen.values()]
    unknown = [role for role in ("prey", "predator") if role not in chosen]
    if len(unknown) == len(left) == 1:
        chosen[unknown.pop()] = names.index(left[0])
    if unknown:
        raise InputError(
            f"cannot tell which {kind} is the {' and which the '.join(unknown)}; set "
            f"{' and '.join(f'data.{role}' for role in unknown)}. The choices are {listed(left or names)}"
        )
    if chosen["prey"] == chosen["predator"]:
        raise InputError(f"data.prey and data.predator both come to {names[chosen['prey']]!r}; set them apart")
    return chosen["prey"], chosen["predator"]


def _value_column(counts: list[Column]) -> Column:
    varying = [column for column in counts if len(set(column.filled)) > 1]
    for candidates in (varying, [column for column in varying if _says(column.name, _VALUE_WORDS)]):
        if len(candidates) == 1:
            return candidates[0]
    choices = listed([column.name for column in varying])
    raise InputError(f"cannot tell which column holds the counts; set data.value. The choices are {choices}")


def _time_columns(given: dict[str, Column], timelike: list[Column], others: list[Column]) -> tuple[Column, Column]:
    if "time" in given:
        return given["time"], given.get("predator_time", given["time"])
    own = [[column for column in timelike if _says(column.name, vocabulary)] for vocabulary in _SPECIES_WORDS]
    if "predator_time" not in given and len(timelike) == 2 and len(own[0]) == len(own[1]) == 1:
        return own[0][0], own[1][0]
    candidates = timelike or others
    if not candidates:
        raise InputError("found no column of times or dates; add one, or name it with data.time")
    if len(candidates) > 1:
        choices = listed([column.name for column in candidates])
        raise InputError(f"cannot tell which column is the time; set data.time. The choices are {choices}")
    return candidates[0], given.get("predator_time", candidates[0])
