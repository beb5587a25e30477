"""Limits on a user's YAML. Its loaders recurse without one, and write out every alias in full."""

from collections import Counter
from pathlib import Path
from typing import Any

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
            (anchor, before) = still_open.pop()
            depth = deepest.pop() + 1
            anchored[anchor] = (entries - before, depth)
            size = 0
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


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which YAML would keep the last in silence."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = Counter(key.value for key, _ in node.value if isinstance(key, yaml.ScalarNode))
        if repeated := [key for key, count in keys.items() if count > 1]:
            raise yaml.MarkedYAMLError(problem=f"{repeated[0]} is given twice", problem_mark=node.start_mark)
        return super().construct_mapping(node, deep)


def read_yaml(path: Path, what: str) -> Any:
    """A user's file, which should hold a `what`."""
    try:
        return yaml.load(checked_yaml(path), _Loader)
    except OSError as error:
        raise InputError(f"cannot read the {what} {path} ({error.strerror}); check the path") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}; write lines of key: value, and indent with spaces") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not Unicode text; save it as UTF-8") from None
