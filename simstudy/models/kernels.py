"""A model's compiled lane kernels, generated once into modules in the cache."""

import hashlib
import importlib.util
import os
import sys
from functools import cache
from pathlib import Path
from typing import Literal

from simstudy.models.model import Model
from simstudy.models.web import Web
from simstudy.native.jit import Compiled, build_folder
from simstudy.native.lanes import KERNEL_SIGNATURE

# The functions of simstudy.models.systems.
SystemName = Literal["path", "tangent", "moments", "rates", "parts", "web_rates"]


@cache
def kernel(model: Model | Web, system: SystemName) -> Compiled:
    # The folder's name covers the generator, so the formulas settle the source.
    digest = hashlib.sha256(repr(model.formulas).encode()).hexdigest()[:16]
    file = build_folder() / f"simstudy_{system}_{digest}.py"
    if not file.exists():
        _generate(model, system, file)
    spec = importlib.util.spec_from_file_location(file.stem, file)
    assert spec and spec.loader
    # numba's cache finds a function again through sys.modules.
    module = sys.modules[file.stem] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return Compiled(module.kernel, KERNEL_SIGNATURE)


def _generate(model: Model | Web, system: SystemName, file: Path) -> None:
    from simstudy.models import codegen, systems  # sympy is slow to import, and a warm run needs none

    draft = file.with_suffix(f".{os.urandom(8).hex()}.draft")
    draft.write_text(codegen.kernel_source(getattr(systems, system)(model)), encoding="utf-8")
    draft.replace(file)  # another process sees the whole file or none
