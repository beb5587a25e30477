"""Formulas for what can be determined of parameters that each cannot.

Along a direction that changes no reading, each short formula changes at some rate. A sum or a product of such formulas
can be determined if their rates cancel, so sorting those numbers finds the candidates.
"""

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np

from simstudy.inference.structure.rank import Knowable, Span
from simstudy.util.arrays import Floats

_CANCELLED = 1e-11
_MOST_IN_THREES = 900
Signed = list[tuple[int, int]]
"""Positions in a list, each with 1 or -1."""


def combinations(found: Knowable, undetermined: Sequence[str], exponents: Collection[str]) -> list[str]:
    """The simplest that are independent. There may be fewer than there are to be known."""
    said = Span()
    for name in set(found.values) - set(undetermined):
        said.add(found.slopes_of(name))
    values = {name: float(value) for name, value in found.values.items()}
    rates = dict(zip(values, _hidden_direction(found), strict=True))
    formulas = []
    for candidates in (
        _whole_powers(found, undetermined),
        _sums(values, rates, longest=1),
        _products(values, rates, exponents),
        _sums(values, rates, longest=2),
        _sums(values, rates, longest=3),
    ):
        for text in sorted(set(candidates), key=_simplicity) if len(said) < len(found.span) else ():
            slopes = found.slopes_of(text)
            if len(said) < len(found.span) and found.span.holds(slopes) and said.add(slopes):
                formulas.append(text)
    return formulas


def _simplicity(text: str) -> tuple[int, int, str]:
    return sum(map(text.count, "*/+-")), text.count("/"), text


def _hidden_direction(found: Knowable) -> list[float]:
    """How fast each unknown's logarithm changes, along a random direction that changes no reading."""
    free = [column for column in range(len(found.values)) if column not in found.span.rows]
    direction = np.full(len(found.values), Decimal(0))
    direction[free] = list(map(Decimal, np.random.default_rng(0).uniform(1, 2, len(free))))
    for column, row in found.span.rows.items():
        direction[column] = -row[free] @ direction[free]
    return [float(each) if abs(each) > _CANCELLED else 0.0 for each in direction]


def _whole_powers(found: Knowable, undetermined: Sequence[str]) -> Iterator[str]:
    """Products such as a*h, of any length. Each choice of the column to put last gives another set of them."""
    names = list(found.values)
    for last in map(names.index, undetermined):
        span = Span()
        order = [column for column in range(len(names)) if column != last] + [last]
        for row in found.span.rows.values():
            span.add(row[order], len(names) - 1)
        for row in span.rows.values():
            powers = {column: Fraction(each).limit_denominator(4) for column, each in zip(order, row, strict=True)}
            scale = math.lcm(*(each.denominator for each in powers.values()))
            if any(powers.values()) and max(map(abs, powers.values())) <= 4:
                yield _product([(names[column], int(scale * powers[column])) for column in sorted(powers)])


def _product(powers: Sequence[tuple[str, int]]) -> str:
    """Or its inverse, if that has more above the line."""
    sign = 1 if sum(power for _, power in powers) >= 0 else -1
    above, below = (
        [text if side * power == 1 else f"{text}**{side * power}" for text, power in powers if side * power > 0]
        for side in (sign, -sign)
    )
    return "/".join(["*".join(above), *below])


def _products(values: dict[str, float], rates: dict[str, float], exponents: Collection[str]) -> Iterator[str]:
    """Such as a*P0/P0**m, or r/(1 + c). The factors' rates are those of their logarithms."""
    changes = {name: values[name] * rates[name] for name in values}
    factors = dict(rates)
    for name, value in values.items():
        factors |= {f"(1 + {name})": changes[name] / (1 + value), f"(1 - {name})": -changes[name] / (1 - value)}
        factors[f"exp({name})"] = changes[name]
    for name, power in itertools.product(values, set(exponents) & set(values)):
        factors[f"{name}**{power}"] = values[power] * rates[name] + changes[power] * math.log(values[name])
    for (one, other), (sign, mark) in itertools.product(itertools.combinations(values, 2), ((1, "+"), (-1, "-"))):
        factors[f"({one} {mark} {other})"] = (changes[one] + sign * changes[other]) / (
            values[one] + sign * values[other]
        )
    texts = [text for text, rate in factors.items() if abs(rate) > _CANCELLED]
    for chosen in _cancelling(np.array([factors[text] for text in texts])):
        yield _product([(texts[at], sign) for at, sign in chosen])


def _sums(values: dict[str, float], rates: dict[str, float], longest: int) -> Iterator[str]:
    """Such as r - d, or a*b + c. Each term is a product of up to `longest` names."""
    terms: dict[str, float] = {}
    for length in range(1, longest + 1):
        for names in itertools.combinations(values, length):
            for signs in itertools.product((1, -1), repeat=length):
                powers = list(zip(names, signs, strict=True))
                rate = sum(sign * rates[name] for name, sign in powers)
                if abs(rate) > _CANCELLED:
                    above = "*".join(name for name, sign in powers if sign > 0) or "1"
                    text = "/".join([above, *(name for name, sign in powers if sign < 0)])
                    terms[text] = rate * math.prod(values[name] ** sign for name, sign in powers)
    texts = list(terms)
    for (first, _), *others in _cancelling(np.array(list(terms.values()))):
        yield texts[first] + "".join(f" {'+' if sign > 0 else '-'} {texts[at]}" for at, sign in others)


def _cancelling(rates: Floats) -> Iterator[Signed]:
    """Each two, and each three of the first, that add up to 0 with some signs. The first sign is 1."""
    order = np.argsort(np.abs(rates))
    sizes = np.abs(rates[order])
    few = np.arange(min(len(rates), _MOST_IN_THREES))
    one, other = few[np.array(np.triu_indices(len(few), 1))]
    partial_sums = [([np.arange(len(rates))], [1]), ([one, other], [1, 1]), ([one, other], [1, -1])]
    for places, signs in partial_sums if len(rates) else ():
        totals = np.dot(signs, rates[np.array(places)])
        firsts, ends = (np.searchsorted(sizes, np.abs(totals) + side * _CANCELLED) for side in (-1, 1))
        for row in np.flatnonzero(firsts < ends):
            chosen = [(int(at[row]), sign) for at, sign in zip(places, signs, strict=True)]
            for last in order[firsts[row] : ends[row]].tolist():
                if last > chosen[-1][0]:
                    yield [*chosen, (last, -1 if rates[last] * totals[row] > 0 else 1)]
