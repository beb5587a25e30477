"""The folder of a run."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import yaml

from simstudy.errors import InputError

OUTPUTS = Path("outputs")


def as_yaml(config: object) -> str:
    return yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True)


def new_folder(name: str) -> Path:
    """Make a folder under outputs/ that no other run has, even one that starts in the same second."""
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    for attempt in itertools.count(1):
        folder = OUTPUTS / (stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        return folder
    raise AssertionError


@contextmanager
def claim(output: str | None, name: str) -> Iterator[Path]:
    try:
        folder = Path(output).expanduser() if output else new_folder(name)
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"output: cannot make {error.filename} ({error.strerror}); choose another folder") from None
    if any(folder.iterdir()):
        raise InputError(f"output: {folder} is not empty; choose a new folder")
    yield folder
