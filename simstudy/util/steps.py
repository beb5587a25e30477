"""What a long task is doing at the moment, so that progress shows before any task ends.

A task that may run in another process writes it to a small file, which works for any worker on this machine.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

Job = TypeVar("Job", bound=Callable[[], Any])

_SECONDS_BETWEEN_STEPS = 0.2


@dataclass
class Board:
    path: Path | None = None
    _step: str = ""
    _written_at: float = -float("inf")

    def write(self, step: str) -> None:
        self._step = step
        if self.path and time.monotonic() - self._written_at > _SECONDS_BETWEEN_STEPS:
            self._written_at = time.monotonic()
            with suppress(OSError):  # a worker on another machine has no such folder
                self.path.write_text(step, encoding="utf-8")

    def read(self) -> str:
        if self.path:
            with suppress(OSError):
                return self.path.read_text(encoding="utf-8", errors="ignore")
        return self._step


_board: ContextVar[Board | None] = ContextVar("board", default=None)


def announce(step: str) -> None:
    """In a user's words, such as "drawing the posterior of ratio2"."""
    if board := _board.get():
        board.write(step)


def is_watched() -> bool:
    return _board.get() is not None


@contextmanager
def announcing_on(board: Board) -> Iterator[None]:
    earlier = _board.set(board)
    try:
        yield
    finally:
        _board.reset(earlier)


@dataclass(frozen=True)
class Announcing(Generic[Job]):
    """A job whose steps go to the board at this path."""

    job: Job
    path: Path

    def __call__(self) -> Any:
        with announcing_on(Board(self.path)):
            return self.job()
