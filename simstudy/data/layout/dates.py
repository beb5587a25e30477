"""A date that is spread over several columns, such as Year, Month and Day, or a date and a time of day."""

import calendar
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

import numpy as np

from simstudy.data.tables import cells, names
from simstudy.data.tables.cells import Cell
from simstudy.data.tables.table import Column, Table
from simstudy.errors import InputError
from simstudy.util.arrays import Ints

# From the coarsest to the finest.
_PARTS = {
    "date": names.vocabulary("date datum fecha"),
    "year": names.vocabulary("year yr yyyy jahr année annee año ano anno jaar år"),
    "month": names.vocabulary("month mon mm monat mois mes mese maand"),
    "day": names.vocabulary("day dd doy yday tag jour día dia giorno dag"),
    "hour": names.vocabulary("hour hr hh time stunde heure hora uhrzeit"),
}
_MONTHS = {name.casefold(): number for number, name in enumerate(calendar.month_abbr) if name}
_HOURS_IN_A_DAY = 24


def whole_date(table: Table, spare: Sequence[Column], series: Sequence[Ints], given: Column | None) -> Column | None:
    """None unless there is a whole calendar, or the finest part starts again. Only that part may be `given`."""
    parts: dict[str, Column] = {}
    for part in _PARTS:
        own = [each for each in dict.fromkeys((*spare, *filter(None, [given]))) if _is_part(each, part)]
        parts |= {part: own[0]} if len(own) == 1 else {}
    if "date" in parts:
        parts = {part: each for part, each in parts.items() if part in ("date", "hour")}
    elif "day" not in parts:
        parts.pop("hour", None)
    if len(parts) < 2 or given not in (None, finest := list(parts.values())[-1]):
        return None
    if (
        "month" in parts
        and "day" in parts
        and any(each is not None and not 1 <= each <= 31 for each in map(_number, parts["day"].filled))
    ):
        return None  # it counts the days of the experiment, or of the year
    is_calendar = {"year", "month"} <= set(parts) and ("day" in parts or not given)
    if is_calendar and given:  # within one month, the day is a clock by itself
        is_calendar = any(
            len({parts[part].labels[row] for row in rows}) > 1 for rows in series for part in ("year", "month")
        )
    if not (is_calendar or any(_falls(finest, rows) for rows in series)):
        return None
    used = np.isin(np.arange(len(table)), np.concatenate(series))
    used &= [not any(cells.is_missing(each.cells[row]) for each in parts.values()) for row in range(len(table))]
    days = table.times([parts["date"]], used)[0][0] if "date" in parts else None
    moments: list[Cell] = [_moment(table, parts, row, days) if used[row] else "" for row in range(len(table))]
    times = np.array([each if isinstance(each, float) else 0.0 for each in moments])
    # Without a year, December would come after the January that followed it.
    if not {"year", "date"} & set(parts) and any((np.diff(times[rows[used[rows]]]) < 0).any() for rows in series):
        return None
    is_dated = any(isinstance(each, datetime) for each in moments)
    return Column("date" if is_dated else "days", moments, finest.position, tuple(each.name for each in parts.values()))


def _is_part(column: Column, part: str) -> bool:
    words = set(names.words(names.without_unit(column.name)))
    said = "day" if words & _PARTS["day"] else next((each for each, own in _PARTS.items() if words & own), "")
    if said != part or not column.filled or len(words - {"of", "the"}) > 2:
        return False
    if part == "date":
        return column.mostly(cells.is_date)
    lowest, highest = {"year": (1, 9999), "month": (1, 12), "day": (0, 366), "hour": (0, _HOURS_IN_A_DAY)}[part]
    values = [value for value in map(_number, column.filled) if value is not None]
    return 2 * len(values) > len(column.filled) and lowest <= min(values) and max(values) <= highest


def _number(cell: Cell) -> float | None:
    found = (cells.number(cell, "point"), cells.hours(cell), _MONTHS.get(str(cell)[:3].casefold()))
    return next((each for each in found if each is not None), None)


def _falls(column: Column, rows: Ints) -> bool:
    values = [_number(column.cells[row]) for row in rows if not cells.is_missing(column.cells[row])]
    return bool((np.diff(np.array(values, dtype=float)) < 0).any()) or len(set(values)) == 1


def _moment(table: Table, parts: Mapping[str, Column], row: int, days: np.ndarray | None) -> Cell:
    """A date or, where the parts give no year, a number of days."""
    for part, each in parts.items():
        if part != "date" and _number(each.cells[row]) is None:
            raise InputError(
                f"{table.where(row, each)}: {cells.as_text(each.cells[row])[:40]!r} is no {part}; correct it"
            )
    values = {part: _number(each.cells[row]) or 0.0 for part, each in parts.items() if part != "date"}
    share = values.get("hour", 0.0) / _HOURS_IN_A_DAY
    if days is not None or not {"year", "month"} & set(parts):
        return float(values["day"] if days is None else days[row]) + share
    year = int(values.get("year", 2001))
    day = values.get("day", 1.0)
    try:
        if "month" in parts:
            moment = datetime(year + 2000 * (year < 100), int(values["month"]), int(day)) + timedelta(days=share)
        else:
            moment = datetime(year + 2000 * (year < 100), 1, 1) + timedelta(days=day - 1 + share)
    except ValueError:
        raise InputError(f"{table.row(row)}: {names.listed(list(parts.values()))} make no date; correct them") from None
    return moment if "year" in parts else (moment - datetime(year, 1, 1)) / timedelta(days=1) + 1
