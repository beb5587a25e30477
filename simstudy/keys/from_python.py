"""From Python's values to the plain data of a config. The defaults are read from conf/, without Hydra."""

import os
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import yaml

from simstudy.bayes.distributions import as_text
from simstudy.errors import InputError, suggest
from simstudy.experiment.series import Manipulation
from simstudy.models.library import named
from simstudy.models.system import System
from simstudy.models.terms import built_in
from simstudy.util.folders import CONF
from simstudy.util.settings import MOST_LISTED

_OF_HYDRA = ("defaults", "hydra")


def plain_values(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values as YAML would hold them, and the definitions of the user's models among them."""
    definitions: dict[str, Any] = {}
    values = {"models" if key == "model" else key: _plain(key, value, definitions) for key, value in given.items()}
    return values, definitions


def for_python(config: dict[str, Any], given: Mapping[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    """Dask's local workers would import the caller's script, and so need a __main__ guard. A pool's do not."""
    cluster = config.get("cluster")
    if isinstance(cluster, dict) and cluster.get("kind") == "local" and given.get("cluster") != "local":
        cluster["kind"] = "pool"
    return config | {"definitions": (config.get("definitions") or {}) | definitions}


def config_of(experiment: str, study: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """A built-in experiment's keys, with these values in place. Their keys may be dotted."""
    config = _merged(_merged(_file("config"), _with_its_defaults(study)), _file(f"experiment/{experiment}"))
    values = dict(values)
    if isinstance(values.get("cluster"), str):
        config["cluster"] = _cluster(values.pop("cluster"))
    for key, value in values.items():
        for name in reversed(key.split(".")):
            value = {name: value}
        config = _merged(config, value)
    job = config["cluster"].get("job") if isinstance(config["cluster"], dict) else None
    if isinstance(job, dict) and job.get("processes") == "${.cores}":
        job["processes"] = job["cores"]
    return {key: value for key, value in config.items() if key not in _OF_HYDRA}


def _file(name: str) -> dict[str, Any]:
    return dict(yaml.safe_load((CONF / f"{name}.yaml").read_bytes()))


def _cluster(name: str) -> dict[str, Any]:
    names = sorted(path.stem for path in (CONF / "cluster").glob("*.yaml"))
    if name not in names:
        raise InputError(f"cluster: there is none called {name!r}; {suggest(name, names)}")
    return _file(f"cluster/{name}")


def _with_its_defaults(study: str) -> dict[str, Any]:
    own = _file(f"study/{study}")
    config = dict[str, Any]()
    for each in own.get("defaults", ()):
        inherited = _with_its_defaults(each) if isinstance(each, str) else {"cluster": _cluster(each["/cluster"])}
        config = _merged(config, inherited)
    return _merged(config, own)


def _merged(first: Any, second: Any) -> Any:
    if not (isinstance(first, dict) and isinstance(second, dict)):
        return second
    return first | {key: _merged(first.get(key), value) for key, value in second.items()}


def _plain(key: str, value: Any, definitions: dict[str, Any]) -> Any:
    """As YAML would hold it. A model of the user's becomes its name, and goes into `definitions`."""
    if isinstance(value, System):
        is_built_in = value.name in (*built_in(), *built_in("system")) and value == named(value.name)
        if not is_built_in and definitions.setdefault(value.name, value.definition) != value.definition:
            raise InputError(f"{key}: two models are called {value.name}; rename one")
        value = value.name
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping | Manipulation):
        items = value.items() if isinstance(value, Mapping) else vars(value).items()
        return {name: _plain(key, each, definitions) for name, each in items}
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(key, each, definitions) for each in value[: MOST_LISTED + 1]]  # one more is refused
    if hasattr(value, "dist"):  # one of SciPy's
        return as_text(value)
    if value is None or isinstance(value, Real):
        return value
    if callable(value):
        raise InputError(
            f"{key}: a function will not do here. A simulation study or a plan takes your own in the list of methods, "
            "as sampling.rule, or as the aim"
        )
    raise InputError(f"{key}: a {type(value).__name__} will not do; give numbers, text, lists, or the path of a file")
