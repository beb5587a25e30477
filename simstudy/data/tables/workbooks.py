"""The cells of an .xlsx workbook, as its author sees them."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any
from xml.etree import ElementTree

from simstudy.errors import InputError

Sheet = dict[int, list[Any]]
"""The rows that hold anything, by their numbers."""


def sheets_in(content: bytes, most_bytes: int, most_rows: int) -> dict[str, Sheet]:
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(item.file_size for item in archive.infolist()) > most_bytes:
            raise InputError(f"it unpacks to more than {most_bytes // 10**6} MB; keep only what you need")
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                page.reset_dimensions()  # some programs state them wrongly
                numbered = enumerate(page.iter_rows(values_only=True), 1)
                sheets[page.title] = {number: list(row) for number, row in numbered if any(map(_is_filled, row))}
                # Only when it reads a whole workbook into memory does openpyxl tell of these two things.
                _complete(sheets[page.title], archive.open(page._worksheet_path), most_rows)
        return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(f"it is not a readable .xlsx workbook ({error}); save it again, or as .csv") from None


def _complete(sheet: Sheet, source: IO[bytes], most_rows: int) -> None:
    """A merged cell holds for all its rows. A formula that was never computed must not pass for an empty cell."""
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    formulas, merged = {}, []
    for tag, element in _elements(source):
        if tag == "c" and element.get("r") and (formula := element.find("{*}f")) is not None:
            value = element.findtext("{*}v") or ("text" if element.get("t") == "str" else None)
            formulas[coordinate_to_tuple(element.get("r"))] = formula.text or "A1", value
        elif tag == "mergeCell":
            merged.append(range_boundaries(element.get("ref")))
    # Some programs that cannot compute write 0 for every result.
    are_all_zero = len(formulas) > 2 and {value for _, value in formulas.values()} == {"0"}
    for (row, column), (text, value) in formulas.items():
        if value is None or are_all_zero:
            _put(sheet.setdefault(row, []), column, f"=({text})")
    for column, first, _, last in merged:
        top = sheet.get(first, [])
        if len(top) >= column:
            for row in range(first + 1, min(last, first + most_rows) + 1):
                if row in sheet:
                    _put(sheet[row], column, top[column - 1])


def _elements(source: IO[bytes]) -> Iterator[tuple[str, Any]]:
    for _, element in ElementTree.iterparse(source):
        yield (tag := element.tag.rpartition("}")[2]), element
        if tag == "row":
            element.clear()


def _put(row: list[Any], column: int, value: Any) -> None:
    row += [None] * (column - len(row))
    row[column - 1] = value


def _is_filled(value: Any) -> bool:
    return value is not None and value != ""
