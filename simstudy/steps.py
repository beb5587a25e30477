"""What a long task is doing at the moment, so that progress shows before any task ends.

The task writes it to a small file, which works alike in this process and in any worker on this machine.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

Job = TypeVar("Job", bound=Callable[[], Any])

_SECONDS_BETWEEN_STEPS = 0.2


@dataclass
class Board:
    path: Path
    _written_at: float = -float("inf")

    def write(self, step: str) -> None:
        if time.monotonic() - self._written_at > _SECONDS_BETWEEN_STEPS:
            self._written_at = time.monotonic()
            with suppress(OSError):  # a worker on another machine has no such folder
                self.path.write_text(step, encoding="utf-8")

    def read(self) -> str:
        with suppress(OSError):
            return self.path.read_text(encoding="utf-8", errors="ignore")
        return ""


_board: ContextVar[Board | None] = ContextVar("board", default=None)


def announce(step: str) -> None:
    if board := _board.get():
        board.write(step)


@dataclass(frozen=True)
class Announcing(Generic[Job]):
    """A job whose steps go to the board at this path."""

    job: Job
    path: Path

    def __call__(self) -> Any:
        earlier = _board.set(Board(self.path))
        try:
            return self.job()
        finally:
            _board.reset(earlier)
