"""The manual's measured tables, which are made from the files in docs/evidence/results.

A page marks the place of one by the lines `<!-- results FILE TABLE -->` and `<!-- end -->`. A single figure is the text
of a link whose title names its cell, as in `[84%](verdict.md "verdicts.overall[1, 1]")`. Rows and columns count from 0.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scripts.docs import DOCS, ROOT

RESULTS = DOCS / "evidence" / "results"
_TABLE = re.compile(r"(<!-- results (\S+) (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)
_FIGURE = re.compile(r'\[[^][]*\](\(\S+ "(\w+)\.(\w+)\[(\d+), (\d+)\]"\))')


def _results(file: str, title: str) -> dict[str, Any]:
    return json.loads((RESULTS / f"{file}.json").read_text(encoding="utf-8"))[title]


def _table(mark: re.Match[str]) -> str:
    found = _results(mark[2], mark[3])
    headings, *rows = found["rows"]
    lines = [f"| {' | '.join(headings)} |", "|---" * len(headings) + "|", *(f"| {' | '.join(row)} |" for row in rows)]
    is_shown = f"\n{found['command']}\n" in mark.string
    source = f"Measured{'' if is_shown else ' by `' + found['command'] + '`'} at {found['commit']}, on {found['size']}."
    return "\n".join([mark[1], *lines, "", source, "", mark[4]])


def _figure(link: re.Match[str]) -> str:
    cell = _results(link[2], link[3])["rows"][int(link[4])][int(link[5])]
    return f"[{re.sub(r'^[0-9]+/[0-9]+: ', '', cell)}]{link[1]}"  # a rate, without its count


def _fresh(page: Path) -> str:
    return _FIGURE.sub(_figure, _TABLE.sub(_table, page.read_text(encoding="utf-8")))


def _pages() -> list[Path]:
    return [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def write() -> None:
    for page in _pages():
        page.write_text(_fresh(page), encoding="utf-8")


def stale_pages() -> Iterator[str]:
    for page in _pages():
        if _fresh(page) != page.read_text(encoding="utf-8"):
            yield f"{page.relative_to(ROOT)} disagrees with the results files; run scripts/manual update"
