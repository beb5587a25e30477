"""Compile with numba on first use, and keep the result on disk."""

import hashlib
import re
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types import CompileResultWAP, WrapperAddressProtocol

from simstudy.folders import PACKAGE, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Python's error model puts a branch at every division, which stops vectorisation. Of fastmath, only
# fused multiply-add is safe: the search relies on NaN, and exp and log on the order of their sums.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}

_COMPILES = re.compile(rb"^@(compiled|helper|inlined|summing)", re.MULTILINE)

VECTOR = numba.float64[::1]
MATRIX = numba.float64[:, ::1]
INDICES = numba.int64[::1]


@cache
def build_folder() -> Path:
    """The cache for this version of the compiled code and of the code that generates it.

    numba notices an edit to a function's own file only, and would keep its callers in other files.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(PACKAGE.rglob("*.py")):
        source = path.read_bytes()
        if path.parent.name in ("native", "models") or _COMPILES.search(source):
            digest.update(source)
    folder = cache_folder() / "compiled" / digest.hexdigest()[:16]
    folder.mkdir(parents=True, exist_ok=True)
    return folder


class Compiled(WrapperAddressProtocol):
    """A function with one explicit signature, callable from Python and passable to compiled code.

    Only with an explicit signature does a function that takes another one hit numba's disk cache.
    Passed by its remembered address it costs microseconds; numba's own dispatcher costs a hundred.
    """

    def __init__(self, function: Callable[..., Any], signature: Any) -> None:
        self._function = function
        self._signature = signature
        self._numba_type_ = numba.types.FunctionType(signature)

    def build(self) -> Any:
        """Compile now, or load from the disk cache, and return numba's dispatcher."""
        return self._dispatcher

    @cached_property
    def _dispatcher(self) -> Any:
        with global_compiler_lock:
            users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(build_folder())
            try:
                return numba.njit(self._signature, cache=True, **OPTIONS)(self._function)
            finally:
                numba.config.CACHE_DIR = users_folder

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)

    @cached_property
    def _address(self) -> int:
        return int(CompileResultWAP(self._dispatcher.overloads[self._signature.args]).__wrapper_address__())

    def __wrapper_address__(self) -> int:
        return self._address

    def signature(self) -> Any:
        return self._signature


def compiled(signature: Any) -> Callable[[Callable[..., Any]], Compiled]:
    """Mark an entry into compiled code."""
    return lambda function: Compiled(function, signature)


def helper(function: Function, **options: Any) -> Function:
    """Mark a function that only compiled code calls. It is cached as part of its callers."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**(OPTIONS | wrappers | options))(function))


def inlined(function: Function) -> Function:
    """Mark a helper that is called in a lane loop, where a call would stop vectorisation."""
    return helper(function, forceinline=True)


def summing(function: Function) -> Function:
    """Mark a helper whose sums may be taken in any order, so that they vectorise."""
    return helper(function, fastmath={"contract", "reassoc", "nsz"})
