"""A system's compiled lane kernels, generated once into modules in the cache."""

import hashlib
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Literal

from simstudy.models.system import System
from simstudy.native.jit import Compiled, build_folder
from simstudy.native.lanes import KERNEL_SIGNATURE

# The methods of `equations.Symbols`, which say what each computes.
KernelKind = Literal["path", "tangent", "moments", "rates", "parts", "turnover"]


@cache
def kernel(system: System, kind: KernelKind) -> Compiled:
    # The folder's name covers the generator, so the formulas settle the source.
    digest = hashlib.sha256(repr(system).encode()).hexdigest()[:16]
    file = build_folder() / f"simstudy_{kind}_{digest}.py"
    module = _load(file, _stored_source(file) or _generate(system, kind, file))
    return Compiled(module.kernel, KERNEL_SIGNATURE)


def _stored_source(file: Path) -> str | None:
    """None if the file is missing, or is not as it was written."""
    with suppress(OSError, UnicodeError):
        signed = file.read_text(encoding="utf-8")
        if signed == _signed(signed.partition("\n")[2]):
            return signed
    return None


def _signed(source: str) -> str:
    return f"# {hashlib.sha256(source.encode()).hexdigest()}\n{source}"


def _generate(system: System, kind: KernelKind, file: Path) -> str:
    from simstudy.models import codegen, equations  # sympy is slow to import, and a warm run needs none

    source = _signed(codegen.kernel_source(getattr(equations.Symbols(system), kind)()))
    with suppress(OSError):  # without its file, a kernel is only not cached
        file.parent.mkdir(parents=True, exist_ok=True)
        draft = file.with_suffix(f".{os.urandom(8).hex()}.draft")
        draft.write_text(source, encoding="utf-8")
        draft.replace(file)  # another process sees the whole file or none
    return source


def _load(file: Path, source: str) -> ModuleType:
    """From memory, since the cache may be deleted at any moment. The source is ours, and holds no user's text."""
    module = sys.modules[file.stem] = ModuleType(file.stem)  # numba's cache finds a function again through this
    exec(compile(source, file, "exec"), vars(module))
    return module
