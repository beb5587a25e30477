"""Take the user's functions out of a config. Only what a user types or passes comes here, and no stored run."""

import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from simstudy.errors import InputError, suggest
from simstudy.execution.own_code.function import OwnFunction, name_of, packed
from simstudy.fitting.registry import METHODS
from simstudy.util.folders import user_path

Function = Callable[..., Any]
# The keys that take a function, each with the parameters that it must have and those that it may ask for.
_CALLED_WITH = {
    "methods": (("series", "model", "seed"), ()),
    "aim": (("series", "model", "seed"), ("truth",)),
    "sampling.rule": (("model", "seed"), ()),
}
_ADDRESS = re.compile(r"(?P<home>.+\.py|[\w.]+):(?P<name>\w+)")


def without_functions(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, OwnFunction]]:
    """Python's values with a name in place of each function, and the functions by those names."""
    values = dict(given)
    if callable(values.get("sampling")):
        values["sampling.rule"] = values.pop("sampling")
    functions: dict[str, OwnFunction] = {}

    def as_name(key: str, entry: Any) -> Any:
        return _named(key, entry, functions) if callable(entry) else entry

    for key in _CALLED_WITH:
        values = _changed(values, key, partial(as_name, key))
    if "sampling.rule" in values:
        values.setdefault("sampling", "own")
    return values, functions


def with_functions(
    config: dict[str, Any], config_dir: Path | None, given: Mapping[str, OwnFunction] | None = None
) -> dict[str, Any]:
    """An entry such as mine.py:my_method becomes that name, and the function goes under `functions`."""
    functions = dict(given or {})

    def as_name(key: str, entry: Any) -> Any:
        if not (isinstance(entry, str) and (address := _ADDRESS.fullmatch(entry))):
            return entry
        with _imported(key, address["home"], config_dir) as module:
            if not callable(function := getattr(module, address["name"], None)):
                known = [name for name, each in vars(module).items() if callable(each)]
                raise InputError(f"{key}: there is no function {entry}; {suggest(address['name'], known)}")
            return _named(key, function, functions, address["name"])

    for key in _CALLED_WITH:
        config = _changed(config, key, partial(as_name, key))
    return config | {"functions": functions} if functions else config


def _changed(values: Mapping[str, Any], key: str, change: Callable[[Any], Any]) -> dict[str, Any]:
    """The key may be dotted or nested, and may hold one entry or a list."""
    group, _, rest = key.partition(".")
    if key in values:
        entries = values[key]
        return {**values, key: list(map(change, entries)) if isinstance(entries, list | tuple) else change(entries)}
    if rest and isinstance(values.get(group), Mapping):
        return {**values, group: _changed(values[group], rest, change)}
    return dict(values)


def _named(key: str, function: Function, functions: dict[str, OwnFunction], name: str = "") -> str:
    name = name or name_of(function)
    if not name.isidentifier():
        raise InputError(f"{key}: a lambda has no name to store its results under; write it with def")
    if name in METHODS or name in (each.label for each in METHODS.values()):
        raise InputError(f"{key}: a built-in method is called {name} already; give your function another name")
    try:
        own = packed(function, name, *_CALLED_WITH[key])
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if functions.setdefault(name, own).fingerprint != own.fingerprint:
        raise InputError(f"{key}: two functions are called {name}; rename one, or set its __name__")
    return name


@contextmanager
def _imported(key: str, home: str, config_dir: Path | None) -> Iterator[ModuleType]:
    """A file is read afresh, and may import those beside it. It is sought here, and then in the config folder."""
    folders = [Path(), *filter(None, [config_dir])]
    file = next(filter(Path.is_file, (folder / user_path(home) for folder in folders)), None)
    if home.endswith(".py") and not file:
        raise InputError(f"{key}: there is no file {home}; give its path from the present folder")
    sys.path += [
        folder for each in ([file.parent] if file else folders) if (folder := str(each.resolve())) not in sys.path
    ]
    try:
        module = _run_file(file) if file else import_module(home)
    except (Exception, SystemExit) as error:
        raise InputError(f"{key}: importing {home} raised {type(error).__name__}: {error}; mend that") from None
    try:
        yield module
    finally:
        if file:
            del sys.modules[module.__name__]


def _run_file(file: Path) -> ModuleType:
    """From its text, since Python's own cache can miss an edit that is made within a second."""
    module = ModuleType(f"{file.stem}_of_the_user")
    module.__file__ = str(file.resolve())
    sys.modules[module.__name__] = module
    exec(compile(file.read_bytes(), module.__file__, "exec"), vars(module))
    return module
