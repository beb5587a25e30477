"""Ctrl-C and SIGTERM at moments when they must not strike, and a parent that is killed."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker

_SECONDS_BETWEEN_LOOKS = 0.5


@contextmanager
def _handled_by(handler: Callable[[], None]) -> Iterator[None]:
    """Only the main thread hears signals, and only those that would raise KeyboardInterrupt are taken over."""
    is_main = threading.current_thread() is threading.main_thread()
    heard = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    taken = [each for each in heard if signal.getsignal(each) is signal.default_int_handler]
    for number in taken:
        signal.signal(number, lambda *_: handler())
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.default_int_handler)


@contextmanager
def interrupted_once() -> Iterator[None]:
    """The first signal raises KeyboardInterrupt. Later ones are ignored, so that the clean-up can finish."""
    heard = threading.Event()

    def interrupt() -> None:
        if not heard.is_set():
            heard.set()
            raise KeyboardInterrupt

    with _handled_by(interrupt):
        yield


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Put a signal off until the end. Processes that start meanwhile never hear Ctrl-C: this one stops them."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the mask
    heard = threading.Event()
    with _handled_by(heard.set):
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    if heard.is_set():
        raise KeyboardInterrupt


def end_with(parent: int) -> None:
    """A process would outlive a parent that is killed."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
