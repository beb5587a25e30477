"""Which column holds the time, and whether the predator has one of its own."""

import numpy as np

from simstudy.data.layout.remedies import Remedy, Unclear
from simstudy.data.tables import cells, names
from simstudy.data.tables.names import listed, says, setting
from simstudy.data.tables.table import Column, Table
from simstudy.util.arrays import Ints


def is_timelike(column: Column) -> bool:
    word = column.word_before_numbers
    return column.mostly(cells.is_date) or names.is_time(column.name) or (bool(word) and names.is_time(word))


def unnamed_time(table: Table, spare: list[Column], series: list[Ints]) -> Column:
    """The time, among columns whose names do not say so in English. It must behave like a clock."""
    clocks = [each for each in spare if not names.is_condition(each.name) and _rises(each, series)]
    named = [each for each in spare if names.may_be_time(each.name)]
    if len(named) == 1 and (named[0] in clocks or len(spare) == 1) and named[0].varies_in(series[0]):
        return named[0]
    if len(spare) == 1 and spare[0].mostly(lambda cell: cells.hours(cell) is not None):
        return spare[0]
    if len(spare) == len(clocks) == 1:
        (column,) = clocks
        if not table.has_names or column.name == "T":
            return column
        if _has_equal_steps(column, series) and not says(column.name, names.LABELS | {"column", "species"}):
            confirmation = setting("time", column.handle)
            table.doubts.append(
                f"{column} was taken as the time, as it rises in equal steps. Confirm by {confirmation}."
            )
            return column
    numbered = [each for each in table.columns if each.word_before_numbers]
    rising = [
        each for each in (*spare, *numbered) if not (names.is_condition(each.name) or says(each.name, names.JARS))
    ]
    likely = [each for each in rising if names.may_be_time(each.name)]
    choices = f"; the choices are {listed(rising)}" if rising else ", once you have added one"
    raise Unclear(
        "found no column of times or dates",
        [
            Remedy.of("If one of the columns is the time, set {}", *({"time": each.handle} for each in likely)),
            Remedy.of("If the rows are samples at equal steps, set {}, or the time between them", {"step": 1}),
        ],
        f"Otherwise set data.time to its column{choices}",
    )


def _steps(column: Column, rows: Ints) -> np.ndarray:
    values = column.rough_numbers[rows]
    return np.diff(values[~np.isnan(values)])


def _rises(column: Column, series: list[Ints]) -> bool:
    return all(len(steps) and (steps > 0).all() for steps in (_steps(column, rows) for rows in series))


def _has_equal_steps(column: Column, series: list[Ints]) -> bool:
    return all(np.allclose(steps, steps[0], rtol=0.02) for steps in (_steps(column, rows) for rows in series))


def own_clocks(timelike: list[Column], prey: Column, predator: Column) -> tuple[Column, Column] | None:
    """Two columns of times, each named after one species."""
    of_prey, of_predator = (
        [column for column in timelike if _is_named_after(column, role, counts)]
        for role, counts in (("prey", prey), ("predator", predator))
    )
    if len(timelike) == 2 and len(of_prey) == len(of_predator) == 1 and of_prey != of_predator:
        return of_prey[0], of_predator[0]
    return None


def _is_named_after(column: Column, role: str, counts: Column) -> bool:
    own = set(names.words(names.without_unit(counts.name)))
    return says(column.name, names.SPECIES[role]) or (bool(own) and own <= set(names.words(column.name)))


def second_clock(time: Column, prey: Column, predator: Column, spare: list[Column]) -> Column | None:
    """A column of other times that may belong to one species. A date beside its day number is none."""
    left, right = sorted((prey.position, predator.position))
    for column in spare:
        if not _differ(column, time):
            continue
        is_between = left < column.position < right or left < time.position < right
        if is_timelike(column):
            is_twin = _stem(column.name) == _stem(time.name)
            if is_twin or is_between or _is_named_after(column, "predator", predator):
                return column
        elif is_between and _runs_beside(column, time) and not says(column.name, names.LABELS | names.CONDITIONS):
            return column
    return None


def _differ(first: Column, second: Column) -> bool:
    both = (pair for pair in zip(first.cells, second.cells, strict=True) if not cells.is_missing(pair[0]))
    same_numbers = np.isclose(first.rough_numbers, second.rough_numbers, rtol=1e-12) | np.isnan(first.rough_numbers)
    return any(one != other for one, other in both) and not (
        np.isfinite(first.rough_numbers).any() and all(same_numbers)
    )


def _stem(name: str) -> list[str]:
    """What "day1", "day.2" and "day_B" have in common."""
    return [word for word in names.words(name) if word in ("t", "h", "d") or (len(word) > 1 and not word.isdigit())]


def _runs_beside(column: Column, time: Column) -> bool:
    """Whether it rises over about the same span."""
    own, times = (values[~np.isnan(values)] for values in (column.rough_numbers, time.rough_numbers))
    if min(len(own), len(times)) < 2 or (np.diff(own) <= 0).any():
        return False
    return bool(np.abs(own[[0, -1]] - times[[0, -1]]).max() < np.ptp(times) / 3)


def which_is_whose(clocks: tuple[Column, Column], prey: Column, predator: Column) -> Remedy:
    """Each species goes with the clock in its own part of the table."""
    first, second = sorted(clocks, key=lambda column: column.position, reverse=prey.position > predator.position)
    return Remedy.of(
        "If each species has its own times, set {}", {"time": first.handle, "predator_time": second.handle}
    )
