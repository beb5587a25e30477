"""exp, log and sin as branch-free arithmetic. A call into the C library would stop a loop from vectorising.

They are good to about 1e-14: the first two relatively, and sin absolutely. Their polynomials are summed in pairs
(Estrin's scheme), which shortens the chain of dependent operations.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from simstudy.native.jit import inlined

_LN2 = math.log(2)
_LN2_HEAD = float(np.float32(_LN2))  # few enough bits that a multiple of it is exact
_LN2_TAIL = (_LN2 - _LN2_HEAD) + 2.3190468138462996e-17  # with what rounding took from _LN2
_PI_HEAD = float(np.float32(math.pi))
_PI_TAIL = (math.pi - _PI_HEAD) + 1.2246467991473532e-16
# Adding this to a float leaves its nearest integer in the low bits.
_ROUNDER = 1.5 * 2.0**52
_BITS_OF_ONE = np.float64(1.0).view(np.uint64)
_BITS_OF_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.uint64)
_BITS_OF_2_TO_52 = np.float64(2.0**52).view(np.uint64)
_MANTISSA_BITS, _SIGN_BIT = np.uint64(52), np.uint64(63)


def _reinterpret(source: Any, target: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda context, value: (target(source), emit))


_bits = _reinterpret(types.float64, types.uint64)
_from_bits = _reinterpret(types.uint64, types.float64)


@inlined
def _split_exp(x: float) -> tuple[float, float]:
    """(scale, excess) such that exp(x) = scale * (1 + excess), with x held within ±708."""
    x = -708.0 if x < -708.0 else x
    x = 708.0 if x > 708.0 else x
    rounded = x * (1 / _LN2) + _ROUNDER
    doublings = rounded - _ROUNDER
    r = x - doublings * _LN2_HEAD - doublings * _LN2_TAIL
    r2 = r * r
    r4 = r2 * r2
    low = (1 + r * (1 / 2)) + r2 * (1 / 6 + r * (1 / 24))
    middle = (1 / 120 + r * (1 / 720)) + r2 * (1 / 5040 + r * (1 / 40320))
    high = (1 / 362880 + r * (1 / 3628800)) + r2 * (1 / 39916800)
    scale = _from_bits((_bits(rounded) << _MANTISSA_BITS) + _BITS_OF_ONE)
    return scale, r * (low + r4 * (middle + r4 * high))


@inlined
def exp(x: float) -> float:
    scale, excess = _split_exp(x)
    return scale + scale * excess


@inlined
def expm1(x: float) -> float:
    scale, excess = _split_exp(x)
    return (scale - 1) + scale * excess


@inlined
def log(x: float) -> float:
    """The logarithm of a normal positive float; NaN for x <= 0."""
    exponent = (_bits(x) + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)) >> _MANTISSA_BITS
    mantissa = _from_bits(_bits(x) - (exponent << _MANTISSA_BITS) + _BITS_OF_ONE)  # from √½ to √2
    doublings = _from_bits(exponent | _BITS_OF_2_TO_52) - (2.0**52 + 1023)
    s = (mantissa - 1) / (mantissa + 1)
    s2 = s * s
    s4 = s2 * s2
    low = (2 + s2 * (2 / 3)) + s4 * (2 / 5 + s2 * (2 / 7))
    high = (2 / 9 + s2 * (2 / 11)) + s4 * (2 / 13 + s2 * (2 / 15))
    value = doublings * _LN2 + s * (low + s4 * s4 * high)
    return value if x > 0 else np.nan


@inlined
def sin(x: float) -> float:
    rounded = x * (1 / math.pi) + _ROUNDER
    half_turns = rounded - _ROUNDER
    r = x - half_turns * _PI_HEAD - half_turns * _PI_TAIL
    r2 = r * r
    r4 = r2 * r2
    low = (1 - r2 * (1 / 6)) + r4 * (1 / 120 - r2 * (1 / 5040))
    middle = (1 / 362880 - r2 * (1 / 39916800)) + r4 * (1 / 6227020800 - r2 * (1 / 1307674368000))
    high = 1 / 355687428096000 - r2 * (1 / 121645100408832000)
    value = r * (low + r4 * r4 * (middle + r4 * r4 * high))
    return _from_bits(_bits(value) ^ (_bits(rounded) << _SIGN_BIT))  # an odd number of half turns flips it


@inlined
def cos(x: float) -> float:
    return sin(x + math.pi / 2)


@inlined
def lesser(first: float, second: float) -> float:
    return first if first < second else second


@inlined
def heaviside(x: float) -> float:
    return 1.0 if x > 0 else 0.0
