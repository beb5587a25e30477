"""Tables of prey, predators and kills: a user's, or a published one."""

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.data.api import from_file
from simstudy.data.downloads import locate, sources
from simstudy.data.layout.groups import group_columns, groups_of
from simstudy.data.options import NOT_LOGGED, DataOptions
from simstudy.data.tables import cells, grid, logs
from simstudy.data.tables.names import listed, setting, time_unit, without_unit, words
from simstudy.data.tables.table import Column, Table
from simstudy.errors import InputError
from simstudy.experiment.feeding import are_whole
from simstudy.experiment.series import SPECIES, Source
from simstudy.util import wording
from simstudy.util.arrays import Bools, Floats
from simstudy.util.settings import settings

COLUMNS = ("prey", "predator", "rate", "duration", "time")
_LEAST_ROWS, _MOST_ROWS = 6, 5000
_DAYS_PER_MONTH = 30.4
# A column has a role if a word of its name, or that word without a leading n, is among these. The order decides.
_WORDS = {
    "rate": {"rate"},
    "kills": {"kills", "kill", "killed", "eaten", "consumed"},
    "prey": {"prey"},
    "predator": {"predator", "predators", "pred"},
    "duration": {"duration", "time", "days", "hours"},
    "time": {"year", "date", "winter"},
}
# "Prey left" is not the prey at the start, nor is "predator size" the number of predators.
_SOMETHING_ELSE = {"left", "remaining", "alive", "surviving", "survived", "final", "end", "id", "sd", "se", "handling"}
_SOMETHING_ELSE |= {"size", "length", "mass", "weight", "age", "sex", "stage", "instar", "species", "type", "starved"}
_HOW_TO_SET = dict.fromkeys(("kills", "rate"), "data.kills, or data.rate for kills per predator and time")
_HOW_TO_SET["predator"] = "data.predator to it, or to the number of predators in every trial, as in data.predator=1"


@settings
class KillOptions(DataOptions):
    """See conf/study/kill_rates.yaml."""

    prey: str | None = None
    predator: str | None = None
    kills: str | None = None
    rate: str | None = None
    duration: str | None = None


@dataclass(frozen=True)
class Kills:
    """One observation in each row. `duration` and `time` are NaN if the table lacks them."""

    prey: Floats
    predator: Floats
    rate: Floats
    """Kills for each predator and unit of time."""
    duration: Floats
    time: Floats
    source: Source = field(default_factory=Source)
    """Its time unit is that of the durations."""
    rate_name: str | None = None
    """The header of the rates, if they were given as such."""

    def __len__(self) -> int:
        return len(self.rate)

    @property
    def table(self) -> Floats:
        return np.column_stack([getattr(self, name) for name in COLUMNS])

    @property
    def is_a_series(self) -> bool:
        return bool(np.isfinite(self.time).all()) and len(np.unique(self.time)) == len(self)

    @property
    def predators_vary(self) -> bool:
        """If not, no response can show how it depends on them."""
        return bool(np.ptp(self.predator) > 0)

    @property
    def eaten(self) -> Floats:
        """In each row. One without a duration counts as one unit of time."""
        return self.rate * self.predator * np.nan_to_num(self.duration, nan=1)

    @property
    def are_counted(self) -> bool:
        return are_whole(self.eaten)

    @property
    def may_run_down(self) -> bool:
        """Whether the kills can be individuals out of the prey at the start."""
        return self.are_counted and are_whole(self.prey) and bool((self.eaten.round() <= self.prey).all())

    def averaged(self, window: int) -> "Kills":
        """Moving averages of every column, in order of time."""
        ordered = self.table[np.argsort(self.time)]
        return Kills(*np.lib.stride_tricks.sliding_window_view(ordered, window, axis=0).mean(axis=-1).T)


def _isle_royale(counts: Path, visits: Path) -> pd.DataFrame:
    years = pd.read_csv(counts, header=1, usecols=range(4)).query("1971 <= year <= 1998")
    days = pd.read_csv(visits).Time.to_numpy()
    rates = years["kill rate"].astype(float) / _DAYS_PER_MONTH
    return pd.DataFrame(
        {"year": years.year, "prey": years.moose, "predator": years.wolves, "rate": rates, "days": days}
    )


def _vucetich(visits: Path) -> pd.DataFrame:
    return pd.read_csv(visits, index_col=0).assign(year=range(1971, 1999))


