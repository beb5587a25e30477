"""Build all the compiled code that a run needs, before its workers would race for it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import partial

from simstudy.execution.cluster import Cluster, Local, Pool, size_of
from simstudy.execution.forks import can_fork, forked
from simstudy.native.jit import Buildable
from simstudy.util.progress import progress

_FEW_FAMILIES, _MOST_WORKERS = 4, 4
_families: list[list[Buildable]] = []  # compiled code cannot be pickled, so the forks inherit it


def build(parts: Sequence[Buildable], cluster: Cluster) -> None:
    """On a first run, this machine's other cores fill the cache too. A fault shows when this process builds."""
    lacking = defaultdict(list)
    for part in parts:
        if family := part.family:
            lacking[family].append(part)
    cores = min(size_of(cluster) or 1, _MOST_WORKERS) if isinstance(cluster, Pool | Local) else 1
    _families[:] = lacking.values() if cores > 1 and len(lacking) > _FEW_FAMILIES and can_fork() else ()
    with ExitStack() as stack:
        outcomes: Iterable[object] = ()
        if _families:
            outcomes = stack.enter_context(forked(cores))(partial(_build, each) for each in range(len(_families)))
        advance = stack.enter_context(progress("Compiling (a first run takes a minute)", len(_families) + 1))
        for _ in outcomes:
            advance(1)
        for part in parts:
            part.build()
        advance(1)


def _build(family: int) -> None:
    for part in _families[family]:
        part.build()
