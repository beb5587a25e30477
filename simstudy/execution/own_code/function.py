"""A user's function, packed to travel. A store keeps its name and its fingerprint, and never its code."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Any

import cloudpickle
from pydantic import Field, InstanceOf

from simstudy.errors import InputError
from simstudy.execution.own_code.fingerprint import Fingerprint
from simstudy.execution.own_code.isolation import Called, Code, call
from simstudy.util.settings import settings

TIME_LIMIT = 180.0


@settings
class OwnFunction:
    fingerprint: str
    summary: str = ""
    """The first line of its docstring."""
    code: Annotated[InstanceOf[Code] | None, Field(exclude=True, repr=False)] = None
    """None in a stored run. No file can give it, since no text makes a `Code`."""

    def __call__(self, read: Callable[[Any], Any], time_limit: float | None, *arguments: Any, **offered: Any) -> Called:
        """`read` turns its answer into plain data. It gets those of the `offered` arguments that it has names for."""
        assert self.code
        return call(self.code, arguments, offered, read, time_limit)


def name_of(function: Callable[..., Any]) -> str:
    if isinstance(function, partial) and not hasattr(function, "__name__"):
        return name_of(function.func)
    return str(getattr(function, "__name__", type(function).__name__))


def packed(
    function: Callable[..., Any], name: str, parameters: Sequence[str], offered: Sequence[str] = ()
) -> OwnFunction:
    """It is to be called with these parameters, and may ask by name for those that are offered."""
    _check_parameters(function, name, parameters, offered)
    fingerprint = Fingerprint(function)
    modules = [each for each in fingerprint.modules if each.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        pickled = cloudpickle.dumps(function)
    except Exception as error:  # pickling can raise anything
        raise InputError(
            f"{name} cannot be sent to a worker ({error}); make any open file, lock or connection within the function"
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    summary = inspect.getdoc(function.func if isinstance(function, partial) else function) or ""
    return OwnFunction(fingerprint=fingerprint.text, summary=summary.partition("\n")[0], code=Code(pickled))


def _check_parameters(
    function: Callable[..., Any], name: str, parameters: Sequence[str], offered: Sequence[str]
) -> None:
    try:
        signature = inspect.signature(function)
    except ValueError:  # compiled code may not say
        return
    try:
        signature.bind(*parameters, **{each: None for each in offered if each in signature.parameters})
    except TypeError:
        wanted = ", ".join(parameters)
        raise InputError(f"{name}{signature} cannot be called with ({wanted}); write def {name}({wanted})") from None
