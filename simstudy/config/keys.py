"""The experiments and their keys, with the meanings that the comments in conf/ give them."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from simstudy.util.folders import CONF

GROUPS = ("my data", "planning", "simulation studies", "the papers")
# What a user sets most often comes first, and what every experiment has comes last.
_FIRST = ("data", "models", "methods", "target", "replay", "design", "noise")
_LAST = ("seed", "output", "cluster", "definitions", "name", "description", "study")
_LISTED_UNDER = re.compile(r"^# Listed under: (.*)", re.MULTILINE)


@dataclass(frozen=True)
class Listed:
    name: str
    description: str
    group: str
    earlier_names: list[str]


@dataclass(frozen=True)
class Key:
    name: str
    default: str
    meaning: str


@dataclass(frozen=True)
class Section:
    """The keys with one first part, such as `design`. Those that stand alone have a section without a name."""

    name: str
    meaning: str
    keys: list[Key]


def experiments() -> list[Listed]:
    """A file that only points to another holds an earlier name."""
    texts = {file.stem: file.read_text(encoding="utf-8") for file in sorted((CONF / "experiment").glob("*.yaml"))}
    contents = {name: yaml.safe_load(text) for name, text in texts.items()}
    earlier = {name: each["defaults"][0] for name, each in contents.items() if "description" not in each}
    return [
        Listed(
            name,
            contents[name]["description"],
            "".join(_LISTED_UNDER.findall(text)),
            [old for old, new in earlier.items() if new == name],
        )
        for name, text in texts.items()
        if name not in earlier
    ]


def sections(config: Mapping[str, Any], choices: Mapping[str, str]) -> list[Section]:
    """`choices` has the file that was chosen in each folder of conf/."""
    meanings = _meanings(CONF / "config.yaml", "")
    for group, usual in (("noise", "high"), ("sampling", "thesis"), ("cluster", "local"), ("study", "common")):
        for option in (usual, choices[group]) if choices.get(group) else ():
            meanings |= _meanings(CONF / group / f"{option}.yaml", "" if group == "study" else f"{group}.")

    def keys(name: str, value: Any) -> Iterator[Key]:
        if isinstance(value, Mapping) and any(each.startswith(f"{name}.") for each in meanings):
            for inner, own in value.items():
                yield from keys(f"{name}.{inner}", own)
        else:
            yield Key(name, _as_typed(value), meanings.get(name, ""))

    ordered = dict.fromkeys([*_FIRST, *(name for name in config if name not in _LAST), *_LAST])
    found = [key for name in ordered if name in config for key in keys(name, config[name])]
    return [
        Section(name, meanings.get(name, ""), list(own))
        for name, own in itertools.groupby(found, lambda key: key.name.partition(".")[0] * ("." in key.name))
    ]


def _meanings(file: Path, prefix: str) -> dict[str, str]:
    """By key: the comment just above it, here or in a file that this one builds on."""
    if not file.is_file():  # one of the user's own
        return {}
    text = file.read_text(encoding="utf-8")
    meanings = dict[str, str]()
    for base in (yaml.safe_load(text) or {}).get("defaults", ()):
        if isinstance(base, str) and base != "_self_":
            meanings |= _meanings(file.with_name(f"{base}.yaml"), prefix)
    lines = [line.strip() for line in text.split("\n")]
    for key, line in _places(yaml.compose(text), prefix):
        above = itertools.takewhile(lambda each: each.startswith("# ") and "@package" not in each, lines[:line][::-1])
        if comment := " ".join(each[2:] for each in reversed(list(above))):
            meanings[key] = comment
    return meanings


def _places(node: yaml.Node | None, prefix: str) -> Iterator[tuple[str, int]]:
    """Each key that has a line of its own, with the number of that line."""
    for key, value in node.value if isinstance(node, yaml.MappingNode) and not node.flow_style else ():
        yield prefix + key.value, key.start_mark.line
        yield from _places(value, f"{prefix}{key.value}.")


def _as_typed(value: Any) -> str:
    """As on a command line. Whole tables of cases are only named."""
    text = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=10_000)[1:-2]
    return f"{{{', '.join(f'{name}: …' for name in value)}}}" if isinstance(value, Mapping) and len(text) > 80 else text
