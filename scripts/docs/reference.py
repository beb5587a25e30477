"""The two pages of reference that are made from the code: the Python interface, and the config keys."""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import simstudy
from scripts.docs import DOCS
from simstudy.config.compose import described
from simstudy.config.keys import GROUPS, Key, experiments, sections
from simstudy.util.folders import CONF

_MADE = "<!-- Made from {} by `scripts/manual update`. Edit those, and not this page. -->"
_RESULTS = ("Analysis", "Fit", "Identifiable", "Posterior", "Run")  # which a user gets, and does not make
# Members that serve the figures and reports, and that a user has no need of.
_FOR_THE_REPORTS = ("bands", "cost", "examined", "headline", "known_effects", "leading", "marginals", "response_bands")
_CHOICES = {"cluster": "where the tasks run", "sampling": "how a simulation study draws its true parameters"}


def python_page() -> Iterator[str]:
    yield from ("# The Python interface", _MADE.format("the docstrings"))
    yield (
        "Each of these names is an attribute of the package, as in `simstudy.analyse`. "
        "[Working in Python](../guide/python.md) shows them in use."
    )
    public = {name: getattr(simstudy, name) for name in simstudy.__all__}
    yield "## Functions"
    for name, function in public.items():
        if inspect.isfunction(function):
            yield from (f"### {name}", _call(name, function), *_docstring(function))
    for title, are_results in (("What you give", False), ("What you get", True)):
        yield f"## {title}"
        for name, kind in public.items():
            if inspect.isclass(kind) and (name in _RESULTS) == are_results:
                yield f"### {name}"
                if not are_results and not issubclass(kind, Exception):
                    yield _call(name, kind)
                yield from _docstring(kind)
                if are_results:
                    yield _members(kind)


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    """Without the types, whose names mean nothing outside the package."""
    kept = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    return inspect.Signature([each.replace(annotation=each.empty) for each in kept if not each.name.startswith("_")])


def _call(name: str, function: Callable[..., Any]) -> str:
    call = f"simstudy.{name}{_signature(function)}".replace("'", '"').replace("<factory>", "{}")
    return f"```python\n{textwrap.fill(call, 88, subsequent_indent='    ')}\n```"


def _docstring(thing: Any) -> Iterator[str]:
    for paragraph in (inspect.getdoc(thing) or "").split("\n\n"):
        heading, _, rest = paragraph.partition("\n")
        if heading in ("Args:", "Attributes:", "Raises:"):
            entries = (_line(each).split(": ", 1) for each in re.split(r"\n(?=\S)", textwrap.dedent(rest)))
            columns = (
                ("It raises", "When") if heading == "Raises:" else (heading[:-2].replace("Arg", "Argument"), "Meaning")
            )
            yield _table(columns, ((", ".join(f"`{one}`" for one in name.split(", ")), text) for name, text in entries))
        elif paragraph.startswith("    "):
            yield f"```text\n{textwrap.dedent(paragraph)}\n```"
        else:
            yield _line(paragraph)


def _members(kind: type) -> str:
    """Those with a docstring. A method is shown with its arguments."""
    texts = dict(_documented_fields(kind))
    for name, member in inspect.getmembers(kind):
        is_attribute = isinstance(member, property | cached_property)
        if (is_attribute or inspect.isfunction(member)) and member.__doc__:
            texts[f"{name}{'' if is_attribute else _signature(member)}"] = member.__doc__
    rows = [
        (f"`{name}`", _line(re.sub(r"^ {4,}(\w+): ", r"`\1`: ", text.replace("Args:", ""), flags=re.MULTILINE)))
        for name, text in sorted(texts.items())
        if not name.startswith("_") and name.partition("(")[0] not in _FOR_THE_REPORTS
    ]
    return _table(("Member", "Meaning"), rows)


def _documented_fields(kind: type) -> Iterator[tuple[str, str]]:
    for base in filter(dataclasses.is_dataclass, kind.__mro__):
        yield from re.findall(r'^    (\w+): .*\n    """([^"]+)"""', inspect.getsource(base), re.MULTILINE)