def _katz(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, usecols=["Npredator", "Nprey", "Nconsumed.mean", "Time"])


# By name: the files, how to make a table of them, and a note.
CATALOGUE: dict[str, tuple[tuple[str, ...], Callable[..., Path | pd.DataFrame], str]] = {
    "isle_royale": (
        ("isle_royale_2019.csv", "vucetich_2002_w98.csv"),
        _isle_royale,
        f"The whole island, 1971 to 1998. The kill rate is read as monthly, and divided by {_DAYS_PER_MONTH}. "
        "The days of observation are from the second source.",
    ),
    "vucetich": (("vucetich_2002_w98.csv",), _vucetich, "The whole island, 1971 to 1998, with the kills as counts."),
    "katz": (
        ("katz_1985.csv",),
        _katz,
        "A feeding trial without replacement of prey. Each row is a mean of replicates.",
    ),
    "mertz": (("mertz_1968.csv",), Path, "A feeding trial without replacement of prey."),
    "kratina": (("kratina_2009.csv",), Path, "A feeding trial without replacement of prey."),
}


def read_kills(source: str | os.PathLike[str] | pd.DataFrame, options: KillOptions) -> list[Kills]:
    """One for each group. A file comes before a catalogue name."""
    if isinstance(source, pd.DataFrame):
        return _read(grid.load(source, options), options, "the table")
    if not isinstance(source, str) or source not in CATALOGUE or Path(source).is_file():
        return from_file(source, list(CATALOGUE), lambda path: _read(grid.load(path, options), options, path.stem))
    files, extract, note = CATALOGUE[source]
    table = extract(*(locate(file, options) for file in files))
    plain = KillOptions()
    (kills,) = _read(grid.load(table, plain), plain, source)
    notes = f"Data: {'; '.join(sources()[file].credit for file in files)}. {note}", *kills.source.losses
    return [replace(kills, source=replace(kills.source, notes=notes))]


