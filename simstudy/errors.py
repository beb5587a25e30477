"""The errors that a user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the remedy."""


def suggest(name: object, choices: Iterable[str]) -> str:
    """The remedy for a name that is not among the choices."""
    known = list(choices)
    close = get_close_matches(str(name), known, n=1)
    listing = ", ".join(known)
    return f"did you mean {close[0]}? The choices are {listing}" if close else f"choose from {listing}"


class RunStopped(Exception):
    """A run ended early. What it had finished is in its folder."""

    def __init__(self, cause: str, folder: Path | None = None, by_user: bool = False, all_saved: bool = True) -> None:
        super().__init__(cause)
        self.cause, self.folder, self.by_user, self.all_saved = cause, folder, by_user, all_saved