def keys_page() -> Iterator[str]:
    yield from ("# Experiments and their keys", _MADE.format("the comments in conf/"))
    examples = 'simstudy +experiment=design noise.cv=0.2 "design.samples=[10,20]"', "simstudy +experiment=design --help"
    yield "\n".join(["```sh", *examples, "```"])
    yield (
        "A key is set as `KEY=VALUE` after the name of the experiment, and `--help` lists that experiment's keys. "
        "The value `null` means that there is none. An experiment that resembles an earlier one on this page is "
        "shown by what differs, with its defaults."
    )
    listed: dict[str, dict[str, Key]] = {}
    for group in GROUPS:
        yield f"## {group.capitalize()}"
        for each in (each for each in experiments() if each.group == group):
            yield from (f"### {each.name}", f"{each.description.rstrip('.')}.".replace("?.", "?"))
            yield from (f"Its earlier name, `{old}`, still works." for old in each.earlier_names)
            keys = _keys(f"+experiment={each.name}")
            yield from _beside_the_nearest(keys, listed)
            listed[each.name] = keys
    for group, purpose in _CHOICES.items():
        yield from (f"## The choices of {group}", f"`{group}=NAME` says {purpose}. Each choice has keys of its own.")
        for file in sorted((CONF / group).glob("*.yaml")):
            own = [key for name, key in _keys(f"{group}={file.stem}").items() if name.startswith(f"{group}.")]
            yield from (f"### {group}={file.stem}", _key_table(own))


def _keys(override: str) -> dict[str, Key]:
    found = (key for section in sections(*described([override])) for key in section.keys)
    return {key.name: key for key in found if key.name not in ("name", "description")}


def _beside_the_nearest(keys: dict[str, Key], listed: dict[str, dict[str, Key]]) -> Iterator[str]:
    def differing(other: str) -> list[Key]:
        return [key for name, key in keys.items() if listed[other].get(name) != key]

    def lacking(other: str) -> list[str]:
        """A whole section is named once."""
        mine = {name.partition(".")[0] for name in keys}
        names = (name if name.partition(".")[0] in mine else re.sub(r"\..*", ".*", name) for name in listed[other])
        return [f"`{name}`" for name in dict.fromkeys(names) if name not in keys]

    nearest = min(listed, key=lambda other: len(differing(other)) + len(lacking(other)) / 2, default=None)
    shown = list(keys.values())
    if nearest and len(keys) - len(differing(nearest)) > len(lacking(nearest)):
        without = f", without {', '.join(lacking(nearest))}" if lacking(nearest) else ""
        yield f"It has the keys of [`{nearest}`](#{nearest}){without}."
        shown = differing(nearest)
    yield from _each_meaning_once(shown, listed)


def _each_meaning_once(keys: list[Key], listed: dict[str, dict[str, Key]]) -> Iterator[str]:
    homes = {(key.name, key.meaning): name for name in reversed(listed) for key in listed[name].values()}
    by_home: dict[str | None, list[Key]] = {}
    for key in keys:
        by_home.setdefault(homes.get((key.name, key.meaning)), []).append(key)
    new = by_home.pop(None, [])
    for home, own in by_home.items():
        defaults = ", ".join(f"`{key.name}={key.default}`" for key in own)
        yield f"These keys are explained under [`{home}`](#{home}): {defaults}."
    if new:
        yield _key_table(new)


def _key_table(keys: Iterable[Key]) -> str:
    rows = ((f"`{key.name}`", f"`{key.default}`", re.sub(r"([*<])", r"\\\1", key.meaning)) for key in keys)
    return _table(("Key", "Default", "Meaning"), rows)


def _table(columns: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    head, *body = ("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (columns, *rows))
    return "\n".join([head, "|---" * len(columns) + "|", *body])


def _line(text: str) -> str:
    return " ".join(text.split())


def _pages() -> dict[Path, str]:
    made = {"python.md": python_page(), "keys.md": keys_page()}
    return {DOCS / "reference" / name: "\n\n".join(parts) + "\n" for name, parts in made.items()}


def write() -> None:
    for path, text in _pages().items():
        path.write_text(text, encoding="utf-8")


def stale_pages() -> Iterator[str]:
    for path, text in _pages().items():
        if path.read_text(encoding="utf-8") != text:
            yield f"{path.name} no longer matches the code; run scripts/manual update"
