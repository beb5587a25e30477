"""Power series in time, with so many digits that a derivative of 0 cannot be mistaken for a small one."""

import decimal
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np
from sympy import Float, cos, sin

DIGITS = 70
# Without traps, what cannot be computed is NaN or infinite, as among floats.
PRECISELY = decimal.Context(prec=DIGITS, traps=[])
Decimals = Any
"""One Decimal, or an array of them."""


def _on_arrays(function: Callable[..., Decimal], arguments: int = 1) -> np.ufunc:
    """These functions are slow, and meet the same values again at every order."""
    return np.frompyfunc(lru_cache(maxsize=20_000)(function), arguments, 1)


def _wave(function: Any) -> np.ufunc:
    def at(angle: Decimal) -> Decimal:
        is_usable = angle.is_finite() and abs(angle) < 10**9
        return Decimal(str(function(Float(str(angle), DIGITS)))) if is_usable else Decimal("NaN")

    return _on_arrays(at)


_exp, _log, _power = _on_arrays(PRECISELY.exp), _on_arrays(PRECISELY.ln), _on_arrays(PRECISELY.power, 2)
_sin, _cos = _wave(sin), _wave(cos)


class Taylor:
    """The first `order` coefficients. Those that `terms` lacks are 0, so that a constant needs only one."""

    def __init__(self, terms: Sequence[Decimals], order: int = 1) -> None:
        self.terms = list(terms[:order])
        self.order = order

    def __getitem__(self, power: int) -> Decimals:
        return self.terms[power] if power < len(self.terms) else Decimal(0)

    @property
    def is_constant(self) -> bool:
        return len(self.terms) == 1

    def like(self, other: "Taylor | float") -> "Taylor":
        return other if isinstance(other, Taylor) else Taylor([Decimal(repr(other))], self.order)

    def _built(self, first: Decimals, next_term: Callable[[list[Decimals], int], Decimals]) -> "Taylor":
        """A function of this series, whose every term follows from its earlier ones."""
        terms = [first]
        for power in range(1, 1 if self.is_constant else self.order):
            terms.append(next_term(terms, power))
        return Taylor(terms, self.order)

    def _reach(self, power: int) -> range:
        return range(1, min(power, len(self.terms) - 1) + 1)

    def __add__(self, other: "Taylor | float") -> "Taylor":
        other = self.like(other)
        return Taylor([self[k] + other[k] for k in range(max(len(self.terms), len(other.terms)))], self.order)

    def __mul__(self, other: "Taylor | float") -> "Taylor":
        other = self.like(other)
        terms = [Decimal(0)] * min(len(self.terms) + len(other.terms) - 1, self.order)
        for i, own in enumerate(self.terms):
            for j, others in enumerate(other.terms[: self.order - i]):
                terms[i + j] = terms[i + j] + own * others
        return Taylor(terms, self.order)

    __radd__ = __add__
    __rmul__ = __mul__

    def __pos__(self) -> "Taylor":
        return self

    def __neg__(self) -> "Taylor":
        return self * -1

    def __sub__(self, other: "Taylor | float") -> "Taylor":
        return self + -other

    def __rsub__(self, other: float) -> "Taylor":
        return -self + other

    def __truediv__(self, other: "Taylor | float") -> "Taylor":
        return self * self.like(other) ** -1

    def __rtruediv__(self, other: float) -> "Taylor":
        return self**-1 * other

    def __pow__(self, other: "Taylor | float") -> "Taylor":
        other = self.like(other)
        if not other.is_constant:
            return (other * self.log()).exp()
        exponent = other[0]
        return self._built(
            1 / self[0] if np.all(exponent == -1) else _power(self[0], exponent),
            lambda own, k: sum((exponent * j - (k - j)) * self[j] * own[k - j] for j in self._reach(k)) / (k * self[0]),
        )

    def __rpow__(self, other: float) -> "Taylor":
        return self.like(other) ** self

    def sqrt(self) -> "Taylor":
        return self**0.5

    def exp(self) -> "Taylor":
        return self._built(_exp(self[0]), lambda own, k: sum(j * self[j] * own[k - j] for j in self._reach(k)) / k)

    def log(self) -> "Taylor":
        return self._built(
            _log(self[0]),
            lambda own, k: (k * self[k] - sum((k - j) * self[j] * own[k - j] for j in self._reach(k))) / (k * self[0]),
        )

    def _waves(self) -> tuple["Taylor", "Taylor"]:
        sines, cosines = [_sin(self[0])], [_cos(self[0])]
        for k in range(1, 1 if self.is_constant else self.order):
            sines.append(sum(j * self[j] * cosines[k - j] for j in self._reach(k)) / k)
            cosines.append(-sum(j * self[j] * sines[k - j] for j in self._reach(k)) / k)
        return Taylor(sines, self.order), Taylor(cosines, self.order)

    def sin(self) -> "Taylor":
        return self._waves()[0]

    def cos(self) -> "Taylor":
        return self._waves()[1]

    def min(self, other: "Taylor") -> "Taylor":
        is_less = self[0] < other[0]
        return Taylor([np.where(is_less, self[k], other[k]) for k in range(self.order)], self.order)

    def max(self, other: "Taylor") -> "Taylor":
        return -(-self).min(-other)


def functions_up_to(order: int) -> dict[str, Callable[..., Taylor]]:
    """Those that a formula may call, for series and for plain numbers."""
    like = Taylor([Decimal(0)], order).like

    def calling(name: str) -> Callable[..., Taylor]:
        return lambda *arguments: getattr(Taylor, name)(*map(like, arguments))

    return {name: calling(name) for name in ("exp", "log", "sqrt", "sin", "cos", "min", "max")}