def _read(content: grid.Grid, options: KillOptions, name: str) -> list[Kills]:
    table = Table(content, options)
    groups = groups_of(table, options, name)
    constants = _constants(table, options)
    columns = _columns(table, options, constants)
    used = np.isin(np.arange(len(table)), np.concatenate(list(groups.values())))
    values = _values(table, columns, used, options)
    values |= {role: np.full(len(table), number) for role, number in constants.items()}
    _check_durations(table, columns, values, options)

    usable = np.isfinite(sum(values.values())) & (values["prey"] > 0) & (values["predator"] > 0)
    missing = np.full(len(usable), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = values["rate"] if "rate" in values else values["kills"] / values["predator"] / values.get("duration", 1)
    time = table.times([columns["time"]], used)[0][0] if "time" in columns else missing
    said = "Columns: " + ", ".join(f"{column} for the {role}" for role, column in columns.items()) + "."
    said += "".join(f" In every row, the {role} is {number:g}." for role, number in constants.items())
    if not options.group and (labels := _unused_labels(table)):
        table.notes.append(f"The rows are pooled over {labels}; {setting('group', labels.handle)} fits each apart.")

    found = []
    for label, members in groups.items():
        rows = members[usable[members]]
        losses = list(table.losses)
        if len(rows) < len(members):
            first = table.row(members[~usable[members]][0])
            lost = wording.counted(len(members) - len(rows), "row")
            losses.append(f"Left out {lost} for want of a value or a species, from {first} on.")
        if not _LEAST_ROWS <= len(rows) <= _MOST_ROWS or not np.ptp(rate[rows]):
            raise InputError(
                f"{label} has {len(rows)} complete rows; give {_LEAST_ROWS} to {_MOST_ROWS:,}, with different rates"
            )
        predator_name = columns["predator"].name if "predator" in columns else "predator"
        unit = time_unit(columns["duration"].name) if "duration" in columns else ""
        source = Source(label, columns["prey"].name, predator_name, unit, (said, *table.notes, *losses), tuple(losses))
        parts = values["prey"], values["predator"], rate, values.get("duration", missing), time
        prey, predator, rates, durations, times = (each[rows] for each in parts)
        rate_name = columns["rate"].name if "rate" in columns else None
        found.append(Kills(prey, predator, rates, durations, times, source, rate_name))
    return found


def _constants(table: Table, options: KillOptions) -> dict[str, float]:
    """The predators and the duration may be given as a number for every row, unless a column has that name."""
    constants = {}
    for role in ("predator", "duration"):
        given = getattr(options, role)
        if given and not table.named(given) and (number := cells.number(given, "point")) is not None:
            if number <= 0:
                raise InputError(f"data.{role}: {given} will not do; give a column, or a number above 0")
            constants[role] = number
    return constants


def _values(table: Table, columns: dict[str, Column], used: Bools, options: KillOptions) -> dict[str, Floats]:
    """`data.log` applies to the columns that are logarithms by their names or, without any, to both species."""
    measured = {role: column for role, column in columns.items() if role != "time"}
    logged = [role for role, column in measured.items() if logs.base_in(column.name) is not None]
    for role in logged:
        logs.refuse_unless_told([measured[role].name], options)
    values = {}
    for role, column in measured.items():
        values[role] = numbers = table.numbers(column, used)
        base = options.log[role == "predator"] if options.log and role in (logged or SPECIES) else NOT_LOGGED
        if base != NOT_LOGGED:
            values[role], note = logs.undo(numbers, base, column.name, options)
            table.notes.append(note)
        is_impossible = values[role] <= 0 if role == "duration" else values[role] < 0
        if is_impossible.any():
            index = int(is_impossible.argmax())
            raise InputError(f"{table.where(index, column)}: {numbers[index]:g} cannot be; correct it, or write NA")
    return values


def _check_durations(table: Table, columns: dict[str, Column], values: dict[str, Floats], options: KillOptions) -> None:
    if "duration" not in values:
        if "rate" not in values:
            table.notes.append("There is no duration (data.duration), so each row counts as one unit of time.")
        return
    if not options.duration and _is_a_clock(values["duration"]):
        raise InputError(
            f"column {columns['duration']} could say how long each observation took, or when it was made; "
            "set data.duration or data.time to it"
        )
    overeaten = np.flatnonzero(values.get("kills", 0) > values["prey"])
    if len(overeaten):
        table.notes.append(
            f"In {table.row(overeaten[0])} the kills exceed the prey. "
            "If prey were replaced, only the instantaneous and poisson fits apply."
        )


def _is_a_clock(values: Floats) -> bool:
    """Whether they look like years, or only ever rise or fall."""
    steps = np.diff(values := values[np.isfinite(values)])
    is_ordered = (steps >= 0).all() or (steps <= 0).all()
    return len(np.unique(values)) > 3 and bool(is_ordered or ((values > 1800) & (values < 2200)).all())


def _unused_labels(table: Table) -> Column | None:
    """A column of text that parts the rows into groups, each large enough to fit."""
    for column in table.columns:
        sizes = Counter(column.labels)
        if not column.is_numeric and len(sizes) > 1 and "" not in sizes and min(sizes.values()) >= _LEAST_ROWS:
            return column
    return None


def _columns(table: Table, options: KillOptions, constants: dict[str, float]) -> dict[str, Column]:
    """By role. Names decide, never the order of columns."""
    if options.kills and options.rate:
        raise InputError("data.kills and data.rate say the same thing; set one of them")
    given = {role: name for role in _WORDS if role not in constants and (name := getattr(options, role))}
    roles = {role: table.find(name, role) for role, name in given.items()}
    taken = [*roles.values(), *group_columns(table, options)]
    if len(set(taken)) < len(taken):
        raise InputError("one column is given two roles; check data.prey, data.predator and the others")
    free = [column for column in table.columns if column not in taken and column.is_numeric]
    choices = listed(free)
    for role, vocabulary in _WORDS.items():
        said = [column for column in free if _has_role(column, vocabulary)]
        free = [column for column in free if column not in said]
        if role in roles or role in constants or (role in ("kills", "rate") and {"kills", "rate"} & set(roles)):
            continue
        if len(said) > 1 or (not said and role in ("kills", "prey", "predator")):
            keys = _HOW_TO_SET.get(role, f"data.{role}")
            raise InputError(f"cannot tell which column holds the {role}; set {keys}. The choices are {choices}")
        if said:
            roles[role] = said[0]
    return roles


def _has_role(column: Column, vocabulary: set[str]) -> bool:
    said = {form for word in words(without_unit(column.name)) for form in (word, word.removeprefix("n"))}
    return bool(said & vocabulary) and not said & _SOMETHING_ELSE
