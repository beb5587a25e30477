"""Progress: a bar on a terminal or in a notebook, and a line now and then where output goes to a file."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING

from simstudy.util.steps import Board, announcing_on, is_watched
from simstudy.util.wording import printable

if TYPE_CHECKING:
    from rich.console import Console

_SECONDS_BETWEEN_LOOKS = 0.25
_SECONDS_OF_PATIENCE = 2.0
_SECONDS_TO_FIRST_LINE, _SECONDS_BETWEEN_LINES, _SECONDS_TO_REPEAT = 2, 10, 120


@dataclass
class _Work:
    label: str
    total: int | None
    done: int
    board: Board
    _past_step: str = ""
    _began: float = field(default_factory=time.monotonic)

    def advance(self, count: int) -> None:
        self.done += count
        self._past_step = self.board.read()

    @property
    def step(self) -> str:
        """That of a running task, unless a task has ended since."""
        latest = self.board.read()
        return "" if latest == self._past_step else printable(latest)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def __str__(self) -> str:
        count = f"{self.done}/{self.total}" if self.done else ""
        state = ", ".join(filter(None, (count, self.step))) or (f"{self.total} to do" if self.total else "")
        return f"{self.label}: {state}" if state else self.label


Show = Callable[[], None]


@contextmanager
def progress(
    label: str, total: int | None = None, done: int = 0, board: Board | None = None, after: float = 0.0
) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the count. Without a total, it only shows that work goes on.

    Nothing shows for the first seconds, `after`.
    """
    work = _Work(label, total, done, board or Board())
    ended = threading.Event()

    def keep_showing() -> None:
        if after and ended.wait(after):
            return
        from rich.console import Console  # slow to import

        console = Console(stderr=True, highlight=False)
        display = _in_notebook if console.is_jupyter else _on_terminal if console.is_terminal else _in_log
        with display(work, console) as show:
            while not ended.wait(_SECONDS_BETWEEN_LOOKS):
                show()

    (thread := threading.Thread(target=keep_showing, daemon=True)).start()
    try:
        with announcing_on(work.board):
            yield work.advance
    finally:
        ended.set()
        thread.join()


@contextmanager
def waiting(label: str) -> Iterator[None]:
    """For work that is mostly quick. Within other work that shows its progress, it adds nothing."""
    if is_watched():
        yield
    else:
        with progress(label, after=_SECONDS_OF_PATIENCE):
            yield


@contextmanager
def _on_terminal(work: _Work, console: "Console") -> Iterator[Show]:
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeRemainingColumn

    counts = (BarColumn(20), MofNCompleteColumn(), TimeRemainingColumn()) if work.total else ()
    spinner = SpinnerColumn("line" if console.options.ascii_only else "dots")
    step = TextColumn("{task.description}", markup=False)
    with Progress(spinner, work.label, *counts, step, console=console, transient=True) as bar:
        task = bar.add_task("", total=work.total, completed=work.done)
        yield lambda: bar.update(task, completed=work.done, description=work.step)


@contextmanager
def _in_log(work: _Work, console: "Console") -> Iterator[Show]:
    last_line, written_at = "", 0.0

    def write() -> None:
        nonlocal last_line, written_at
        last_line = str(work)
        written_at = work.seconds
        warn(f"{last_line} ({written_at:.0f} s)")

    def show() -> None:
        pause = _SECONDS_TO_REPEAT if str(work) == last_line else _SECONDS_BETWEEN_LINES
        if work.seconds - written_at > (pause if last_line else _SECONDS_TO_FIRST_LINE):
            write()

    yield show
    if last_line and last_line != str(work):  # a log should not end on a count that was passed long ago
        write()


@contextmanager
def _in_notebook(work: _Work, console: "Console") -> Iterator[Show]:
    """rich's own bar would need widgets there."""
    from IPython.display import HTML, display  # which only a notebook has

    def bar() -> str:
        meter = f'<progress max="{work.total}" value="{work.done}"></progress> ' if work.total else ""
        return meter + escape(str(work))

    last = bar()
    shown = display(HTML(last), display_id=True)

    def show() -> None:
        nonlocal last
        if last != bar():
            last = bar()
            shown.update(HTML(last))

    try:
        yield show
    finally:
        shown.update(HTML(""))


def tell(*lines: str) -> None:
    """Print as they are. Text from a user's file must not steer the terminal."""
    for line in lines:
        print(printable(line), flush=True)


def warn(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)
