"""How a result shows itself: as a short table in a terminal, and as HTML in a notebook."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple

from simstudy.util import wording

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS, _WIDTH = 24, 79


class Display(NamedTuple):
    title: str
    table: "pd.DataFrame"
    notes: Sequence[str] = ()


class Displayed(ABC):
    @abstractmethod
    def _display(self) -> Display:
        """It must be quick, since a notebook asks for it unbidden."""

    def __repr__(self) -> str:
        title, table, notes = self._display()
        text = table.to_string(index=False, float_format=wording.number, na_rep=wording.NOTHING, max_rows=_MOST_ROWS)
        lines = (
            line
            for note in notes
            for line in textwrap.wrap(note, _WIDTH, subsequent_indent="  ", break_long_words=False)
        )
        return "\n".join(wording.printable(line) for line in (title, *text.splitlines(), *lines))

    def _repr_html_(self) -> str:
        title, table, notes = self._display()
        html = table.to_html(index=False, float_format=wording.number, na_rep=wording.NOTHING, max_rows=_MOST_ROWS)
        return f"<p><b>{escape(title)}</b></p>{html}" + "".join(f"<p>{escape(note)}</p>" for note in notes)
