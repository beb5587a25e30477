"""A run's report: one self-contained page, with its figures and tables also saved beside it."""

import base64
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from simstudy import wording
from simstudy.execution.run_folder import as_yaml
from simstudy.folders import PACKAGE
from simstudy.plots import style
from simstudy.studies.base import Summary

# A spreadsheet runs a cell that begins with one of these as a formula.
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


class Page:
    def __init__(self, folder: Path, run: Mapping[str, Any], gaps: Sequence[str] = ()) -> None:
        """`run` has the config and the versions. `gaps` are sentences on what the results lack, which head the page."""
        self.path, self.gaps = folder / "report.html", list(gaps)
        self.tables: dict[str, pd.DataFrame] = {}
        self.figures: dict[str, Callable[[], Figure]] = {}
        self._folder, self._run = folder, run
        self._images: dict[str, str] = {}
        for name in ("figures", "tables"):
            (folder / name).mkdir(parents=True, exist_ok=True)

    def save_tables(self, tables: Mapping[str, pd.DataFrame]) -> None:
        self.tables |= tables
        for name, table in tables.items():
            with (self._folder / "tables" / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                table.map(_as_text).rename(columns=_as_text).to_csv(file, index=False)

    def draw(self, name: str, plot: Callable[..., Figure], *arguments: Any) -> None:
        """If the figure fails, the page says so and has the rest."""
        try:
            with style.house_style():
                self._save_figure(name, plot(*arguments))
        except OSError:
            raise
        except Exception as error:
            self.gaps.append(f"This report lacks the figure {name}, because of a fault in simstudy: {error!r}.")
        else:
            self.figures[name] = partial(plot, *arguments)

    def _save_figure(self, name: str, figure: Figure) -> None:
        png = self._folder / "figures" / f"{name}.png"
        style.lay_out(figure)
        figure.savefig(png, pil_kwargs={"compress_level": 3})
        figure.savefig(png.with_suffix(".pdf"))
        self._images[name] = "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode()

    def write(self, module_file: str, **context: Any) -> None:
        """Fill in the template that lies beside a module, under its name."""
        template = Path(module_file).with_suffix(".html")
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader([template.parent, PACKAGE / "studies" / "shared"]),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.globals.update(images=self._images, gaps=self.gaps, run=self._run)
        environment.filters |= {"percent": wording.percent, "number": wording.number, "listing": wording.listing}
        environment.filters |= {"yaml": as_yaml, "decimals": wording.decimals}
        self.path.write_text(environment.get_template(template.name).render(context), encoding="utf-8")


@dataclass(frozen=True)
class Report:
    """What every command ends with."""

    summary: Summary
    page: Page
    is_complete: bool

    @classmethod
    def of(cls, summary: Summary, page: Page) -> "Report":
        return cls(replace(summary, notes=[*summary.notes, *page.gaps]), page, is_complete=not page.gaps)


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_MARKS) else cell
