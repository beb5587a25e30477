"""The end of a run, on the terminal."""

from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table

from simstudy.wording import printable

if TYPE_CHECKING:
    from simstudy.studies.page import Report


def show(report: "Report") -> None:
    summary = report.summary
    console = Console(markup=False, highlight=False, emoji=False)
    table = Table(
        *(printable(str(name)) for name in summary.table.columns),
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    for column, (_, cells) in zip(table.columns, summary.table.items(), strict=True):
        column.overflow = "fold"
        # Words and intervals stay whole for as long as there is room.
        column.min_width = max((len(word) for cell in cells for word in printable(str(cell)).split()), default=0)
    for row in summary.table.itertuples(index=False):
        table.add_row(*(printable(str(cell)) for cell in row))
    console.print(f"\n{printable(summary.title)}", style="bold")
    console.print(table)
    for note in summary.notes:
        console.print(printable(note))
    console.print(f"Report: {report.page.path}", soft_wrap=True)
