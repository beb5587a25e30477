"""A short hash of all that decides what a function does, as far as that is the user's own."""

import dis
import hashlib
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from simstudy.util.folders import PACKAGE

_PLAIN = (str, bytes, int, float, complex, type(None), type(...), range)
_DEEPEST = 60


class Fingerprint:
    """It covers the compiled code, and not the text: a file may have changed since it was imported.

    It follows the names that the code uses into other functions, classes and values. Those of libraries count by their
    names alone. Comments, docstrings and the place in the file do not count.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.modules: set[ModuleType] = set()
        """The user's own, which a worker may lack."""
        self._seen: dict[int, Any] = {}
        self.text = hashlib.sha256(repr(self._of(function, 0)).encode()).hexdigest()[:16]

    def _of(self, value: Any, depth: int) -> Any:
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, tuple | frozenset):  # equal ones may or may not be one object
            return self._made_of(value, depth)
        if id(value) in self._seen or depth > _DEEPEST:
            return "as before"
        self._seen[id(value)] = value  # kept, so that no other takes its id
        return self._made_of(value, depth)

    def _made_of(self, value: Any, depth: int) -> Any:
        of = partial(self._of, depth=depth + 1)
        if isinstance(value, list | tuple):
            return list(map(of, value))
        if isinstance(value, set | frozenset):
            return sorted(repr(of(each)) for each in value)
        if isinstance(value, dict):
            return [(of(key), of(each)) for key, each in value.items()]
        if isinstance(value, partial):
            return of([value.func, value.args, value.keywords])
        if isinstance(value, MethodType):
            return of([value.__func__, value.__self__])
        if isinstance(value, property):
            return of(value.fget)
        if isinstance(value, CodeType):
            return [(each.opname, of(each.argval)) for each in dis.get_instructions(value) if each.opname != "NOP"]
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, FunctionType) and self._is_own(value.__globals__.get("__name__")):
            return of([value.__code__, value.__defaults__, value.__kwdefaults__, list(self._used_by(value))])
        if isinstance(value, type) and self._is_own(value.__module__):
            return of([value.__bases__, _without_bookkeeping(vars(value))])
        if self._is_own(type(value).__module__):
            return of([type(value), getattr(value, "__dict__", repr(value))])
        if callable(value) and hasattr(value, "__qualname__"):  # a library's decorator may hold a user's function
            return value.__qualname__, of(getattr(value, "__wrapped__", None))
        return _of_data(value)

    def _used_by(self, function: FunctionType) -> Iterator[Any]:
        names = list(dict.fromkeys(_names_in(function.__code__)))
        values = [function.__globals__[name] for name in names if name in function.__globals__]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is empty
                values.append(cell.cell_contents)
        for value in values:  # which grows by what is taken from the user's modules
            if isinstance(value, ModuleType) and self._is_own(value.__name__):
                taken = (vars(value)[name] for name in names if name in vars(value))
                values += [each for each in taken if not any(each is other for other in values)]
            yield value

    def _is_own(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        if module is None or name == "__main__":
            return True
        file = getattr(module, "__file__", None)
        if not file or any(map(Path(file).resolve().is_relative_to, _library_folders())):
            return False
        self.modules.add(module)
        return True


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        yield from _names_in(inner) if isinstance(inner, CodeType) else ()


def _without_bookkeeping(members: Mapping[str, Any]) -> dict[str, Any]:
    return {name: each for name, each in members.items() if not name.startswith("_") or isinstance(each, FunctionType)}


def _of_data(value: Any) -> str:
    """Arrays, tables and the like count by their content. What has none that can be saved counts by its kind."""
    import joblib  # slow to import

    if type(value).__module__.startswith("simstudy.") and hasattr(value, "definition"):  # a model, less its caches
        return repr((value.name, value.definition))
    try:
        return str(joblib.hash(value))
    except Exception:  # pickling can raise anything
        return type(value).__qualname__


@cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages(), str(PACKAGE)]
    return [Path(each).resolve() for each in folders]
