"""Progress on the terminal: a bar, or a line now and then where output goes to a file."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TimeRemainingColumn

from simstudy.wording import printable

_SECONDS_TO_FIRST_LINE, _SECONDS_BETWEEN_LINES, _SECONDS_TO_REPEAT = 2, 10, 120


@contextmanager
def progress(label: str, total: int | None = None, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the count. Without a total, it only shows that work goes on."""
    console = Console(stderr=True, highlight=False)
    if console.is_jupyter:
        with _in_notebook(label, total, done) as advance:
            yield advance
        return
    counts = (BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()) if total else ()
    spinner = SpinnerColumn("line" if console.options.ascii_only else "dots")
    bar = Progress(spinner, label, *counts, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task(label, total=total, completed=done)
    ended = threading.Event()

    def write_lines() -> None:
        pause, last_line, written_at = _SECONDS_TO_FIRST_LINE, "", 0.0
        while not console.is_terminal and not ended.wait(pause):
            line = f"{label}: {bar.tasks[0].completed}/{total}" if total else label
            if line != last_line or time.monotonic() - written_at > _SECONDS_TO_REPEAT:
                console.print(line)
                last_line, written_at = line, time.monotonic()
            pause = _SECONDS_BETWEEN_LINES

    threading.Thread(target=write_lines, daemon=True).start()
    try:
        with bar:
            yield lambda count: bar.advance(task, count)
    finally:
        ended.set()


@contextmanager
def _in_notebook(label: str, total: int | None, done: int) -> Iterator[Callable[[int], None]]:
    """rich's own bar would need widgets there."""
    from IPython.display import HTML, display  # which only a notebook has

    def bar() -> HTML:
        return HTML(f'{label} <progress max="{total}" value="{done}"></progress> {done}/{total}' if total else label)

    def advance(count: int) -> None:
        nonlocal done
        done += count
        shown.update(bar())

    shown = display(bar(), display_id=True)
    try:
        yield advance
    finally:
        shown.update(HTML(""))


def tell(*lines: str) -> None:
    """Print as they are. Text from a user's file must not steer the terminal."""
    for line in lines:
        print(printable(line), flush=True)


def warn(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)
