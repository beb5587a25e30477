"""Names and paths, kept as they were typed. Hydra's grammar would read 1_2 as 12, and refuses é in a list."""

import re
from fnmatch import fnmatchcase

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

_LISTS = (
    *("models", "design.truths", "design.complications", "sampling.models", "explanations"),
    *("methods", "sampling.rule", "counted"),
    *("trials.select", "trials.group"),
    *("data.path", "data.select", "data.group", "data.value", "data.jar", "data.covariates"),
    *("data.prey_controls", "data.predator_controls", "data.sampled", "data.prey", "data.predator"),
    *("data.counted", "data.counted.*", "data.absent.*", "design.counted"),
)
_SINGLE = (
    *("aim", "output", "name", "description", "replay.truth", "replay.scenario", "*.title", "*.model"),
    *("data.*time", "data.species", "data.sheet", "data.encoding", "data.dir"),
    *("data.mirror", "data.prey_alone", "data.kills", "data.rate", "data.duration"),
    *("cluster.job.queue", "cluster.job.account", "cluster.job.project", "cluster.job.job_name"),
    *("cluster.job.python", "cluster.job.*_directory", "fit.varying.*", "priors.*"),
    *("trials.path", "trials.prey", "trials.predator", "trials.kills", "trials.rate", "trials.duration"),
    *("trials.time", "trials.sheet", "trials.encoding", "trials.dir"),
)

_QUOTED = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\"""", re.DOTALL)
_SWEEP_FUNCTION = re.compile(r"(range|glob|sort|shuffle)\(.*\)", re.DOTALL)


def holds_text(key: str) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in _LISTS + _SINGLE)


def protected(key: str, value: str, is_sweep: bool) -> str:
    """The value of a key that holds text, such that Hydra reads what was typed."""
    if not is_sweep:
        return _one_run(key, value)
    if _SWEEP_FUNCTION.fullmatch(value):
        return value
    choices = value[7:-1] if value.startswith("choice(") and value.endswith(")") else value
    return ",".join(_one_run(key, each) for each in split(choices))


def _one_run(key: str, value: str) -> str:
    if any(fnmatchcase(key, pattern) for pattern in _LISTS) and value.startswith("[") and value.endswith("]"):
        return "[" + ",".join(map(_one_text, split(value[1:-1]) if value[1:-1].strip() else [])) + "]"
    return _one_text(value)


def _one_text(value: str) -> str:
    """`null`, quotes and escapes such as \\, keep their meaning. Two backslashes begin a Windows share."""
    has_escapes = "\\" in value and "\\\\" not in value and parses(value)
    return value if value == "null" or has_escapes or _QUOTED.fullmatch(value) else quote(value)


def quote(text: str) -> str:
    return "'" + re.sub(r"(\\*)('|\Z)", lambda end: end[1] * 2 + ("\\'" if end[2] else ""), text) + "'"


def parses(value: str) -> bool:
    try:
        OverridesParser.create().parse_override(f"key={value}")
    except HydraException:
        return False
    return True


def split(text: str) -> list[str]:
    """At the commas that are not escaped, and stand in no quotes or brackets."""
    items, start, depth, position = [], 0, 0, 0
    while position < len(text):
        begins_item = text[start:position].strip()[-1:] in ("", "[", ",", ":")  # the apostrophe of "Bob's" is no quote
        if begins_item and (quoted := _QUOTED.match(text, position)):
            position = quoted.end()
            continue
        character = text[position]
        depth = max(depth + (character in "([{") - (character in ")]}"), 0)
        if character == "," and not depth and text[position - 1 : position] != "\\":
            items.append(text[start:position].strip())
            start = position + 1
        position += 1
    return [*items, text[start:].strip()]
