"""The manual's measured tables, which are made from the files in docs/evidence/results.

A page marks the place of one by the lines `<!-- results FILE TABLE -->` and `<!-- end -->`.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from scripts.docs import DOCS, ROOT

RESULTS = DOCS / "evidence" / "results"
_TABLE = re.compile(r"(<!-- results (\S+) (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _as_markdown(file: str, title: str) -> str:
    found = json.loads((RESULTS / f"{file}.json").read_text(encoding="utf-8"))[title]
    headings, *rows = found["rows"]
    lines = [f"| {' | '.join(headings)} |", "|---" * len(headings) + "|", *(f"| {' | '.join(row)} |" for row in rows)]
    return "\n".join(
        ["", *lines, "", f"This is `{found['command']}` at {found['commit']}, on {found['size']}.", "", ""]
    )


def _fresh(page: Path) -> str:
    return _TABLE.sub(lambda mark: mark[1] + _as_markdown(mark[2], mark[3]) + mark[4], page.read_text(encoding="utf-8"))


def _pages() -> list[Path]:
    return [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def write() -> None:
    for page in _pages():
        page.write_text(_fresh(page), encoding="utf-8")


def stale_pages() -> Iterator[str]:
    for page in _pages():
        if _fresh(page) != page.read_text(encoding="utf-8"):
            yield f"{page.relative_to(ROOT)} disagrees with the results files; run scripts/manual update"
