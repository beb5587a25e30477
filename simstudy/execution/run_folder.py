"""The folder of a run: one run at a time, and nothing but its own files."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import yaml
from filelock import FileLock, Timeout

from simstudy.errors import InputError
from simstudy.execution.store import STORE_NAME

OUTPUTS = Path("outputs")
_LOCK = ".lock"


def as_yaml(config: object) -> str:
    return yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True)


def new_folder(name: str) -> Path:
    """Make a folder under outputs/ that no other run has, even one that starts in the same second."""
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    for attempt in itertools.count(1):
        folder = OUTPUTS / (stem if attempt == 1 else f"{stem}-{attempt}")
        with _explained():
            OUTPUTS.mkdir(exist_ok=True)
            try:
                folder.mkdir()
            except FileExistsError:
                continue
        break
    return folder


def empty_folder(folder: Path | None, name: str) -> Path:
    """For a command that has no store to go on with."""
    if folder is None:
        return new_folder(name)
    with _explained():
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"output: {folder} holds other files; choose a new or empty folder")
    return folder


def check_is_ours(folder: Path) -> None:
    """A run's folder is new, or empty, or has a store in some state."""
    with _explained():
        names = {path.name for path in folder.iterdir()} - {_LOCK} if os.path.lexists(folder) else set()
    if names and not any(name.startswith(STORE_NAME) for name in names):
        raise InputError(f"output: {folder} holds other files, such as {min(names)}; choose a new or empty folder")


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """The system lifts the lock when this process ends, however it ends."""
    check_is_ours(folder)
    lock = FileLock(folder / _LOCK)
    with _explained():
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(f"output: another run is using {folder}; wait for it, or choose another folder") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"output: cannot use {error.filename} ({error.strerror}); choose another folder") from None
