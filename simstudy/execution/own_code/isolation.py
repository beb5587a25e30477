"""Call a user's function in a process of its own, so that a hang or a crash costs only that call.

Each worker keeps one such helper, and starts another when it has lost it.
"""

import inspect
import os
import pickle
import queue
import random
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simstudy.errors import InputError
from simstudy.execution.interrupts import end_with
from simstudy.util.failures import Failure
from simstudy.util.folders import PACKAGE

_SECONDS_TO_LOAD, _SECONDS_BETWEEN_LOOKS = 600.0, 0.2
_LOADED = "loaded"
_helpers = threading.local()


@dataclass(frozen=True)
class Code:
    pickled: bytes = field(repr=False)
    """Only the helper unpacks it."""


class Called(NamedTuple):
    answer: Any
    """A Failure, if there is none."""
    seconds: float


def call(
    code: Code, arguments: Sequence[Any], offered: Mapping[str, Any], read: Callable[[Any], Any], limit: float | None
) -> Called:
    """The last argument is a seed. The global random generators get it too, so that no call depends on another."""
    helper = getattr(_helpers, "own", None)
    if not (helper and helper.is_fit):
        dismiss()
        helper = _helpers.own = _Helper()
    try:
        return helper.call(pickle.dumps((code, arguments, offered, read)), limit)
    except BaseException:  # such as Ctrl-C
        dismiss()
        raise


def dismiss() -> None:
    """End this thread's helper, if it has one."""
    if helper := vars(_helpers).pop("own", None):
        helper.end()


def _surroundings() -> tuple[Any, ...]:
    return Path.cwd(), dict(os.environ), list(sys.path)


class _Helper:
    def __init__(self) -> None:
        self._surroundings = _surroundings()
        program = (
            f"import sys; sys.path[:] = {list(map(str, sys.path))!r}; import {__name__} as me; me.serve({os.getpid()})"
        )
        self._process = subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_fit(self) -> bool:
        return self._process.poll() is None and self._surroundings == _surroundings()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as replies, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(replies))

    def call(self, request: bytes, limit: float | None) -> Called:
        assert self._process.stdin
        with suppress(OSError):  # it has died, which the reply says
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
        reply = self._reply(_SECONDS_TO_LOAD)
        return self._reply(limit) if reply == _LOADED else reply

    def _reply(self, limit: float | None) -> Any:
        began = time.monotonic()
        while True:
            with suppress(queue.Empty):
                return self._replies.get(timeout=_SECONDS_BETWEEN_LOOKS)
            seconds = time.monotonic() - began
            if (status := self._process.poll()) is not None:
                how = (
                    f"by signal {-status}, as from a crash or a lack of memory"
                    if status < 0
                    else f"with status {status}"
                )
                return Called(Failure(f"its process ended {how}"), seconds)
            if limit and seconds > limit:
                self.end()
                return Called(Failure(f"it took over {limit:g} seconds; if it needs more, raise time_limit"), seconds)

    def end(self) -> None:
        """With any processes that the function has started."""
        import psutil

        with suppress(psutil.NoSuchProcess):
            for child in (
                psutil.Process(self._process.pid).children(recursive=True) if self._process.poll() is None else ()
            ):
                with suppress(psutil.NoSuchProcess):
                    child.kill()
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()


def serve(parent: int) -> None:
    """The helper's own life. What the function prints goes to the error stream, and it has nothing to read."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # its parent ends it
    end_with(parent)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def reply(message: Any) -> None:
        sys.stdout.flush()
        pickle.dump(message, replies)
        replies.flush()

    with suppress(EOFError):
        while True:
            reply(_answered(pickle.load(requests), lambda: reply(_LOADED)))


@lru_cache(maxsize=16)
def _unpacked(code: Code) -> tuple[Callable[..., Any], set[str]]:
    function = pickle.loads(code.pickled)
    try:
        return function, set(inspect.signature(function).parameters)
    except ValueError:
        return function, set()


def _answered(request: bytes, on_loading: Callable[[], None]) -> Called:
    began = time.perf_counter()
    try:
        code, arguments, offered, read = pickle.loads(request)
        function, names = _unpacked(code)
        random.seed(arguments[-1])
        np.random.seed(arguments[-1])  # noqa: NPY002
        on_loading()
        began = time.perf_counter()
        answer = read(function(*arguments, **{name: each for name, each in offered.items() if name in names}))
    except BaseException as error:  # sys.exit() too
        answer = Failure(_in_a_line(error), traceback.format_exc())
    return Called(answer, time.perf_counter() - began)


def _in_a_line(error: BaseException) -> str:
    """With the line of the user's function at which it arose."""
    text = " ".join(str(error).split())
    text = text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"
    frames = [each for each in traceback.extract_tb(error.__traceback__) if each.filename != __file__]
    is_users = frames and not Path(frames[0].filename).is_relative_to(PACKAGE)
    return f"{text} (in {frames[0].name}, line {frames[0].lineno})" if is_users else text
