"""A system's compiled lane kernels."""

import hashlib
from functools import cache
from typing import Any, Literal

from simstudy.models.dynamics import Dynamics
from simstudy.native.lanes import KERNEL, check_block
from simstudy.native.routine import Routine

# The methods of `equations.Symbols`, which say what each computes.
KernelKind = Literal["path", "tangent", "rough_tangent", "moments", "rough_moments", "rates", "parts", "turnover"]
_ROUGH: dict[KernelKind, KernelKind] = {"tangent": "rough_tangent", "moments": "rough_moments"}


def fingerprint(*described: object) -> str:
    """For the name of a routine that these settle."""
    return hashlib.sha256(repr(described).encode()).hexdigest()[:16]


@cache
def kernel(dynamics: Dynamics, kind: KernelKind) -> Routine:
    def write(*arguments: Any) -> None:
        from simstudy.models.kernels import codegen, equations  # sympy is slow to import, and a warm run needs none

        codegen.write_kernel(getattr(equations.symbols_of(dynamics), kind)(), *arguments)

    return Routine(f"{kind}_{fingerprint(dynamics)}", KERNEL, write, check_block)


def rough_kernel(dynamics: Dynamics, kind: KernelKind) -> Routine:
    """One that is about twice as quick and only of the second order, where there is such a one."""
    return kernel(dynamics, kind if dynamics.is_map else _ROUGH.get(kind, kind))
