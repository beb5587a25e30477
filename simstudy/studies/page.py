"""A run's report: one self-contained page, with its figures and tables also saved beside it."""

import base64
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup
from matplotlib.figure import Figure

from simstudy.comparison import calibration, survival
from simstudy.comparison.questions.interaction import LEAD_OVER_STRANGERS
from simstudy.comparison.questions.sensitivity import REJECTED, REJECTED_FOR_SLIPS
from simstudy.execution.run_folder import as_yaml
from simstudy.experiment import readings
from simstudy.fitting.registry import METHODS
from simstudy.models.model import Model
from simstudy.plots import style
from simstudy.studies import typesetting
from simstudy.studies.base import Summary
from simstudy.util import wording
from simstudy.util.answers import Answer, warning
from simstudy.util.folders import PACKAGE

# A spreadsheet runs a cell that begins with one of these as a formula.
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")
_CONSTANTS = {
    "LEAD": survival.LEAD,
    "NEEDED": survival.NEEDED,
    "LEAD_OVER_STRANGERS": LEAD_OVER_STRANGERS,
    "REJECTED": REJECTED,
    "REJECTED_FOR_SLIPS": REJECTED_FOR_SLIPS,
    "STRICTER": calibration.STRICTER,
    "SLIPS": readings.SLIPS,
    "SLIP_VARIANCE": readings.SLIP_VARIANCE,
    "METHODS": METHODS,
}
_FILTERS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(wording, name) for name in ("percent", "number", "decimals", "listing", "alternatives", "counted")
    },
    "yaml": as_yaml,
    "math": typesetting.as_mathml,
    "plain_math": typesetting.as_plain_text,
    "prose": typesetting.as_prose,
}


class Page:
    def __init__(self, folder: Path, run: Mapping[str, Any], gaps: Sequence[str] = ()) -> None:
        """`run` has the config and the versions. `gaps` are sentences on what the results lack, which head the page."""
        self.path = folder / "report.html"
        self.gaps = list(gaps)
        self.tables: dict[str, pd.DataFrame] = {}
        self.figures: dict[str, Callable[[], Figure]] = {}
        self.main_figure = ""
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

    def write(self, module_file: str, answer: Answer, **context: Any) -> None:
        """Fill in the template that lies beside a module, under its name."""
        template = Path(module_file).with_suffix(".html")
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader([template.parent, PACKAGE / "studies" / "shared"]),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self.main_figure = answer.figure if answer.figure in self.figures else next(iter(self.figures), "")
        environment.globals.update(images=self._images, gaps=self.gaps, run=self._run, held_captions={}, **_CONSTANTS)
        environment.filters |= _FILTERS | {"with_contents": _with_contents}
        environment.tests["predator_and_prey"] = lambda model: isinstance(model, Model)
        html = environment.get_template(template.name).render(context, answer=replace(answer, figure=self.main_figure))
        self.path.write_text(html, encoding="utf-8")


@dataclass(frozen=True)
class Report:
    """What every command ends with."""

    summary: Summary
    page: Page
    is_complete: bool

    @classmethod
    def of(cls, summary: Summary, page: Page) -> "Report":
        answer = replace(summary.answer, cautions=[*map(warning, page.gaps), *summary.answer.cautions])
        return cls(replace(summary, answer=answer), page, is_complete=not page.gaps)


def _with_contents(html: Markup) -> Markup:
    """Links to the sections, before the first of them."""
    opening, *sections = str(html).split("<h2>")
    titles = (re.sub("<.*?>", "", each.partition("</h2>")[0]) for each in sections)
    links = "".join(f'<li><a href="#part-{number}">{title}</a></li>' for number, title in enumerate(titles, 1))
    rest = "".join(f'<h2 id="part-{number}">{each}' for number, each in enumerate(sections, 1))
    return Markup(f'{opening}<nav aria-label="Contents"><b>On this page</b><ul>{links}</ul></nav>{rest}')


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_MARKS) else cell
