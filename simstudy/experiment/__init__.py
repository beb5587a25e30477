"""The data: series, the jars that are fitted together, feeding trials, and the kinds of reading."""

from typing import Any

from simstudy.moved import forwarding


def __getattr__(name: str) -> Any:
    """Older programs and pickles know this package as the module that is now `jars`."""
    if name not in ("Experiment", "Jars", "JAR", "MOST_JARS"):
        raise AttributeError(name)
    return forwarding("experiment.jars")(name)
