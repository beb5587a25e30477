"""Progress on the terminal: a bar, or a line now and then where output goes to a file."""

import codecs
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TimeRemainingColumn

_SECONDS_TO_FIRST_LINE, _SECONDS_BETWEEN_LINES, _SECONDS_TO_REPEAT = 2, 10, 120
# An error handler for text streams.
SPELL_OUT = "simstudy-spell-out"
_SPELLINGS = {"σ": "sigma", "ω": "-omega", "ν": "-nu", "λ": "lambda", "ℓ": "l", "µ": "mu", "²": "2", "±": "+/-"}
_SPELLINGS |= {"–": "-", "−": "-", "×": "x", "“": '"', "”": '"', "’": "'", "…": "...", "†": "*", "▲": "^", "▼": "v"}


@contextmanager
def progress(label: str, total: int | None = None, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the count. Without a total, it only shows that work goes on."""
    console = Console(stderr=True, highlight=False)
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


def tell(*lines: str) -> None:
    """Print as they are. Text from a user's file must not steer the terminal."""
    for line in lines:
        print(printable(line), flush=True)


def warn(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Without control characters, and with what the console's encoding lacks spelt out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    plain = "".join(character if character.isprintable() else " " for character in text)
    return plain.encode(encoding, SPELL_OUT).decode(encoding)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    characters = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(each) or ascii(each)[1:-1] for each in characters), error.end


codecs.register_error(SPELL_OUT, _spell_out)
