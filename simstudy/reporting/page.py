"""A run's report: one self-contained page, with its figures and tables also saved beside it."""

import base64
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

import jinja2
import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from simstudy.execution.run_folder import as_yaml
from simstudy.reporting import style, wording

# A spreadsheet runs a cell that begins with one of these as a formula.
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


class Page:
    """Use it as a context: figures that are drawn inside it get the house style."""

    def __init__(self, folder: Path, gaps: Sequence[str] = ()) -> None:
        """`gaps` are sentences on what the results lack, which head the page."""
        self.gaps = list(gaps)
        self.path = folder / "report.html"
        self._folder = folder
        self._images: dict[str, str] = {}
        self._context = ExitStack()

    def __enter__(self) -> Self:
        for name in ("figures", "tables"):
            (self._folder / name).mkdir(parents=True, exist_ok=True)
        self._context.enter_context(mpl.rc_context(style.PARAMETERS))
        # A name in a script that the font lacks shows as boxes in the figures, and in full on the page.
        self._context.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        return self

    def __exit__(self, *error: object) -> None:
        self._context.close()

    @contextmanager
    def part(self, what: str) -> Iterator[None]:
        """If this part fails, the page says so and has the rest."""
        try:
            yield
        except OSError:
            raise
        except Exception as error:
            self.gaps.append(f"This report lacks {what}, because of a fault in simstudy: {error!r}.")

    def save_table(self, name: str, table: pd.DataFrame) -> None:
        with (self._folder / "tables" / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            table.map(_as_text).rename(columns=_as_text).to_csv(file, index=False)

    def draw(self, name: str, plot: Callable[..., Figure], *arguments: Any) -> None:
        with self.part(f"the figure {name}"):
            self._save_figure(name, plot(*arguments))

    def _save_figure(self, name: str, figure: Figure) -> None:
        png = self._folder / "figures" / f"{name}.png"
        figure.savefig(png)
        figure.set_layout_engine("none")  # it is laid out now, which takes most of the time
        figure.savefig(png.with_suffix(".pdf"))
        self._images[name] = "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode()

    def write(self, template: str, **context: Any) -> None:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("simstudy.reporting"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.globals.update(images=self._images, gaps=self.gaps)
        environment.filters |= {"percent": wording.percent, "number": wording.number, "listing": wording.listing}
        environment.filters |= {"yaml": as_yaml, "decimals": wording.decimals}
        self.path.write_text(environment.get_template(template).render(context), encoding="utf-8")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_MARKS) else cell
