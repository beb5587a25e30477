"""What a cell of a table means: nothing, a number or a date. A cell is text, a float or a datetime."""

import math
import re
import unicodedata
from datetime import datetime, timedelta

from dateutil import parser

Cell = str | float | datetime

_MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#na",
    "<na>",
    "nan",
    "nat",
    "null",
    "none",
    "nd",
    "n.d.",
    "missing",
    "\\n",
}
_MISSING |= {"-", "--", "–", "—", ".", "..", "?"}
_MARKS = {"point": ".", "comma": ","}
_NUMBERS = {
    name: re.compile(
        # Digits that are plain, in threes, or in the Indian groups; then decimals and an exponent.
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’_]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for name, mark, other in (("point", ".", ","), ("comma", ",", "."))
}
_NUMERIC_DATE = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?:[ T,].*)?")
_YEAR_FIRST = re.compile(r"\d{4}(?:[/-]\d\d?|([./-])\d\d?\1\d\d?(?:[ T].*)?)")
_MONTH_AND_YEAR = re.compile(r"\d\d?[/-]\d{4}")
_NAMED_MONTH = re.compile(r"(?i)(?=.*\d\d).*(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)")
# Such as "day 3", "t=3", "3 h", or the "X1990" that R makes of a year.
NUMBERED = re.compile(r"(?P<before>[^\W\d]*)[ _.=]*(?P<number>\d+(?:\.\d+)?) ?(?P<after>[^\W\d_]*)")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")


def tidy(text: str) -> str:
    """Without stray, invisible or unusual spaces, and with a plain minus sign."""
    if not text.isascii():
        text = re.sub("[\ufeff\u200b\u200e\u200f]", "", unicodedata.normalize("NFC", text)).replace("−", "-")
    return " ".join(text.split())


def as_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return cell if isinstance(cell, str) else cell.isoformat(" ").removesuffix(" 00:00:00")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _MISSING


def number(cell: Cell, decimal: str) -> float | None:
    """The cell's value with this decimal mark, if it is a finite number."""
    if isinstance(cell, str) and _NUMBERS[decimal].fullmatch(text := cell.removeprefix("'")):
        mark = _MARKS[decimal]
        if text.count(mark) < 2:
            cell = float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(mark, "."))
    return cell if isinstance(cell, float) and math.isfinite(cell) else None


def possible_decimals(cell: Cell) -> set[str]:
    return {decimal for decimal in _MARKS if number(cell, decimal) is not None}


def is_date(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, datetime)
    if _NAMED_MONTH.match(cell):
        return date(cell, day_first=True) is not None
    return any(pattern.fullmatch(cell) for pattern in (_NUMERIC_DATE, _YEAR_FIRST, _MONTH_AND_YEAR))


def is_value(cell: Cell) -> bool:
    return bool(possible_decimals(cell)) or is_date(cell) or hours(cell) is not None or is_formula(cell)


def is_formula(cell: Cell) -> bool:
    """One that no spreadsheet has computed."""
    return isinstance(cell, str) and bool(re.match(r"=[\w(+-]", cell))


def numbered(cell: Cell) -> tuple[str, float] | None:
    """The word and the number of a cell such as "day 3"."""
    match = NUMBERED.fullmatch(cell) if isinstance(cell, str) else None
    word = match and (match["before"].rstrip("_") + match["after"]).casefold()
    return (word, float(match["number"])) if match and word else None


def day_and_month(cell: Cell) -> tuple[int, int] | None:
    """The first two numbers of a date such as 01/02/2024, which could be in either order."""
    match = _NUMERIC_DATE.fullmatch(cell) if isinstance(cell, str) else None
    return (int(match[1]), int(match[3])) if match else None


def date(cell: Cell, day_first: bool) -> datetime | None:
    pair = day_and_month(cell)
    if pair and pair[1 if day_first else 0] > 12:
        return None  # dateutil would swap them in silence
    try:
        # A leap year, so that 29 Feb without a year is a date.
        moment = parser.parse(as_text(cell), dayfirst=day_first and pair is not None, default=datetime(2000, 1, 1))
    except (ValueError, OverflowError):
        return None
    return moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta())


def hours(cell: Cell) -> float | None:
    """A time such as 36:30, in hours."""
    match = _CLOCK.fullmatch(cell) if isinstance(cell, str) else None
    return int(match[1]) + int(match[2]) / 60 + int(match[3] or 0) / 3600 if match else None


def only_count_up(values: list[Cell]) -> bool:
    """Whether they are 0, 1, 2 and so on, or 1, 2, 3, as the numbers of rows are."""
    texts = list(map(as_text, values))
    return any(texts == [str(first + index) for index in range(len(texts))] for first in (0, 1))
