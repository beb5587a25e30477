"""Open pages in Chromium, as on a laptop and on a phone, and say what a reader would stumble over."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from simstudy.util.wording import INTERVAL

_WIDTHS = (1280, 380)
_FAULTS = Path(__file__).with_name("faults.js").read_text(encoding="utf-8")


@contextmanager
def _tab() -> Iterator[Page]:
    if not (program := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)):
        raise SystemExit("This check needs Chromium on the PATH; on Debian, run apt-get install chromium.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program).new_page(offline=True)


def _faults(tab: Page, files: Sequence[Path], are_reports: bool) -> Iterator[str]:
    events: list[str] = []
    tab.on("pageerror", lambda error: events.append(f"a script fails: {error}"))
    tab.on("requestfailed", lambda request: events.append(f"it cannot load {request.url}"))
    for file in files:
        for width in _WIDTHS:
            tab.set_viewport_size({"width": width, "height": 800})
            tab.goto(file.resolve().as_uri())
            found = tab.evaluate(_FAULTS, {"isReport": are_reports, "interval": INTERVAL.pattern})
            yield from (f"{file}, {width} pixels wide: {fault}" for fault in dict.fromkeys([*events, *found]))
            events.clear()


def faults_of_reports(files: Sequence[Path]) -> Iterator[str]:
    with _tab() as tab:
        yield from _faults(tab, files, are_reports=True)


def faults_of_site(folder: Path) -> Iterator[str]:
    with _tab() as tab:
        yield from _faults(tab, sorted(folder.rglob("*.html")), are_reports=False)
        tab.goto(f"{(folder / 'search.html').as_uri()}?q=crowding")
        tab.locator("ul.search a[href*='verdict']").first.wait_for(timeout=10_000)
