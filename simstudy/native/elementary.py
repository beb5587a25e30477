"""exp, log and sin as branch-free arithmetic. A call into the C library would stop a loop from vectorising.

In double precision they are good to about 1e-14, and in single to 1e-6: the first two relatively, and sin absolutely.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from simstudy.native.vectors import DOUBLE, SINGLE, Operand, Value, greater, lesser, where


class _Format(NamedTuple):
    mantissa_bits: int
    exponent_bits: int
    largest_log: float
    exp_terms: int
    log_terms: int
    sin_terms: int

    @property
    def rounder(self) -> float:
        """Adding this to a float leaves its nearest integer in the low bits."""
        return 1.5 * 2.0**self.mantissa_bits


_FORMATS: dict[Any, _Format] = {DOUBLE: _Format(52, 11, 708.0, 11, 8, 10), SINGLE: _Format(23, 8, 87.0, 6, 4, 6)}
# Each with what rounding takes from it.
_LN2, _PI = (math.log(2), 2.3190468138462996e-17), (math.pi, 1.2246467991473532e-16)


def _polynomial(x: Value, coefficients: Sequence[Operand]) -> Any:
    """Summed in pairs (Estrin's scheme), which shortens the chain of dependent operations."""
    if len(coefficients) == 1:
        return coefficients[0]
    pairs = [low + x * high for low, high in zip(coefficients[::2], coefficients[1::2], strict=False)]
    return _polynomial(x * x, [*pairs, *coefficients[2 * len(pairs) :]])


def _divided(x: Value, unit: tuple[float, float]) -> tuple[Value, Value]:
    """The nearest whole number of units, in the low bits of an integer, and the remainder."""
    rounder, head = _FORMATS[x.element].rounder, float(np.float16(unit[0]))  # so few bits that a multiple is exact
    rounded = x * (1 / unit[0]) + rounder
    whole = rounded - rounder
    return rounded.reinterpreted(), x - whole * head - whole * (unit[0] - head + unit[1])


def _bits(like: Value, number: float) -> Value:
    return like.like(number).reinterpreted()


def _split_exp(x: Value) -> tuple[Value, Value]:
    """(scale, excess) such that exp(x) = scale * (1 + excess), with x held within the range of the floats."""
    form = _FORMATS[x.element]
    doublings, r = _divided(lesser(form.largest_log, greater(-form.largest_log, x)), _LN2)
    scale = ((doublings << form.mantissa_bits) + _bits(x, 1)).reinterpreted()
    return scale, r * _polynomial(r, [1 / math.factorial(power + 1) for power in range(form.exp_terms)])


def exp(x: Value) -> Value:
    scale, excess = _split_exp(x)
    return scale + scale * excess


def expm1(x: Value) -> Value:
    scale, excess = _split_exp(x)
    return (scale - 1) + scale * excess


def log(x: Value) -> Value:
    """The logarithm of a normal positive float; NaN for x <= 0."""
    form = _FORMATS[x.element]
    large = 2.0**form.mantissa_bits
    bias = 2 ** (form.exponent_bits - 1) - 1
    exponent = (x.reinterpreted() + (_bits(x, 1) - _bits(x, math.sqrt(0.5)))) >> form.mantissa_bits
    mantissa = (x.reinterpreted() - (exponent << form.mantissa_bits) + _bits(x, 1)).reinterpreted()  # from √½ to √2
    doublings = (exponent | _bits(x, large)).reinterpreted() - (large + bias)
    s = (mantissa - 1) / (mantissa + 1)
    series = _polynomial(s * s, [2 / (2 * power + 1) for power in range(form.log_terms)])
    return where(x > 0, doublings * _LN2[0] + s * series, math.nan)


def sin(x: Value) -> Value:
    form = _FORMATS[x.element]
    half_turns, r = _divided(x, _PI)
    value = r * _polynomial(r * r, [(-1) ** power / math.factorial(2 * power + 1) for power in range(form.sin_terms)])
    sign = half_turns << (form.mantissa_bits + form.exponent_bits)  # an odd number of half turns flips it
    return (value.reinterpreted() ^ sign).reinterpreted()


def cos(x: Value) -> Value:
    return sin(x + math.pi / 2)


def heaviside(x: Value) -> Value:
    return where(x > 0, x.like(1), 0)
