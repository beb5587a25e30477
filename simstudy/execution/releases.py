"""A worker with other code would give other numbers without a word, so every task first asks what its worker has."""

import hashlib
import pickle
from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import version
from typing import Any

import cloudpickle

from simstudy.errors import InputError
from simstudy.util.failures import attempt
from simstudy.util.folders import CONF, PACKAGE

WrongRelease = ImportError
"""What a worker raises. It may know none of our classes, and a job's own errors come back as results."""


@cache
def release() -> str:
    """The version, and a hash of the code and the built-in models, since many commits share a version."""
    digest = hashlib.sha256()
    for folder, pattern in ((PACKAGE, "*.py"), (CONF, "*.yaml")):
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob(pattern)):
            digest.update(name.encode() + (folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"simstudy {version('simstudy')} (code {digest.hexdigest()[:8]})"


def _guard(ours: str) -> Callable[[bytes], Any]:
    """It travels as it is, and takes its job packed, so that neither it nor the scheduler needs simstudy."""

    def guarded(job: bytes = b"", dask_worker: Any = None) -> Any:
        from importlib import import_module, metadata

        from distributed import get_worker

        try:
            theirs = import_module("simstudy.execution.releases").release()
        except ImportError as error:
            theirs = next((f"simstudy {each.version}" for each in metadata.distributions(name="simstudy")), "")
            theirs = f"{theirs} with other code" if theirs else f"no simstudy that works ({error})"
        if theirs != ours:
            raise ImportError(
                f"the worker {(dask_worker or get_worker()).address} has {theirs}, and this run has {ours}; "
                "install the same there, and start the worker again"
            )
        return pickle.loads(job)() if job else None

    return guarded


def submit(client: Any, job: Callable[[], Any]) -> Any:
    return client.submit(_guard(release()), cloudpickle.dumps(partial(attempt, job)), pure=False)


def check_workers(client: Any) -> bool:
    """Those that are there already. Returns whether there are any."""
    found = client.run(_guard(release()), on_error="return")
    for worker, error in found.items():
        if isinstance(error, WrongRelease):
            raise InputError(f"cluster: {error}")
        if error:
            raise InputError(f"cluster: the worker {worker} cannot run simstudy ({error!r}); give it the same Python")
    return bool(found)
