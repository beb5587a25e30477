"""The functions of `elementary` for numba's code, where a loop that calls them still vectorises."""

from collections.abc import Callable
from typing import Any

from numba import float64
from numba.extending import intrinsic

from simstudy.native import elementary
from simstudy.native.vectors import Value


def _for_numba(function: Callable[[Value], Value]) -> Callable[[float], float]:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return function(Value(builder, arguments[0])).raw

    return intrinsic(lambda context, x: (float64(float64), write))


exp, expm1, log = map(_for_numba, (elementary.exp, elementary.expm1, elementary.log))
