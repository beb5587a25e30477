"""The end of a run, on the terminal."""

import re
import textwrap
from typing import TYPE_CHECKING

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from simstudy.util.wording import INTERVAL, printable

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.studies.page import Report

_WIDEST_TEXT, _WIDEST_CELL, _GAP = 110, 40, 2
_JOINER = "\N{NO-BREAK SPACE}"
_STYLES = {"Warning:": "yellow", "Remark:": "dim"}


def show(report: "Report") -> None:
    summary = report.summary
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    width = min(console.width, _WIDEST_TEXT)
    console.print(f"\n{_wrapped(summary.title, width)}", style="bold")
    # A file has room for any table.
    for line in _table_lines(summary.table, console.width if console.is_terminal else _WIDEST_TEXT):
        console.print(line)
    console.print(f"\n{_wrapped(summary.answer.headline, width)}", style="bold")
    for note in summary.answer.notes():
        console.print(_wrapped(note, width, indent="  "), style=_STYLES.get(note.partition(" ")[0]))
    console.print(f"Report: {report.page.path}")


def _wrapped(text: str, width: int, indent: str = "") -> str:
    """No line ends inside an interval."""
    joined = INTERVAL.sub(lambda found: found[0].replace(" ", _JOINER), printable(text))
    lines = textwrap.fill(joined, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    return lines.replace(_JOINER, " ")


def _table_lines(frame: "pd.DataFrame", width: int) -> list[str]:
    """Headings take one line. For lack of room, each bracket goes below its number; no other break is made."""
    headings = [printable(str(name)) for name in frame.columns]
    rows = [[_wrapped(str(cell), _WIDEST_CELL) for cell in row] for row in frame.itertuples(index=False)]
    if _width_of([headings, *rows]) > width:
        rows = [[re.sub(r"(?<=[\d%]) (?=[(\[])", "\n", cell) for cell in row] for row in rows]
    table = Table(*headings, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for row in rows:
        table.add_row(*row)
    console = Console(width=_width_of([headings, *rows]) + _GAP, markup=False, emoji=False, color_system=None)
    return ["".join(part.text for part in line).rstrip() for line in console.render_lines(table)]


def _width_of(rows: list[list[str]]) -> int:
    columns = zip(*rows, strict=True)
    return sum(_GAP + max(cell_len(line) for cell in column for line in cell.split("\n")) for column in columns) - _GAP
