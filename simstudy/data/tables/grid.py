"""A file or a DataFrame as numbered rows of cells."""

import codecs
import csv
import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.data.options import ReadOptions
from simstudy.data.tables import cells, r_files, workbooks
from simstudy.data.tables.cells import Cell
from simstudy.errors import InputError, suggest

MOST_BYTES = 10_000_000
MOST_ROWS = 100_000
_MOST_UNPACKED_BYTES = 10 * MOST_BYTES
_TOO_LARGE = "keep only the rows and columns that you need"

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENT = re.compile(r'\s*"?(#(?!N/?A\b|[A-Z/0]+[!?])|%|//)\s*')  # but not #N/A or #DIV/0!
_LINES_TO_JUDGE_BY = 200

Row = tuple[int, list[Cell]]


@dataclass
class Grid:
    rows: list[Row]
    """Each with the number by which the user knows it."""
    header: list[str] | None = None
    """The column names, where the format states them."""
    comments: list[Row] = field(default_factory=list)
    delimiter: str | None = None
    original_rows: list[int] | None = None
    """In a grid that was turned on its side: the user's number of the row that each column was."""
    notes: list[str] = field(default_factory=list)


def load(source: Path | pd.DataFrame, options: ReadOptions) -> Grid:
    if isinstance(source, pd.DataFrame):
        return _from_frame(source)
    try:
        with source.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot open it ({error.strerror}); check the path") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"it is larger than the limit of {MOST_BYTES // 10**6} MB; {_TOO_LARGE}")
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(content, options.sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or encrypted Excel file; save it as .xlsx or .csv")
    if source.suffix.lower() in r_files.SUFFIXES:
        return _from_frame(r_frame(source, options.sheet))
    text, notes = _decode(content, options.encoding)
    grid = from_text(text)
    grid.notes += notes
    return grid


def _check_length(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"it has more than the limit of {MOST_ROWS:,} rows; {_TOO_LARGE}")


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    if not marked and content.count(0) > len(content) / 4:
        marked = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    notes = []
    try:
        text = content.decode(encoding or marked or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError(f"it is not text in {encoding} ({error}); change data.encoding") from None
        encoding = _likeliest_encoding(content)
        text = content.decode(encoding, errors="replace")
        notes = [f"The file is not UTF-8 and was read as {encoding}; if names look wrong, set data.encoding."]
    if "\0" in text.rstrip("\0"):
        raise InputError("it is not a table of text, an .xlsx workbook or an .rda file; save it as one of these")
    return text.rstrip("\0\x1a").lstrip("\ufeff"), notes


def _likeliest_encoding(content: bytes) -> str:
    from charset_normalizer import from_bytes

    # A table has too few letters to tell the Latin code pages apart. Lone accents suggest the commonest.
    if not re.search(rb"[\x80-\xff]{3}", content):
        return "cp1252"
    best = from_bytes(content, cp_isolation=["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp1252"]).best()
    return best.encoding if best else "cp1252"


def from_text(text: str) -> Grid:
    lines = re.split(r"\r*\n|\r", text)
    _check_length(len(lines))
    comments = {number: line[mark.end() :] for number, line in enumerate(lines, 1) if (mark := _COMMENT.match(line))}
    lines = ["" if number in comments else line for number, line in enumerate(lines, 1)]
    sample = [line for line in lines if line.strip()][:_LINES_TO_JUDGE_BY]
    # Spaces also part what tabs do, and the words of a title. So they must do clearly better.
    delimiter = max(_DELIMITERS, key=lambda each: _tidiness(_split(sample, each)) * (0.75 if each == " " else 1))
    commented = [(number, row) for number, line in comments.items() for _, row in _split([line], delimiter)]
    return Grid(_split(lines, delimiter), comments=commented, delimiter=delimiter)


def _split(lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == " ":
        # A unit in brackets stays with its name.
        pattern = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]]*[)\]])?)')
        pieces = ([quoted or bare for quoted, bare in pattern.findall(line)] for line in lines)
        return [(number, list(map(cells.tidy, row))) for number, row in enumerate(pieces, 1)]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    first_line = 1
    try:
        for row in reader:
            # An open quote would take in the rows after it, and they would be lost in silence.
            if any(_holds_rows(cell, delimiter) for cell in row):
                raise csv.Error
            rows.append((first_line, list(map(cells.tidy, row))))
            first_line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"row {first_line} opens a quote that does not close, or is far too long; mend it") from None
    return rows


def _holds_rows(cell: str, delimiter: str) -> bool:
    later_lines = cell.split("\n")[1:]
    return sum(line.count(delimiter) > 1 for line in later_lines) > 1


def _tidiness(rows: list[Row]) -> int:
    """The right delimiter leaves many values, and few scraps that mix them."""
    filled = [cell for _, row in rows if len(row) > 1 for cell in row if cell]
    scraps = [cell for cell in filled if not cells.is_value(cell) and re.search(r"\d", str(cell))]
    return 2 * sum(map(cells.is_value, filled)) - len(scraps)


def _has_data(rows: list[Row]) -> bool:
    values_by_row = [sum(map(cells.is_value, row)) for _, row in rows[:99]]
    return sum(count > 1 for count in values_by_row) > 2


def _from_workbook(content: bytes, sheet: str | None) -> Grid:
    sheets, comments = {}, {}
    for title, page in workbooks.sheets_in(content, _MOST_UNPACKED_BYTES, MOST_ROWS).items():
        rows = [(number, list(map(_cell, page[number]))) for number in sorted(page)]
        sheets[title] = [row for row in rows if not _COMMENT.match(str(row[1][0]))]
        comments[title] = [row for row in rows if _COMMENT.match(str(row[1][0]))]
    with_data = [name for name, rows in sheets.items() if _has_data(rows)]
    name = _choose(sheet, list(sheets), with_data, "sheet")
    _check_length(len(sheets[name]))
    notes = [f"Read the sheet {name!r}."] if len(sheets) > 1 else []
    return Grid(sheets[name], comments=comments[name], notes=notes)


def r_frame(path: Path, name: str | None = None) -> pd.DataFrame:
    frames, others = r_files.tables_in(path)
    return (frames | others)[_choose(name, [*frames, *others], list(frames or others), "data frame or matrix")]


def _choose(wanted: str | None, names: list[str], with_data: list[str], kind: str) -> str:
    if wanted is not None and names:
        for name in names:
            if name.casefold() == wanted.casefold():
                return name
        raise InputError(f"data.sheet: there is no {kind} {wanted!r}; {suggest(wanted, names)}")
    if not with_data:
        raise InputError(f"it has no {kind} with a table of numbers; give a file that has one")
    if len(with_data) > 1:
        raise InputError(f"more than one {kind} holds data; set data.sheet to one of {', '.join(with_data)}")
    return with_data[0]


def _from_frame(frame: pd.DataFrame) -> Grid:
    _check_length(len(frame))
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) or any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif all(isinstance(label, str) and not cells.possible_decimals(label) for label in frame.index):
        frame = frame.reset_index(names="", allow_duplicates=True)  # names of rows, and not just their numbers
    rows = [(number, list(map(_cell, row))) for number, row in enumerate(frame.itertuples(index=False), 1)]
    return Grid(rows, header=[cells.tidy(str(name)) for name in frame.columns])


def _cell(value: Any) -> Cell:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, pd.Period):
        return value.start_time
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime.combine(value, time())
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else cells.tidy(str(value))
