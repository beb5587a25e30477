"""Make and check the manual."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from scripts.docs import DOCS, ROOT, browser, commands, evidence, reference, site, tutorials

SITE = ROOT / "build" / "site"


def of_tutorials(pages: list[Path], update: bool) -> Iterator[str]:
    for page in pages or [*sorted((DOCS / "tutorials").glob("*.md")), ROOT / "README.md"]:
        with tempfile.TemporaryDirectory() as folder:
            yield from tutorials.follow(page.resolve(), Path(folder), update)
            yield from browser.faults_of_reports(sorted(Path(folder).rglob("report.html")))


def of_site() -> Iterator[str]:
    if faults := site.build(SITE):
        yield from faults
    else:
        print(f"The site is at {SITE / 'index.html'}")


def faults(job: str, files: list[Path]) -> Iterator[str]:
    if job == "reports":
        yield from browser.faults_of_reports(files)
    elif job == "site":
        yield from of_site()
    elif job == "tutorials":
        yield from of_tutorials(files, update=False)
    elif job == "update":
        reference.write()
        evidence.write()
        yield from of_tutorials(files, update=True)
    else:
        yield from reference.stale_pages()
        yield from evidence.stale_pages()
        yield from commands.refused_commands()
        yield from of_site()
        yield from browser.faults_of_site(SITE)
        yield from of_tutorials([], update=False)
        yield from tutorials.follow_notebook(ROOT / "examples" / "tour.ipynb")


def main() -> int:
    jobs = {
        "check": "all that CI checks: the reference, the commands, the site, the tutorials and the notebook",
        "update": "write the reference, the measured tables, and the numbers and pictures of the tutorials, anew",
        "site": "build the site",
        "tutorials": "follow the tutorials with the simstudy that is on the PATH",
        "reports": "open these reports in a browser, wide and narrow, and list their faults",
    }
    parser = argparse.ArgumentParser(prog="scripts/manual", description=__doc__)
    meanings = "; ".join(f"{job}: {meaning}" for job, meaning in jobs.items())
    parser.add_argument("job", nargs="?", default="check", choices=jobs, help=meanings)
    parser.add_argument("files", nargs="*", type=Path, help="the reports, or only some of the tutorials")
    arguments = parser.parse_args()
    status = 0
    for fault in faults(arguments.job, arguments.files):
        print(fault, file=sys.stderr, flush=True)
        status = 1
    return status


sys.exit(main())
