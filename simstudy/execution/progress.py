"""Progress on the terminal: a bar, or a line now and then where output goes to a file."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TimeRemainingColumn

_SECONDS_TO_FIRST_LINE, _SECONDS_BETWEEN_LINES = 2, 10


@contextmanager
def progress(label: str, total: int | None = None, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the count. Without a total, it only shows that work goes on."""
    console = Console(stderr=True, highlight=False)
    counts = (BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()) if total else ()
    bar = Progress(SpinnerColumn(), label, *counts, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task(label, total=total, completed=done)
    ended = threading.Event()

    def write_lines() -> None:
        pause = _SECONDS_TO_FIRST_LINE
        while not console.is_terminal and not ended.wait(pause):
            console.print(f"{label}: {bar.tasks[0].completed}/{total}" if total else label)
            pause = _SECONDS_BETWEEN_LINES

    threading.Thread(target=write_lines, daemon=True).start()
    try:
        with bar:
            yield lambda count: bar.advance(task, count)
    finally:
        ended.set()


def tell(*lines: str) -> None:
    """Print as they are. Text from a user's file must not steer the terminal."""
    for line in lines:
        print(printable(line), flush=True)


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
