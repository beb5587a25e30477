"""Check a resolved config against its study's dataclass. Hydra itself accepts any key after a `+`."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter, ValidationError

from simstudy.errors import InputError, suggest

if TYPE_CHECKING:
    from simstudy.studies.base import Study

_STUDIES = {
    "identification": ("identification.study", "Identification"),
    "lake_geneva": ("real.lake_geneva", "LakeGeneva"),
}


def check(config: dict[str, Any]) -> "Study":
    if config.get("study") not in _STUDIES:
        raise InputError(
            f"study: unknown kind {config.get('study')!r}; {suggest(config.get('study'), _STUDIES)}"
        )
    module, name = _STUDIES[config["study"]]
    try:
        return TypeAdapter(getattr(import_module(f"simstudy.studies.{module}"), name)).validate_python(config)
    except ValidationError as error:
        raise InputError(_explain(error.errors(), config)) from None


def _explain(problems: list[Any], config: dict[str, Any]) -> str:
    problem = problems[0]
    path = [part for part in problem["loc"] if isinstance(part, str)]
    key = ".".join(path)
    match problem["type"]:
        case "unexpected_keyword_argument":
            section = config
            for part in path[:-1]:
                section = section[part]
            unknown = {other["loc"][-1] for other in problems if other["type"] == problem["type"]}
            written = next(_leaves(key, problem["input"]))
            known = [name for name in section if name not in unknown]
            return f"{written}: unknown key; {suggest(path[-1], known)}"
        case "value_error":
            return f"{key}: {problem['ctx']['error']}" if key else str(problem["ctx"]["error"])
        case "missing" if isinstance(problem["loc"][-1], str):
            return f"{key}: it has no value; set it, as in {key}=..."
        case "missing" | "too_long" | "tuple_type":
            return f"{key}: {problem['input']!r} will not do; give [low, high]"
        case "dataclass_type" | "dict_type":
            return f"{key}: this is a group of keys; set one of them, as in {key}.NAME=VALUE"
    wanted = problem["msg"].removeprefix("Input should be ").split(", unable")[0]
    return f"{key}: {problem['input']!r} will not do; it must be {wanted}"


def _leaves(key: str, value: Any) -> Iterator[str]:
    if isinstance(value, Mapping) and value:
        for name, inner in value.items():
            yield from _leaves(f"{key}.{name}", inner)
    else:
        yield key
