"""Compile with numba on first use, and keep the result on disk."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar, cast

import llvmlite.binding
import numba
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError
from numba.core.types import CompileResultWAP, WrapperAddressProtocol

from simstudy.native.helpers import Helper
from simstudy.native.shapes import ShapeCheck
from simstudy.util.folders import PACKAGE, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Python's error model puts a branch at every division, which stops vectorisation. Of fastmath, only
# fused multiply-add is safe: the search relies on NaN, and exp and log on the order of their sums.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}

# These packages compile nothing, and stand above all that do, so that an edit to them need not empty the cache.
ABOVE_COMPILED_CODE = (
    "cli",
    "commands",
    "comparison",
    "config",
    "execution",
    "inference",
    "interface",
    "keys",
    "studies",
)
_COMPILERS = ("numba", "llvmlite", "numpy", "sympy")

VECTOR = numba.float64[::1]
MATRIX = numba.float64[:, ::1]
INDICES = numba.int64[::1]
GENERATOR = numba.types.npy_rng


@cache
def build_folder() -> Path:
    """The cache for this version of the compiled code and of the code that generates it.

    numba notices an edit to a function's own file only, but compiles in the functions and constants that it imports.
    """
    digest = hashlib.sha256(repr([llvmlite.binding.get_process_triple(), *map(version, _COMPILERS)]).encode())
    for path in sorted(PACKAGE.rglob("*.py")):
        within = path.relative_to(PACKAGE)
        if within.parts[0] not in ABOVE_COMPILED_CODE:
            digest.update(within.as_posix().encode() + path.read_bytes())
    # numba numbers its files without a lock, so the unlike nodes of a cluster must not share a folder.
    name, features = processor()
    kind = f"{name}-{hashlib.sha256(features.encode()).hexdigest()[:8]}"
    return cache_folder() / "compiled" / f"{digest.hexdigest()[:16]}-{kind}"


class Processor(NamedTuple):
    name: str
    features: str


@cache
def processor() -> Processor:
    """The one that code is compiled for: this machine's, unless numba is told of another."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    return Processor(
        name or llvmlite.binding.get_host_cpu_name(), get_host_cpu_features() if features is None else features
    )


class Buildable(Protocol):
    @property
    def family(self) -> str:
        """The parts of one share much of the work of compiling. It is empty once a part is in the disk cache."""

    def build(self) -> Any:
        """Compile now, or load from the disk cache."""


class Compiled(WrapperAddressProtocol):
    """A function with one explicit signature, callable from Python and passable to compiled code.

    Only with an explicit signature does a function that takes another one hit numba's disk cache.
    Passed by its remembered address it costs microseconds; numba's own dispatcher costs a hundred.
    """

    def __init__(self, function: Callable[..., Any], signature: Any, check: ShapeCheck | None = None) -> None:
        self._function, self._check = function, check
        self._signature = signature

    def build(self) -> Any:
        """Compile now, or load from the disk cache, and return numba's dispatcher."""
        return self._dispatcher

    @property
    def family(self) -> str:
        return "" if "_dispatcher" in vars(self) or any(self._cached_files()) else self._function.__module__

    @cached_property
    def _dispatcher(self) -> Any:
        """A damaged cache is cleared and written again. One that cannot be used is done without."""
        for _ in range(2):
            try:
                return self._compile_with_cache()
            except NumbaError:
                raise
            except Exception:  # a damaged file can raise whatever unpickling can
                self._clear_cache()
        return numba.njit(self._signature, **OPTIONS)(self._function)

    def _cached_files(self) -> Iterator[Path]:
        source = Path(self._function.__code__.co_filename)
        return build_folder().glob(f"*/{source.stem}.{self._function.__name__}-*")

    def _clear_cache(self) -> None:
        with suppress(OSError):
            for file in self._cached_files():
                file.unlink(missing_ok=True)

    def _compile_with_cache(self) -> Any:
        with global_compiler_lock:
            users_folder = numba.config.CACHE_DIR
            numba.config.CACHE_DIR = str(build_folder())
            try:
                return numba.njit(self._signature, cache=True, **OPTIONS)(self._function)
            finally:
                numba.config.CACHE_DIR = users_folder

    def __call__(self, *arguments: Any) -> Any:
        if self._check:
            self._check(*arguments)
        return self._dispatcher(*arguments)

    @cached_property
    def _address(self) -> int:
        return int(CompileResultWAP(self._dispatcher.overloads[self._signature.args]).__wrapper_address__())

    @cached_property
    def _numba_type_(self) -> Any:
        """Numba looks for this name. It would otherwise work the type out at every call that is given this function."""
        return numba.types.FunctionType(self._signature)

    def __wrapper_address__(self) -> int:
        return self._address

    def signature(self) -> Any:
        return self._signature


def compiled(signature: Any, check: ShapeCheck | None = None) -> Callable[[Callable[..., Any]], Compiled]:
    """Mark an entry into compiled code. numba checks the types of a call from Python, and `check` its shapes."""
    return lambda function: Compiled(function, signature, check)


def allocating(function: Function, **options: Any) -> Function:
    """Mark a function that only compiled code calls. It is cached as part of its callers."""
    return cast(Function, Helper(function, OPTIONS | {"_nrt": True} | options))


def helper(function: Function, **options: Any) -> Function:
    """Mark one that makes no array. It then need not count references, which is slow to compile and to run."""
    return allocating(function, _nrt=False, **options)


def inlined(function: Function) -> Function:
    """Mark a helper that is called in a lane loop, where a call would stop vectorisation."""
    return helper(function, forceinline=True)


def summing(function: Function) -> Function:
    """Mark a helper whose sums may be taken in any order, so that they vectorise."""
    return helper(function, fastmath={"contract", "reassoc", "nsz"})
