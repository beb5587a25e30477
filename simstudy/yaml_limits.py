"""Limits on a user's YAML. Its loaders recurse without one, and write out every alias in full."""

from pathlib import Path

import yaml

from simstudy.errors import InputError

MOST_BYTES, MOST_DEPTH, MOST_ENTRIES = 1_000_000, 30, 20_000


def checked_yaml(path: Path) -> bytes:
    """The file's content. Faults in its syntax are left to whoever loads it."""
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {MOST_BYTES // 10**6} MB; check that it is the right file"
        )

    entries = 0
    still_open: list[tuple[str | None, int]] = []  # each list or mapping: its anchor, and the entries before it
    deepest: list[int] = []
    anchored: dict[str | None, tuple[int, int]] = {}  # entries and depth
    for event in yaml.parse(content, yaml.SafeLoader):
        size, depth = 1, 0
        if isinstance(event, yaml.CollectionStartEvent):
            still_open.append((event.anchor, entries))
            deepest.append(0)
            anchored[event.anchor] = 0, MOST_DEPTH  # an alias within its own anchor nests for ever
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, before), depth = still_open.pop(), deepest.pop() + 1
            anchored[anchor], size = (entries - before, depth), 0
        elif isinstance(event, yaml.AliasEvent):
            size, depth = anchored.get(event.anchor, (1, 0))
        entries += size
        if deepest:
            deepest[-1] = max(deepest[-1], depth)
        if len(still_open) + depth > MOST_DEPTH:
            raise InputError(f"{path} is nested deeper than the limit of {MOST_DEPTH} levels; flatten it")
        if entries > MOST_ENTRIES:
            raise InputError(
                f"{path} has more than the limit of {MOST_ENTRIES:,} entries, with its aliases; shorten it"
            )
    return content
